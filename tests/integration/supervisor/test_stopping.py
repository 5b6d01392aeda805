"""Stopping loses nothing, and whatever is killed is reported."""

import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import procfs
from harness.puppet import READY, ask, puppet, service, shell
from harness.supervisor import write_config, zygotectl
from harness.waiting import DEADLINE, wait_for

# It says that it is up once it would save, and saves with a child that starts after the signal.
SAVER = """
import os, signal, subprocess, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
open(sys.argv[1] + ".up", "w").write(str(os.getpid()))
signal.sigwait([signal.SIGTERM])
subprocess.run(["sh", "-c", "sleep 0.1 && echo saved >$0", sys.argv[1]])
"""


@pytest.fixture
def saver(workdir):
    """A command line for a shell. The program writes "data" when it is told to stop."""
    workdir.chmod(0o777)
    (workdir / "saver").write_text(SAVER)
    return f"/usr/bin/python3 -IS {workdir}/saver {workdir}/data"


def saver_pid(workdir):
    up = workdir / "data.up"
    return int(wait_for(lambda: up.exists() and up.read_text(), "the saver"))


@pytest.fixture(params=["no cgroup", "cgroup"])
def containment(request):
    return f"--cgroup={request.getfixturevalue('cgroup') if request.param == 'cgroup' else 'none'}"


@pytest.mark.root
@pytest.mark.parametrize(
    "script",
    [
        "cd / && {}",
        "{} | cat",
        "setsid {} & wait",
        "su -s /bin/sh nobody -c 'setsid {} >/dev/null 2>&1 &'; sleep infinity",
    ],
)
def test_what_the_main_process_leaves_may_save(containment, boot, workdir, saver, script):
    supervisor = boot({"a": shell(script.format(saver), stop_timeout="1h")}, containment)
    pid = saver_pid(workdir)

    supervisor.ctl("stop", "a", check=True)

    assert (workdir / "data").read_text() == "saved\n"
    assert not procfs.is_alive(pid) and not supervisor.events("warning")


@pytest.mark.root
@pytest.mark.parametrize(
    "script", ["exec su -s /bin/sh nobody -c '{}'", "cd / && runuser -u nobody {}"]
)
def test_su_is_not_given_the_chance_to_kill_its_program(boot, workdir, saver, script):
    command = saver.replace(" -IS", "")
    supervisor = boot({"a": shell(script.format(command), stop_timeout="1h")})
    saver_pid(workdir)

    supervisor.ctl("stop", "a", check=True)

    # What su says once it has had the signal, two seconds before it kills.
    assert not any("Session terminated" in line for line in supervisor.output("a"))
    assert (workdir / "data").exists()


def test_a_leftover_that_stops_itself_after_its_signal_is_woken(boot):
    """As su does, if it saw its child held while the leftovers were listed."""
    stops = "sleep infinity & trap 'kill -STOP $$; exit' TERM; echo up; wait"
    waits = 'trap : TERM; sh -c "$0" & until wait; do :; done'
    command = ["sh", "-c", 'sh -c "$0" "$1" & exec sleep infinity', waits, stops]
    supervisor = boot({"a": service(command, stop_timeout="1h")})
    wait_for(lambda: "up" in supervisor.output("a"))

    supervisor.ctl("stop", "a", check=True)

    assert not supervisor.events("warning")


def test_sigint_gets_past_a_shell_that_waits(boot):
    supervisor = boot({"a": shell("sleep infinity; true", stop_signal="INT", stop_timeout="1h")})
    # Until it has executed, the child has the shell's handler, which would swallow the signal.
    wait_for(lambda: "sleep" in [procfs.status(pid).get("Name") for pid in supervisor.family()])

    supervisor.ctl("stop", "a", check=True)


@pytest.mark.unsanitized
def test_sigcont_follows_the_stop_signal_only_for_a_stopped_process(boot):
    """It would cancel the SIGSTOP of a ptrace attach, as LeakSanitizer makes one at exit."""
    strace = ["strace", "-D", "-e", "pidfd_send_signal", "-e", "signal=none"]
    supervisor = boot({"awake": service(), "frozen": service()}, under=strace)
    pid = supervisor.kill("frozen", signal.SIGSTOP)
    wait_for(lambda: procfs.is_stopped(pid))

    for name in "awake", "frozen":
        supervisor.ctl("stop", name, check=True)

    assert re.findall(r", SIG(CONT|TERM)", supervisor.log()) == ["CONT", "TERM", "TERM", "CONT"]


