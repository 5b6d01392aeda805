"""The supervisor knows its own processes, whatever PAM has done to them, and only its own."""

import os

import pytest

from harness import procfs
from harness.puppet import READY, ask, puppet, service, shell
from harness.supervisor import Supervisor
from harness.waiting import DEADLINE, wait_for

pytestmark = pytest.mark.root

SU = ["su", "-s", "/bin/sh", "nobody", "-c"]


def sleeper_below(pid):
    def find():
        return [p for p in procfs.descendants(pid) if procfs.status(p).get("Name") == "sleep"]

    return wait_for(find, "the program behind su")[0]


@pytest.mark.parametrize("su", [SU, ["runuser", "-l", *SU[1:]]], ids=["su", "runuser -l"])
def test_a_program_behind_su_never_runs_twice(boot, su):
    supervisor = boot({"a": service([*su, "sleep infinity >/dev/null 2>&1"])}, "--cgroup=none")
    first = sleeper_below(supervisor.pid)

    supervisor.kill("a")
    supervisor.wait_state("a", "running", starts=2)

    assert not procfs.is_alive(first)
    second = sleeper_below(supervisor.pid)
    assert supervisor.stop() == 0 and not procfs.is_alive(second)


def test_its_orphan_is_not_taken_for_another_services(boot):
    daemon = shell(
        "su -s /bin/sh nobody -c 'setsid sleep infinity >&- 2>&- &'; exec tail -f /dev/null"
    )
    supervisor = boot({"other": service("tail -f /dev/null"), "a": daemon}, "--cgroup=none")
    pid = sleeper_below(supervisor.pid)
    wait_for(lambda: procfs.parent(pid) == supervisor.pid)

    supervisor.ctl("restart", "other", check=True)
    assert procfs.is_alive(pid)
    supervisor.ctl("stop", "a", check=True)
    assert not procfs.is_alive(pid)


def test_it_may_say_that_it_is_ready(supervise):
    command = [*SU, "systemd-notify --ready; sleep infinity"]
    supervise({"services": {"a": service(command, ready="notify")}}).wait_state("a", "running")


def test_a_successor_ends_it(boot):
    services = {"a": service([*SU, "sleep infinity"])}
    first = boot(services, "--cgroup=none")
    pid = sleeper_below(first.pid)
    first.crash()

    boot(services, "--cgroup=none")

    assert not procfs.is_alive(pid)


def test_a_successor_starts_nothing_in_a_cgroup_that_it_has_killed(cgroup, boot, workdir):
    services = {
        f"s{n}": shell("trap '' TERM; sleep infinity", stop_timeout="1ms") for n in range(5)
    }
    # In another runtime directory, the cgroups are all that it has to go by.
    for n in range(3):
        supervisor = boot(services, f"--cgroup={cgroup}", directory=workdir / str(n))
        assert {each["starts"] for each in supervisor.services().values()} == {1}
        assert len(list(cgroup.glob("*.svc"))) == 5
        if n < 2:
            supervisor.crash()


def test_nor_does_it_mind_that_its_own_was_killed(cgroup, boot):
    (cgroup / "supervisor").mkdir()
    for kill in cgroup.glob("supervisor/cgroup.kill"):  # Linux 5.14 on
        kill.write_text("1")

    def enter():
        (cgroup / "supervisor/cgroup.procs").write_text(str(os.getpid()))

    supervisor = boot(puppet("a", READY, ready="notify"), f"--cgroup={cgroup}", preexec_fn=enter)

    assert supervisor.service("a")["starts"] == 1


def test_a_second_supervisor_on_one_cgroup_is_refused(cgroup, boot, workdir):
    first = boot(puppet("a"), f"--cgroup={cgroup}")
    pid = ask(first, "a", "os.getpid()")
    (workdir / "second").mkdir()

    second = Supervisor(workdir / "second", first.config_path, f"--cgroup={cgroup}")

    assert second.process.wait(DEADLINE) == 1
    assert f"another supervisor is already using the cgroup {cgroup}" in second.log()
    assert ask(first, "a", "os.getpid()") == pid
