"""Timeouts and watchdogs.

Where a service must beat a timeout, the timeout is long and the test moves the supervisor's clock,
so the machine's speed decides nothing. That it has passed is shown by a witness: a service that
has the same one, does nothing about it, and begins later."""

import contextlib
import os
import signal
import uuid

import pytest

from harness import procfs
from harness.puppet import READY, ask, puppet, service
from harness.waiting import wait_for

TIMEOUT = 3600
EXTEND = f"EXTEND_TIMEOUT_USEC={100 * TIMEOUT * 1_000_000}"
NO_CORE = {"core": 0}


def tell(supervisor, name, message):
    """Returns once the supervisor has read the puppet's message."""
    receipt = uuid.uuid4().hex
    ask(supervisor, name, f"notify('{message}\\nSTATUS={receipt}')")
    wait_for(lambda: supervisor.service(name)["status_text"] == receipt)


def state_of(supervisor, name):
    return supervisor.service(name)["state"]


def outwait(supervisor, clock, name, meanwhile=lambda: None):
    """Lets time pass until the service runs out of it. A leap is excused a few times."""
    state = state_of(supervisor, name)
    for _ in range(10):
        meanwhile()
        clock.advance(supervisor, TIMEOUT * 3 // 4)
        if state_of(supervisor, name) != state:
            return supervisor.wait_state(name, "failed")["reason"]
    pytest.fail(f"{name} never ran out of time")


@pytest.mark.parametrize(
    "keys, reason",
    [
        ({"ready": "notify", "start_timeout": "50ms"}, "was not ready within 50ms"),
        ({"run_timeout": "50ms"}, "ran for longer than 50ms"),
    ],
)
def test_a_start_or_a_run_that_takes_too_long(boot, keys, reason):
    supervisor = boot({"one": service(restart="never", **keys)})

    assert reason in supervisor.wait_state("one", "failed")["reason"]
    assert supervisor.family() == []


def test_the_start_timeout_can_be_extended(supervise, clock):
    keys = {"ready": "notify", "start_timeout": TIMEOUT, "restart": "never"}
    services = {**puppet("one", **keys), "witness": service(disabled=True, **keys)}
    supervisor = supervise({"services": services}, env=clock.environment)
    supervisor.wait_state("one", "starting")
    tell(supervisor, "one", EXTEND)
    supervisor.ctl("start", "--no-wait", "witness", check=True)

    assert "was not ready within 1h" in outwait(supervisor, clock, "witness")

    tell(supervisor, "one", "READY=1")
    assert state_of(supervisor, "one") == "running"


def test_the_stop_timeout_can_be_extended(boot, clock):
    keys = {"stop_signal": "CONT", "stop_timeout": TIMEOUT}
    one = puppet("one", READY, ready="notify", **keys)
    supervisor = boot({**one, "witness": service(**keys)}, env=clock.environment)
    supervisor.ctl("stop", "--no-wait", "one", "witness", check=True)
    for name in "one", "witness":
        supervisor.wait_state(name, "stopping")
    tell(supervisor, "one", EXTEND)

    clock.advance(supervisor, TIMEOUT + 1)

    supervisor.wait_state("witness", "stopped")
    assert ask(supervisor, "one", "'here'") == "here"
    ask(supervisor, "one", "os._exit(0)")


def test_pings_keep_the_watchdog_off(boot, clock):
    keys = {"watchdog": TIMEOUT, "restart": "never", "rlimits": NO_CORE}
    services = {**puppet("one", **keys), "witness": service(after=["one"], **keys)}
    supervisor = boot(services, env=clock.environment)

    reason = outwait(supervisor, clock, "witness", lambda: tell(supervisor, "one", "WATCHDOG=1"))

    assert "hung" in reason
    assert (state_of(supervisor, "one"), ask(supervisor, "one", "'here'")) == ("running", "here")


def test_a_hang_brings_evidence_and_then_sigabrt(boot):
    supervisor = boot(puppet("one", watchdog="1h", stop_timeout="1h"))
    pid = ask(supervisor, "one", "on(signal.SIGABRT, lambda: say('got SIGABRT')) or os.getpid()")
    ask(supervisor, "one", "import _thread; _thread.start_new_thread(idle, ())")
    threads = os.listdir(f"/proc/{pid}/task")

    ask(supervisor, "one", "notify('WATCHDOG_USEC=50000')")

    wait_for(lambda: supervisor.output("one")[-1:] == ["got SIGABRT"])
    evidence = [line for line in supervisor.output("one") if "wait channel" in line]
    assert len(threads) == 2 and sorted(line.split()[1] for line in evidence) == sorted(threads)
    supervisor.kill("one")


def test_a_hang_that_outlasts_sigabrt_brings_sigkill_and_then_the_cascade(boot):
    one = puppet("one", watchdog="1h", stop_timeout="50ms", on_restart=["restart other"])
    supervisor = boot({**one, "other": service()})
    pid = ask(supervisor, "one", "ignore(signal.SIGABRT) or os.getpid()")

    ask(supervisor, "one", "notify('WATCHDOG_USEC=50000')")

    cause = supervisor.wait_state("other", "running", 2)["cause"]
    assert cause == "one hung: its watchdog heard nothing for 50ms -> other"
    assert not procfs.exists(pid)


def test_a_service_can_trigger_its_own_watchdog(boot):
    supervisor = boot(puppet("one", watchdog="1h", rlimits=NO_CORE))

    ask(supervisor, "one", "notify('WATCHDOG=trigger')")

    assert "triggered its own watchdog" in supervisor.wait_state("one", "running", 2)["cause"]


@contextlib.contextmanager
def stopped(supervisor, _):
    supervisor.process.send_signal(signal.SIGSTOP)
    try:
        yield wait_for(lambda: procfs.is_stopped(supervisor.pid))
    finally:
        supervisor.process.send_signal(signal.SIGCONT)


@contextlib.contextmanager
def frozen(supervisor, cgroup):
    """As in a suspend, it is sent no signal."""
    (cgroup / "cgroup.procs").write_text(str(supervisor.pid))
    (cgroup / "cgroup.freeze").write_text("1")
    try:
        yield wait_for(lambda: "frozen 1" in (cgroup / "cgroup.events").read_text())
    finally:
        (cgroup / "cgroup.freeze").write_text("0")


@pytest.mark.parametrize("paused", [stopped, pytest.param(frozen, marks=pytest.mark.root)])
def test_a_supervisor_that_was_paused_grants_a_fresh_interval(cgroup, boot, clock, paused):
    silent = service(watchdog=TIMEOUT, restart="never", rlimits=NO_CORE)
    supervisor = boot({"one": silent}, env=clock.environment)

    with paused(supervisor, cgroup):
        clock.leap(2 * TIMEOUT)
    clock.advance(supervisor, 0)
    clock.advance(supervisor, TIMEOUT // 3)

    assert state_of(supervisor, "one") == "running"
    assert "hung" in outwait(supervisor, clock, "one")