def test_what_a_command_leaves_may_save_and_is_warned_of(boot, workdir, saver):
    script = f"{saver} & until test -s {workdir}/data.up; do sleep 0.01; done"
    supervisor = boot({"a": service(before_start=[["exec", "sh", "-c", script]]), "b": service()})

    supervisor.wait_log("exec has left a process running")
    wait_for((workdir / "data").exists)


def test_a_one_shot_that_leaves_a_process_is_warned_of_and_has_succeeded(boot):
    supervisor = boot({"job": shell("sleep infinity &", oneshot=True)})

    assert supervisor.wait_state("job", "stopped")["reason"] == "exited with status 0"
    [warning] = supervisor.events("warning")
    assert warning["text"].startswith("job has left a process running, which is being stopped")
    assert not supervisor.family()


def test_several_stop_together(boot):
    services = {**puppet("slow", "ignore(15)", stop_timeout="1h"), "quick": service()}
    supervisor = boot(services)
    ask(supervisor, "slow", "None")

    with ThreadPoolExecutor() as pool:
        stopping = pool.submit(supervisor.ctl, "stop", "slow", "quick", check=True)
        supervisor.wait_state("quick", "stopped")
        supervisor.kill("slow")
        stopping.result()


def test_a_successor_uses_the_services_own_signal(boot, workdir):
    note = f"on(2, lambda: (open('{workdir}/saved', 'w'), os._exit(0)))"
    services = puppet("a", note, stop_signal="INT", stop_timeout="1h")
    first = boot(services)
    ask(first, "a", "None")
    first.crash()

    boot(services)

    assert (workdir / "saved").exists()


def test_a_successor_wakes_what_stops_itself_after_its_signal(boot, workdir):
    stops = f"sleep infinity & trap 'kill -STOP $$; exec touch {workdir}/saved' TERM; echo up; wait"
    services = {"a": shell(stops, stop_timeout="1h")}
    first = boot(services)
    wait_for(lambda: "up" in first.output("a"))
    first.crash()

    second = boot({})

    assert (workdir / "saved").exists() and "killed" not in second.log()


@pytest.mark.parametrize(
    "keys, warning",
    [
        ({"probe": {"command": "echo dead | grep alive"}}, "'|' is only an argument"),
        ({"stop_command": "no-such-program stop"}, "cannot run no-such-program"),
        ({"before_start": ["restart a"]}, "acts on itself"),
        ({"before_start": ["lighttpd -t"]}, "put 'exec' in front"),
        ({"stop_command": "kill ${MAINPID}"}, "write $MAINPID"),
    ],
)
def test_a_newcomers_mistakes_are_named(workdir, keys, warning):
    config = write_config(workdir / "c.yaml", {"services": {"a": service(**keys)}})
    result = zygotectl("check", "--strict", config)
    assert result.returncode != 0 and warning in result.stdout + result.stderr


def test_so_may_what_a_forked_service_leaves(boot, workdir, saver):
    forked = shell(f"cd / && {saver}", forked_by="zygote", stop_timeout="1h")
    supervisor = boot({"zygote": {"zygote": {"abi": 64}}, "a": forked})
    saver_pid(workdir)

    assert supervisor.stop() == 0
    assert (workdir / "data").read_text() == "saved\n"


@pytest.mark.parametrize(
    "first, report",
    [
        ("ignore(15)", "killed after 1h"),
        ("helper(lambda: ignore(15))", "what it left was killed after 1h"),
    ],
)
def test_a_forced_kill_is_reported(boot, clock, first, report):
    supervisor = boot(puppet("a", first, stop_timeout="1h"), env=clock.environment)
    ask(supervisor, "a", "None")
    supervisor.ctl("stop", "--no-wait", "a", check=True)
    wait_for(lambda: ("left" in report) == (supervisor.service("a")["pid"] == 0))
    clock.advance(supervisor, 3600)

    reason = supervisor.wait_state("a", "stopped")["reason"]
    assert reason.startswith(f"stopped by an operator; {report}") and "stop-timeout" in reason
    assert report in supervisor.events("warning")[0]["text"]


