"""Timeouts and watchdogs.

That a timeout has passed is shown by a witness: a service that has the same one, does nothing about
it, and begins later."""

import contextlib
import os
import signal

import pytest

from harness import procfs
from harness.puppet import READY, ask, puppet, service
from harness.waiting import in_time, wait_for

EXTEND = "notify('EXTEND_TIMEOUT_USEC=3600000000')"
NO_CORE = {"core": 0}


def has_survived(supervisor, name):
    """Whether the puppet still answers. It then ends, and so does the supervisor."""
    answer = None
    with contextlib.suppress(ConnectionError, FileNotFoundError):
        answer = ask(supervisor, name, "'here'")
        ask(supervisor, name, "os._exit(0)")
    assert supervisor.stop() == 0
    return answer == "here"


def outwait(supervisor):
    supervisor.ctl("start", "--no-wait", "witness", check=True)
    supervisor.wait_state("witness", "failed")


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
    assert procfs.descendants(supervisor.pid) == []


def test_the_start_timeout_can_be_extended(supervise):
    def attempt(seconds):
        keys = {"ready": "notify", "start_timeout": seconds, "restart": "never"}
        # SIGKILL, because a puppet that was sent anything else might answer once more.
        one = puppet("one", EXTEND, stop_signal="KILL", **keys)
        supervisor = supervise({"services": {**one, "witness": service(disabled=True, **keys)}})

        outwait(supervisor)

        return has_survived(supervisor, "one")

    in_time(attempt)


def test_the_stop_timeout_can_be_extended(boot):
    def attempt(seconds):
        witness = service(stop_signal="CONT", stop_timeout=seconds)
        one = puppet("one", READY, ready="notify", stop_timeout=seconds)
        supervisor = boot({**one, "witness": witness})
        ask(supervisor, "one", f"on(signal.SIGTERM, lambda: {EXTEND})")

        supervisor.ctl("stop", "--no-wait", "one", check=True)
        supervisor.ctl("stop", "witness", check=True)

        return has_survived(supervisor, "one")

    in_time(attempt)


def test_pings_keep_the_watchdog_off(boot):
    def attempt(seconds):
        keys = {"watchdog": seconds, "restart": "never", "rlimits": NO_CORE}
        one = puppet("one", f"keep_pinging(0.05); {READY}", ready="notify", **keys)
        supervisor = boot({**one, "witness": service(disabled=True, **keys)})

        outwait(supervisor)

        return has_survived(supervisor, "one")

    in_time(attempt)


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
def test_a_supervisor_that_was_paused_grants_a_fresh_interval(cgroup, boot, workdir, paused):
    def attempt(seconds):
        silent = service(watchdog=seconds, restart="never", rlimits=NO_CORE)
        supervisor = boot({"one": silent})

        with paused(supervisor, cgroup):
            other = boot({"witness": silent}, directory=workdir / f"other-{seconds}")
            other.wait_state("witness", "failed")

        # The first answer may be given before the deadline is judged.
        supervisor.status()
        was_spared = supervisor.service("one")["state"] == "running"
        assert "hung" in supervisor.wait_state("one", "failed")["reason"]
        assert supervisor.stop() == 0
        return was_spared

    in_time(attempt)
