"""The supervisor's own start, rest and end."""

import os

import pytest

from harness import procfs
from harness.apps import read
from harness.puppet import ask, puppet, service
from harness.supervisor import Supervisor
from harness.waiting import DEADLINE, wait_for


def test_an_empty_path_is_bad_usage(supervise):
    supervisor = supervise({}, "--state-dir=")

    assert supervisor.process.wait(DEADLINE) == 2
    assert "--state-dir needs a path" in supervisor.log()


def test_a_bad_configuration_starts_nothing(supervise, workdir):
    config = f"""\
        services:
          early: {{command: [touch, {workdir}/started]}}
          late:
            comand: [sleep, 1]
        """
    supervisor = supervise(config)

    assert supervisor.process.wait(DEADLINE) == 2
    assert f"{workdir}/config.yaml:4:5: " in supervisor.log() and "'command'" in supervisor.log()
    assert sorted(os.listdir(workdir)) == ["config.yaml", "supervisor.log"]


def test_a_second_supervisor_is_refused(boot, workdir):
    first = boot(puppet("one"))
    pids = first.pids()

    second = Supervisor(workdir, first.config_path)

    assert second.process.wait(DEADLINE) == 1
    assert "another supervisor is already running" in second.log()
    assert first.pids() == pids == {"one": ask(first, "one", "os.getpid()")}


@pytest.mark.parametrize("contained", [False, pytest.param(True, marks=pytest.mark.root)])
def test_a_successor_clears_what_a_killed_supervisor_left(cgroup, boot, contained):
    arguments = [puppet("one"), "--cgroup", cgroup if contained else "none"]
    first = boot(*arguments)
    ask(first, "one", "helper(os.setsid, lambda: helper())")
    left = first.family()
    first.crash()
    assert len(left) == 3 and procfs.is_alive(left[-1])

    second = boot(*arguments)

    assert not any(map(procfs.is_alive, left))
    assert second.family() == [ask(second, "one", "os.getpid()")]


def test_an_idle_supervisor_has_no_timer_set(boot):
    pid = boot({"one": service(restart={"healthy-after": "1ms"})}).pid
    timers = [fd for fd, target in procfs.descriptors(pid).items() if "timerfd" in target]

    assert timers
    wait_for(lambda: all("it_value: (0, 0)" in read(pid, f"fdinfo/{fd}") for fd in timers))


def test_shutdown_goes_in_reverse_order(boot):
    supervisor = boot(
        {"base": service(), "middle": service(after="base"), "top": service(after="middle")}
    )

    assert supervisor.stop() == 0

    assert supervisor.logged_stops() == ["top", "middle", "base"]


def test_shutdown_has_a_deadline(boot):
    hasty = {"supervisor": {"shutdown-timeout": "50ms"}}
    supervisor = boot(puppet("deaf", stop_timeout="1h"), also=hasty)
    pid = ask(supervisor, "deaf", "ignore(signal.SIGTERM) or os.getpid()")

    assert supervisor.stop() == 0

    assert not procfs.exists(pid)