def test_a_slow_service_does_not_hold_up_an_unrelated_one(boot, workdir, saver):
    services = {
        "setup": service(),
        **puppet("worker", "ignore(15)", after="setup", stop_timeout="1h"),
        "db": service(saver),
    }
    supervisor = boot(services)
    ask(supervisor, "worker", "None")
    saver_pid(workdir)

    supervisor.process.terminate()
    supervisor.wait_state("db", "stopped")

    assert (workdir / "data").exists() and supervisor.service("setup")["pid"] > 0
    supervisor.kill("worker")
    assert supervisor.process.wait(DEADLINE) == 0


@pytest.mark.parametrize("number", [signal.SIGQUIT, signal.SIGALRM, signal.SIGPWR, signal.SIGRTMIN])
def test_any_terminating_signal_shuts_down_in_order(boot, workdir, saver, number):
    supervisor = boot({"a": service(saver)})
    saver_pid(workdir)

    os.kill(supervisor.pid, number)

    assert supervisor.process.wait(DEADLINE) == 0 and (workdir / "data").exists()


@pytest.mark.root
def test_the_stop_command_runs_first_as_the_service(boot, workdir):
    workdir.chmod(0o777)
    script = f"kill -0 $MAINPID && echo $(id -u) $MODE $PWD $0 $MAINPID >{workdir}/seen; echo bye"
    keys = {"user": 80000, "environment": {"MODE": "x"}, "directory": "/tmp"}
    supervisor = boot({"a": service(stop_command=["sh", "-c", script, "$MAINPID"], **keys)})
    pid = supervisor.service("a")["pid"]

    assert supervisor.stop() == 0
    assert (workdir / "seen").read_text() == f"80000 x /tmp {pid} {pid}\n"
    assert "stop-command[" in supervisor.log()


def test_a_stop_command_that_fails_is_reported_and_the_signal_follows(boot):
    supervisor = boot({"a": service(stop_command=["sh", "-c", "echo no luck; exit 3"])})

    supervisor.ctl("stop", "a", check=True)

    [warning] = supervisor.events("warning")
    assert warning["text"] == "the stop-command of a failed: exited with status 3: no luck"


@pytest.mark.parametrize(
    "keys, limit, warns",
    [
        ({"a": "2min"}, None, False),
        ({"a": "2min"}, "30s", True),
        ({"a": "infinity"}, None, True),
        ({"a": "20s", "b": "20s"}, "30s", True),
        ({"a": "10s", "b": "10s"}, "30s", False),
    ],
)
def test_a_grace_that_a_shutdown_would_cut_is_warned_of(workdir, keys, limit, warns):
    services = {name: service(stop_timeout=grace) for name, grace in keys.items()}
    services.get("b", {})["after"] = "a"
    config = {"services": services, "supervisor": {"shutdown-timeout": limit} if limit else {}}

    result = zygotectl("check", "--strict", write_config(workdir / "c.yaml", config))

    assert ("shutdown-timeout" in result.stdout + result.stderr) == warns
    assert bool(result.returncode) == warns


def test_a_service_that_says_it_is_stopping_is_not_hung(boot, clock):
    keys = {"ready": "notify", "watchdog": "1h", "stop_timeout": "3h", "restart": "on-failure"}
    supervisor = boot(puppet("a", READY, **keys), env=clock.environment)

    ask(supervisor, "a", "notify('READY=1\\nSTOPPING=1')")
    supervisor.wait_state("a", "stopping")
    clock.advance(supervisor, 7200)
    ask(supervisor, "a", "os._exit(0)")

    assert supervisor.wait_state("a", "stopped")["crashes"] == 0


def test_a_second_stop_keeps_the_news_of_a_kill(boot):
    script = "trap '' TERM; echo deaf; exec sleep infinity"
    supervisor = boot({"a": shell(script, stop_timeout="10ms")})
    wait_for(lambda: "deaf" in supervisor.output("a"))

    for _ in range(2):
        supervisor.ctl("stop", "a", check=True)
        assert "its stop-timeout was up" in supervisor.service("a")["reason"]
