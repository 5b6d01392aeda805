"""What services say through sd_notify()."""

import os
import signal

import pytest

from harness import procfs
from harness.puppet import READY, ask, puppet, service, shell
from harness.waiting import wait_for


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
    supervisor = boot({name: shell(script, ready="notify", restart="never") for name in names})

    # systemd-notify fails if a slow machine keeps it at its barrier for five seconds.
    wait_for(lambda: {x["state"] for x in supervisor.services().values()} <= {"stopped", "failed"})
    assert sorted(supervisor.order_of("running")) == sorted(names)


def test_a_barrier_is_lifted(boot):
    supervisor = boot(puppet("one", READY, ready="notify"))

    ask(supervisor, "one", "reader, writer = os.pipe(); notify('BARRIER=1', fd=writer)")

    assert ask(supervisor, "one", "os.close(writer) or os.read(reader, 1)") == b""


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

    assert not outer.keys() & supervisor.environment("plain").keys()
    watched = supervisor.environment("watched")
    assert watched["NOTIFY_SOCKET"].startswith(str(supervisor.runtime_dir))
    assert int(watched["WATCHDOG_PID"]) == supervisor.service("watched")["pid"]
    assert watched["WATCHDOG_USEC"] == "3600000000"


def test_mainpid_hands_the_service_on(boot):
    supervisor = boot(puppet("one", READY, ready="notify", restart="never"))
    heir = ask(supervisor, "one", "helper(os.setsid)")

    first = supervisor.service("one")["pid"]
    ask(supervisor, "one", f"notify('MAINPID={heir}'); os._exit(0)")
    wait_for(lambda: not procfs.exists(first))

    one = supervisor.service("one")
    assert (one["state"], one["pid"]) == ("running", heir)
    os.kill(heir, signal.SIGUSR1)
    assert "SIGUSR1" in supervisor.wait_state("one", "failed")["reason"]


def test_notifyaccess_narrows_who_may_speak(boot):
    supervisor = boot(puppet("a", "notify('READY=1\\nNOTIFYACCESS=main')", ready="notify"))

    ask(supervisor, "a", "helper(lambda: notify('STATUS=helper'))")

    supervisor.wait_log("which its NOTIFYACCESS= leaves out")
    assert not supervisor.service("a")["status_text"]


def test_reloading_errno_and_repeated_keys(boot):
    supervisor = boot(puppet("a", "notify('READY=1')", ready="notify"))

    ask(supervisor, "a", "notify('RELOADING=1\\nERRNO=2\\nSTATUS=first\\nSTATUS=second')")
    seen = wait_for(lambda: supervisor.service("a")["reloading"] and supervisor.service("a"))
    assert (seen["state"], seen["status_errno"], seen["status_text"]) == ("running", 2, "first")

    ask(supervisor, "a", "notify('RELOADING=1\\nREADY=1\\nFDSTORE=1', fd=1)")
    wait_for(lambda: not supervisor.service("a")["reloading"])
    supervisor.wait_log("FDSTORE=1 is not supported")
