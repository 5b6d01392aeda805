"""What the supervisor tells its own manager, and its watchdog device."""

import contextlib
import os
import signal
import socket

import pytest

from harness.puppet import READY, ask, puppet, service
from harness.waiting import DEADLINE, wait_for


class Manager:
    def __init__(self, address):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(address.replace("@", "\0"))
        self.socket.settimeout(DEADLINE)
        self.environment = {**os.environ, "NOTIFY_SOCKET": address}

    def read_until(self, text):
        messages = [self.socket.recv(4096).decode()]
        while text not in messages[-1]:
            messages.append(self.socket.recv(4096).decode())
        return messages

    def fill_queue(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                    sender.sendto(b"FILLER", socket.MSG_DONTWAIT, self.socket.getsockname())

    def pending(self):
        self.socket.sendto(b"NO MORE", self.socket.getsockname())
        return self.read_until("NO MORE")[:-1]


@pytest.fixture(params=["", "@"], ids=["path", "abstract"])
def manager(request, workdir):
    manager = Manager(f"{request.param}{workdir}/manager")
    with manager.socket:
        yield manager


def test_ready_status_reloading_and_stopping(manager, supervise):
    services = {**puppet("slow", ready="notify"), "frail": service(restart="never")}
    supervisor = supervise({"services": services}, env=manager.environment)
    before = manager.read_until("STATUS=Booting: 1 of 2 services running; starting: slow")
    assert "READY=1" not in before + manager.pending()

    ask(supervisor, "slow", READY)
    assert "STATUS=2 of 2 services running" in manager.read_until("READY=1")

    supervisor.kill("frail")
    manager.read_until("STATUS=1 of 2 services running; failed: frail")

    supervisor.process.send_signal(signal.SIGHUP)
    assert manager.read_until("READY=1")[0].startswith("RELOADING=1\nMONOTONIC_USEC=")

    assert supervisor.stop() == 0
    assert "STOPPING=1\nEXTEND_TIMEOUT_USEC=50000000" in manager.pending()


def test_pings_come_from_the_loop_and_a_deaf_manager_delays_nothing(manager, boot):
    supervisor = boot({"one": service()}, env={**manager.environment, "WATCHDOG_USEC": "3000"})

    manager.fill_queue()
    supervisor.ctl("restart", "one", check=True)

    assert supervisor.service("one")["starts"] == 2
    assert os.listdir(f"/proc/{supervisor.pid}/task") == [str(supervisor.pid)]
    manager.pending()
    for _ in range(3):
        manager.read_until("WATCHDOG=1")


def test_the_device_is_fed_and_disarmed_only_by_a_clean_stop(boot, workdir):
    device = workdir / "watchdog"
    settings = {"supervisor": {"watchdog-device": device, "watchdog-device-timeout": "1s"}}

    device.touch()
    supervisor = boot({}, also=settings)
    wait_for(lambda: len(device.read_text()) >= 2)
    supervisor.crash()
    assert "V" not in device.read_text()

    device.write_text("")
    assert boot({}, also=settings).stop() == 0
    assert device.read_text().endswith("V")


def test_a_watchdog_device_that_comes_late_is_fed_from_then_on(boot, workdir):
    device = workdir / "watchdog"
    supervisor = boot({}, also={"supervisor": {"watchdog-device": device}})
    assert "the watchdog device is unfed" in supervisor.status()["status_text"]
    assert supervisor.ctl("status", "--check").returncode == 1

    device.touch()

    wait_for(lambda: device.read_text() and not supervisor.status()["troubles"])
    assert supervisor.ctl("status", "--check").returncode == 0


def test_the_status_names_a_few_in_the_order_of_the_configuration(boot):
    supervisor = boot({name: service(restart="never") for name in "dacb"})

    def status_after_killing(name):
        supervisor.kill(name)
        supervisor.wait_state(name, "failed")
        return supervisor.status()["status_text"]

    assert status_after_killing("a") == "3 of 4 services running; failed: a"
    assert status_after_killing("b") == "2 of 4 services running; failed: a, b"
    assert status_after_killing("d") == "1 of 4 services running; failed: d, a, b"
    assert status_after_killing("c") == "0 of 4 services running; 4 failed"
