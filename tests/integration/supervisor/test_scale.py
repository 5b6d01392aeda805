"""What a start costs must not depend on how many other services there are."""

from harness import procfs
from harness.waiting import wait_for

SLEEPER = {"command": ["sleep", "infinity"]}
CROWD = {f"s{index}": SLEEPER for index in range(70)}


def table_size(pid):
    """Of its descriptors. It never shrinks, so it shows how many a process was born with."""
    return int(procfs.status(pid)["FDSize"])


def starts_small(supervisor, name):
    """It need not, if one of the supervisor's writers has only just been forked."""
    supervisor.ctl("restart", name)
    return table_size(supervisor.service(name)["pid"]) <= table_size(supervisor.pid) // 2


def test_a_service_is_not_born_with_the_descriptors_of_all_others(boot):
    supervisor = boot(CROWD | {"late": SLEEPER | {"disabled": True, "sockets": {"own": {}}}})

    wait_for(lambda: starts_small(supervisor, "late"))
    pid = supervisor.service("late")["pid"]
    wait_for(lambda: sorted(procfs.descriptors(pid)) == [0, 1, 2, 3])


def test_a_child_that_never_runs_holds_up_nobody(cgroup, boot):
    idle = SLEEPER | {"disabled": True, "restart": {"when": "never"}}
    # More than there are hatches.
    services = {name: idle for name in ("first", "second", *"abcdef")}
    supervisor = boot(CROWD | services, "--cgroup", cgroup)

    (cgroup / "cgroup.freeze").write_text("1")
    try:
        for name in services:
            supervisor.ctl("start", "--no-wait", name)
            wait_for(lambda: supervisor.service(name)["pid"])
        supervisor.kill("first")
        supervisor.wait_state("first", "failed")
    finally:
        (cgroup / "cgroup.freeze").write_text("0")

    for name in list(services)[1:]:
        supervisor.wait_state(name, "running")
    assert table_size(supervisor.service("second")["pid"]) <= table_size(supervisor.pid) // 2
    wait_for(lambda: starts_small(supervisor, "first"))


def test_a_child_that_never_runs_can_be_stopped(cgroup, boot):
    supervisor = boot(
        {"one": SLEEPER | {"disabled": True, "stop-timeout": "50ms"}}, "--cgroup", cgroup
    )

    (cgroup / "cgroup.freeze").write_text("1")
    try:
        supervisor.ctl("start", "--no-wait", "one")
        pid = wait_for(lambda: supervisor.service("one")["pid"])
        supervisor.ctl("stop", "one", check=True)
    finally:
        (cgroup / "cgroup.freeze").write_text("0")

    assert not procfs.exists(pid)
