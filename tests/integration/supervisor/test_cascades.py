"""The restart cascades, on the real zygotes and system_server."""

import contextlib
import os
import shutil
import signal

import pytest

from harness import procfs, tree
from harness.apps import wait_gone
from harness.puppet import ask, puppet, service
from harness.supervisor import write_config
from harness.waiting import DEADLINE, wait_for

PRIMARY_SIDE = {"zygote", "system_server", "media"}
EVERYTHING = PRIMARY_SIDE | {"zygote_secondary"}
TABLE = [
    ("system_server", PRIMARY_SIDE),
    ("zygote", PRIMARY_SIDE),
    ("zygote_secondary", EVERYTHING),
]


@pytest.fixture
def boot_shipped(supervise, workdir):
    """The shipped configuration, with media as a service that follows the primary."""

    def start(*arguments, changes=(), **options):
        config = {"import": [tree.SHIPPED_CONFIG / "config.yaml"], "services": {"media": service()}}
        (workdir / "config.yaml.d").mkdir(exist_ok=True)
        for name, services in enumerate([{"zygote": {"on-restart": ["restart media"]}}, changes]):
            write_config(workdir / f"config.yaml.d/{name}.yaml", {"services": dict(services)})
        return supervise(config, *arguments, **options).wait_booted()

    return start


def wait_for_apps(supervisor, *abis):
    """Until system_server has just one app on each of these. Returns their pids."""

    def found():
        running = sorted(supervisor.apps(), key=lambda app: -app["abi"])
        return [app["abi"] for app in running] == list(abis) and [app["pid"] for app in running]

    return wait_for(found, "system_server's apps")


def wait_all_running(supervisor):
    def all_running():
        services = supervisor.services()
        # A pid is gone a moment before the state says so.
        return all(x["state"] == "running" and x["pid"] for x in services.values()) and services

    return wait_for(all_running, "every service to run")


def restarted_since(supervisor, before):
    """Waits until all run again, and checks that none was started more than once."""
    supervisor.wait_state("system_server", "running", before["system_server"]["starts"] + 1)
    after = wait_all_running(supervisor)
    restarted = {name for name in before if after[name]["pid"] != before[name]["pid"]}
    for name in before:
        assert after[name]["starts"] - before[name]["starts"] == (name in restarted), name
        assert procfs.is_alive(before[name]["pid"]) == (name not in restarted), name
    return restarted


@pytest.mark.parametrize("layout", ["zygote64_32", "zygote32_64"])
@pytest.mark.parametrize("victim, expected", TABLE, ids=[victim for victim, _ in TABLE])
def test_the_table(boot_shipped, layout, victim, expected):
    supervisor = boot_shipped("--set", f"ro.zygote={layout}")
    old_apps = wait_for_apps(supervisor, 64, 32)
    before = supervisor.services()
    assert layout == f"zygote{before['zygote']['abi']}_{before['zygote_secondary']['abi']}"
    assert procfs.parent(before["system_server"]["pid"]) == before["zygote"]["pid"]

    supervisor.kill(victim)

    assert restarted_since(supervisor, before) == expected
    assert not any(map(procfs.is_alive, old_apps))
    wait_for_apps(supervisor, 64, 32)
    after = supervisor.services()
    assert {name for name, each in after.items() if each["crashes"]} == {victim}
    via = "" if victim == "zygote" else " -> zygote"
    assert after["media"]["cause"] == f"{victim} killed by SIGKILL{via} -> media"
    assert len(supervisor.events("cascade")) == 1


def test_a_single_abi(boot_shipped, bits):
    supervisor = boot_shipped("--set", f"ro.zygote=zygote{bits}")
    wait_for_apps(supervisor, bits)
    before = supervisor.services()
    assert before["zygote"]["emulated"] == tree.is_emulated(bits)

    supervisor.kill("system_server")

    assert restarted_since(supervisor, before) == PRIMARY_SIDE == set(before)


def test_victims_stop_dependants_first_before_anything_starts(boot_shipped):
    supervisor = boot_shipped(changes=puppet("media", after="system_server", stop_timeout="1h"))
    before = supervisor.services()
    seen = len(supervisor.events("state"))
    ask(supervisor, "media", "on(signal.SIGTERM, lambda: say('asked'))")

    supervisor.kill("zygote_secondary")
    wait_for(lambda: supervisor.output("media") == ["asked"])
    assert all(procfs.is_alive(before[name]["pid"]) for name in PRIMARY_SIDE)
    supervisor.kill("media")
    restarted_since(supervisor, before)

    steps = [(event["service"], event["state"]) for event in supervisor.events("state")[seen:]]
    first_start = [state for _, state in steps].index("starting")
    assert {name for name, state in steps[:first_start] if state == "restarting"} == EVERYTHING
    assert steps.index(("system_server", "restarting")) < steps.index(("zygote", "restarting"))
    assert steps.index(("zygote_secondary", "running")) < steps.index(("system_server", "starting"))


@pytest.mark.parametrize("victim", ["system_server", "zygote", "zygote_secondary", "netd"])
def test_android_9_settles_after_one_round(supervise, victim):
    supervisor = supervise(tree.SOURCE / "config/examples/android9.yaml").wait_booted()
    before = supervisor.services()

    supervisor.kill(victim)

    assert restarted_since(supervisor, before) == EVERYTHING | {"netd"}
    assert len(supervisor.events("cascade")) == 1


