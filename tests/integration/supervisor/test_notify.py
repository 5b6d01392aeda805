"""What services say through sd_notify(), and their watchdogs."""

import os
import signal
import time

import pytest

from harness import procfs
from harness.puppet import ask, puppet, service, shell
from harness.waiting import wait_for

READY = "notify('READY=1')"
ONCE = {"when": "never"}


def let_pass(seconds):
    """Where the passing of time is itself what a test does to the supervisor."""
    end = time.monotonic() + seconds
    wait_for(lambda: time.monotonic() > end)


@pytest.mark.parametrize(
    "script",
    [
        "exec systemd-notify --ready",
        "systemd-notify --ready",
        "(systemd-notify --ready --no-block; true)",
    ],
    ids=["first act and exit", "helper with a barrier", "helper that is gone"],
)
def test_ready_is_never_lost(boot, script):
    names = [f"s{number}" for number in range(20)]
    supervisor = boot({name: shell(script, ready="notify", restart=ONCE) for name in names})

    wait_for(lambda: len(supervisor.order_of("stopped")) == len(names))
    assert sorted(supervisor.order_of("running")) == sorted(names)


def test_status_is_shown_as_text(boot):
    supervisor = boot(puppet("one", READY, ready="notify"))

    ask(supervisor, "one", r"notify('X=1\nSTATUS=3 caf\xe9s %s \x1b[2J')")

    wait_for(lambda: supervisor.service("one")["status_text"])
    assert r"says: 3 cafés %s \x1b[2J" in supervisor.ctl("status").stdout


def test_one_service_cannot_speak_for_another(supervise):
    services = {**puppet("mute", ready="notify"), **puppet("loud")}
    supervisor = supervise({"services": services})
    supervisor.wait_state("loud", "running")
    address = ask(supervisor, "mute", "os.environ['NOTIFY_SOCKET']")

    ask(supervisor, "loud", f"notify('READY=1', {address!r})")

    supervisor.wait_log("ignoring notifications for mute")
    assert supervisor.service("mute")["state"] == "starting"


def test_the_outer_managers_variables_do_not_leak(boot, workdir):
    outer = {"NOTIFY_SOCKET": workdir / "outer", "WATCHDOG_USEC": "9000000", "WATCHDOG_PID": "1"}
    outer |= {"LISTEN_FDS": "1", "LISTEN_PID": "1", "LISTEN_FDNAMES": "x", "ANDROID_SOCKET_x": "3"}
    services = {"plain": service(), "watched": service(watchdog="1h")}
    supervisor = boot(services, env={**os.environ, **outer})
    pids = supervisor.pids()

    assert not outer.keys() & wait_for(lambda: procfs.environment(pids["plain"])).keys()
    watched = wait_for(lambda: procfs.environment(pids["watched"]))
    assert watched["NOTIFY_SOCKET"].startswith(str(supervisor.runtime_dir))
    assert (watched["WATCHDOG_PID"], watched["WATCHDOG_USEC"]) == (
        str(pids["watched"]),
        "3600000000",
    )


def test_mainpid_hands_the_service_on(boot):
    supervisor = boot(puppet("one", READY, ready="notify", restart=ONCE))
    heir = ask(supervisor, "one", "helper(os.setsid)")

    first = supervisor.service("one")["pid"]
    ask(supervisor, "one", f"notify('MAINPID={heir}'); os._exit(0)")
    wait_for(lambda: not procfs.exists(first))

    one = supervisor.service("one")
    assert (one["state"], one["pid"]) == ("running", heir)
    os.kill(heir, signal.SIGUSR1)
    assert "SIGUSR1" in supervisor.wait_state("one", "failed")["reason"]


def test_the_stop_timeout_can_be_extended(boot):
    supervisor = boot(puppet("one", READY, ready="notify", stop_timeout="1s"))
    extend = "notify('EXTEND_TIMEOUT_USEC=3600000000\\nSTATUS=extended')"
    ask(supervisor, "one", f"signal.signal(15, lambda *_: {extend}) and 0")

    supervisor.ctl("stop", "--no-wait", "one", check=True)
    wait_for(lambda: supervisor.service("one")["status_text"] == "extended")
    let_pass(1.5)

    assert supervisor.service("one")["state"] == "stopping"
    supervisor.kill("one")


def test_a_hang_brings_evidence_then_sigabrt_then_sigkill_then_the_cascade(boot):
    one = puppet("one", watchdog="1h", stop_timeout="1s", on_restart=["restart other"])
    supervisor = boot({**one, "other": service()})
    pid = supervisor.service("one")["pid"]
    ask(supervisor, "one", "signal.signal(6, lambda *_: os.write(1, b'got SIGABRT\\n')) and 0")
    ask(supervisor, "one", "import _thread; _thread.start_new_thread(idle, ())")
    threads = os.listdir(f"/proc/{pid}/task")

    ask(supervisor, "one", "notify('WATCHDOG_USEC=200000')")

    cause = supervisor.wait_state("other", "running", 2)["cause"]
    assert cause == "one hung: its watchdog heard nothing for 200ms -> other"
    assert not procfs.exists(pid)
    output = supervisor.output("one")
    assert output[-1] == "got SIGABRT"
    assert len(threads) == 2
    for thread in threads:
        assert any(f"thread {thread} " in line and "wait channel" in line for line in output)


def test_a_service_can_trigger_its_own_watchdog(boot):
    supervisor = boot(puppet("one", watchdog="1h", rlimits={"core": 0}))

    ask(supervisor, "one", "notify('WATCHDOG=trigger')")

    assert "triggered its own watchdog" in supervisor.wait_state("one", "running", 2)["cause"]


@pytest.mark.parametrize("how", ["signal", pytest.param("freezer", marks=pytest.mark.root)])
def test_a_pause_kills_nobody(cgroup, boot, how):
    def enter():
        (cgroup / "cgroup.procs").write_text("0")

    supervisor = boot(puppet("one", watchdog="1h"), preexec_fn=enter if how == "freezer" else None)
    pid = ask(
        supervisor, "one", "keep_pinging(0.1) or notify('WATCHDOG_USEC=2000000') or os.getpid()"
    )
    supervisor.status()

    def pause(paused):
        if how == "freezer":
            # As in a suspend, nobody is sent a signal.
            (cgroup / "cgroup.freeze").write_text(str(int(paused)))
            return
        os.kill(supervisor.pid, signal.SIGSTOP if paused else signal.SIGCONT)
        if not paused:
            supervisor.status()
        os.kill(pid, signal.SIGSTOP if paused else signal.SIGCONT)

    pause(True)
    let_pass(3)
    pause(False)

    assert ask(supervisor, "one", "os.getpid()") == pid
    assert supervisor.service("one")["crashes"] == 0