@pytest.mark.parametrize("victim, expected", TABLE, ids=[victim for victim, _ in TABLE])
def test_a_hang_is_a_death(boot_shipped, victim, expected):
    """A slow machine can make the victim hang at other times too, which must have the same end."""
    # Where everything is slower, so is the deadline of the tests.
    impatient = {"watchdog": f"{DEADLINE / 20}s", "rlimits": {"core": 0}}
    supervisor = boot_shipped(changes={victim: impatient})

    def is_caught_frozen():
        pid = wait_all_running(supervisor)[victim]["pid"]
        assert pid > 1
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGSTOP)
        wait_gone(pid)
        return "state T (stopped)" in supervisor.log()

    wait_for(is_caught_frozen)

    after = wait_all_running(supervisor)
    assert {name for name, each in after.items() if each["crashes"]} == {victim}
    assert {name for name, each in after.items() if each["starts"] > 1} == expected
    assert max(each["starts"] for each in after.values()) == 1 + after[victim]["crashes"]
    assert after["media"]["cause"].startswith(f"{victim} hung")


def test_two_deaths_at_once(boot_shipped):
    supervisor = boot_shipped()
    before = supervisor.services()
    pids = [before[name]["pid"] for name in ["system_server", "zygote_secondary"]]

    supervisor.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: procfs.is_stopped(supervisor.pid))
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    wait_gone(*pids)
    supervisor.process.send_signal(signal.SIGCONT)

    assert restarted_since(supervisor, before) == EVERYTHING


def test_a_death_in_the_middle_of_a_cascade(boot_shipped):
    supervisor = boot_shipped(changes=puppet("media", stop_timeout="1h"))
    ask(supervisor, "media", "ignore(signal.SIGTERM)")
    before = supervisor.services()

    supervisor.kill("system_server")
    supervisor.wait_state("media", "stopping")
    supervisor.kill("zygote_secondary")
    wait_for(lambda: supervisor.service("zygote_secondary")["crashes"])
    assert supervisor.service("zygote")["starts"] == 1
    supervisor.kill("media")

    assert restarted_since(supervisor, before) == EVERYTHING


def test_system_server_keeps_its_apps_running(boot_shipped):
    supervisor = boot_shipped()
    before = supervisor.pids()
    old_apps = wait_for_apps(supervisor, 64, 32)
    assert list(map(procfs.parent, old_apps)) == [before["zygote"], before["zygote_secondary"]]

    for pid in old_apps:
        os.kill(pid, signal.SIGKILL)

    wait_for(lambda: not set(old_apps) & set(wait_for_apps(supervisor, 64, 32)))
    assert supervisor.pids() == before


def secondary_at(path):
    return {"zygote_secondary": {"zygote": {"executable": path}}}


def write_program(path, content, mode=0o755):
    path.write_bytes(content)
    path.chmod(mode)


@pytest.mark.parametrize(
    "damage, advice",
    [
        (lambda path: path.unlink(), "install the 32-bit zygote"),
        (lambda path: path.chmod(0o644), "zygotectl doctor"),
        (lambda path: write_program(path, b"junk"), "reinstall it"),
        (
            lambda path: write_program(path, path.read_bytes().replace(b"libcap.so", b"libgap.so")),
            "libgap.so",
        ),
    ],
    ids=["missing", "not executable", "not a program", "library missing"],
)
def test_an_unrunnable_secondary_leaves_the_primary_up(boot_shipped, workdir, damage, advice):
    damage(shutil.copy(tree.BIN / "zygote32", workdir / "zygote32"))

    supervisor = boot_shipped(changes=secondary_at(workdir / "zygote32"))

    services = supervisor.services()
    secondary = services.pop("zygote_secondary")
    assert secondary["state"] == "unavailable" and advice in secondary["reason"]
    assert {(each["state"], each["starts"]) for each in services.values()} == {("running", 1)}
    wait_for_apps(supervisor, 64)
    assert "'zygotectl status'" in supervisor.ctl("run", "--abi", "32", "hello.so").stderr


def test_emulation_is_never_used_unasked(both_ways, boot_shipped):
    secondary = boot_shipped(emulate=False).service("zygote_secondary")

    assert not secondary["emulated"]
    assert secondary["state"] == ("unavailable" if tree.is_emulated(32) else "running")
    assert ("--emulate" in secondary["reason"]) == tree.is_emulated(32)


def test_a_secondary_that_keeps_crashing_fails_and_the_primary_stays_up(boot_shipped, workdir):
    write_program(workdir / "zygote32", b"#!/bin/sh\nexit 1\n")
    changes = secondary_at(workdir / "zygote32")
    changes["zygote_secondary"]["restart"] = {"backoff": "1ms"}
    supervisor = boot_shipped(changes=changes)

    assert supervisor.wait_state("zygote_secondary", "failed")["crashes"] == 5
    assert supervisor.wait_state("system_server", "running")["crashes"] == 0
    wait_for_apps(supervisor, 64)


def test_shutdown_leaves_no_process_and_no_socket(supervise):
    supervisor = supervise().wait_booted()
    wait_for_apps(supervisor, 64, 32)
    family = supervisor.family()
    assert len(family) >= 5 and supervisor.socket("zygote").is_socket()

    assert supervisor.stop() == 0

    assert not any(map(procfs.exists, family))
    assert [path for path in supervisor.runtime_dir.rglob("*") if path.is_socket()] == []
    stops = supervisor.logged_stops()
    assert stops[0] == "system_server" and len(stops) == 3
