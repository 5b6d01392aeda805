"""A zygote that is forked from a copy of itself, and every reason for it not to be."""

import os
import shutil
import signal
import textwrap

import pytest

from harness import apps, procfs, tree
from harness.puppet import service
from harness.supervisor import write_config, zygotectl
from harness.waiting import wait_for

# It notes each time that it is loaded, and owns a directory until it cleans up.
MODULE = """
import atexit, os
VERSION = {version}
with open("{directory}/loads", "a") as loads:
    loads.write("loaded\\n")
os.makedirs("{directory}/made", exist_ok=True)
atexit.register(os.rmdir, "{directory}/made")
"""


class Device:
    def __init__(self, boot, directory):
        self.boot, self.directory = boot, directory
        self.write_module(1)

    def write_module(self, version):
        (self.directory / "mine.py").write_text(
            MODULE.format(version=version, directory=self.directory)
        )

    def services(self, bits=64, healthy_after=0, zygote=(), **keys):
        section = {"abi": bits, "warm-restart": True, "pool": 1, **dict(zygote)}
        section |= {"python": {"path": [self.directory]}}
        section |= {"preload": {"python": ["mine"], "user": os.geteuid()}}
        restart = {"healthy-after": healthy_after, "backoff": "1ms"}
        return {
            "zygote": {"zygote": section, "restart": restart, **keys},
            "server": service(forked_by="zygote", on_restart=["restart zygote"], restart=restart),
        }

    def start(self, *arguments, **options):
        self.supervisor = self.boot(self.services(**options), *arguments)
        return self.supervisor

    def after(self, action):
        """The zygote, once it and the server have started again."""
        starts = self.supervisor.service("server")["starts"]
        action()
        self.supervisor.wait_state("server", "running", starts + 1)
        return self.supervisor.service("zygote")

    def crash(self, name="server"):
        return self.after(lambda: self.supervisor.kill(name))

    def n_loads(self):
        return len((self.directory / "loads").read_text().split())

    def version(self):
        source = "import mine, os; print(mine.VERSION, os.path.exists('made'))"
        return self.supervisor.ctl(
            "run", "python3", "-c", source, cwd=self.directory, env={"PATH": "/usr/bin"}
        ).stdout


@pytest.fixture
def device(boot, workdir):
    return Device(boot, workdir)


def test_a_cascade_ends_all_and_preloads_nothing(device, bits, workdir):
    supervisor = device.start(bits=bits, writepid=[workdir / "pid"])
    first = supervisor.service("zygote")
    before = supervisor.family()

    for name in "server", "zygote", "server":
        zygote = device.crash(name)
        assert zygote["warm"] and zygote["cause"].endswith("(warm start)")

    assert {pid for pid in before if procfs.is_alive(pid)} == {first["copy_pid"]}
    assert (zygote["preload"], zygote["emulated"]) == (first["preload"], first["emulated"])
    assert device.n_loads() == 1 and (workdir / "made").exists()
    assert int((workdir / "pid").read_text()) == zygote["pid"]
    wait_for(lambda: supervisor.service("zygote")["facts"].get("pool") == "1")


def test_the_last_zygote_cleans_up_and_the_copy_ends_with_it(device, workdir):
    supervisor = device.start()
    copy = device.crash()["copy_pid"]
    assert device.version() == "1 True\n"

    supervisor.ctl("stop", "zygote", check=True)

    assert not (workdir / "made").exists()
    wait_for(lambda: not procfs.exists(copy))


def test_the_copy_ends_with_a_supervisor_that_is_killed(device):
    zygote = device.start().service("zygote")
    device.supervisor.crash()
    wait_for(lambda: not procfs.is_alive(zygote["copy_pid"]))
    wait_for(lambda: not procfs.is_alive(zygote["pid"]))  # it removes a directory of this test's


def test_a_changed_file_makes_it_cold_and_the_next_warm(device, workdir):
    device.start()
    device.write_module(22)

    assert device.crash()["cause"].endswith(f"(cold start: {workdir}/mine.py has changed)")
    assert device.crash()["warm"] and device.n_loads() == 2
    assert device.version() == "22 True\n"


def test_so_does_the_arrival_of_an_item_that_had_failed(boot, workdir):
    modules, library, resource = workdir / "modules", workdir / "liblate.so", workdir / "late"
    modules.mkdir()
    os.utime(modules, (0, 0))  # its next change shows, however coarse the clock
    preload = {"python": ["late"], "libraries": [library], "resources": {"late": resource}}
    section = {"abi": 64, "warm-restart": True, "python": {"path": [modules]}, "preload": preload}
    supervisor = boot({"zygote": {"zygote": section, "restart": {"healthy-after": 0}}})

    def crash():
        zygote = supervisor.service("zygote")
        supervisor.kill("zygote")
        zygote = supervisor.wait_state("zygote", "running", zygote["starts"] + 1)
        return zygote["warm"], sum(bool(item.get("error")) for item in zygote["preload"])

    assert crash() == (True, 3)
    (modules / "late.py").write_text("")
    assert crash() == (False, 2)
    resource.write_text("here")
    assert crash() == (False, 1)
    shutil.copy(tree.fixture("libpreloaded.so", 64), library)
    assert crash() == (False, 0)


def test_so_do_an_operator_a_reload_and_a_property(device):
    supervisor = device.start(environment={"LEVEL": "${level:-1}"})

    assert (
        "cold start: an operator"
        in device.after(lambda: supervisor.ctl("restart", "zygote"))["cause"]
    )
    supervisor.ctl("setprop", "level", 2, check=True)
    assert "cold start: its environment" in device.crash()["cause"]
    changed = {"services": device.services(nice=1)}
    assert (
        "cold start: its configuration"
        in device.after(lambda: supervisor.reconfigure(changed))["cause"]
    )
    assert device.n_loads() == 4


def test_the_death_of_the_copy_is_no_cascade(device):
    supervisor = device.start()
    zygote = device.crash()
    pids = supervisor.pids()
    assert f"copy for a warm restart: pid {zygote['copy_pid']}" in supervisor.ctl("status").stdout

    os.kill(zygote["copy_pid"], signal.SIGKILL)

    supervisor.wait_log("the copy of zygote has died")
    assert supervisor.pids() == pids
    wait_for(lambda: "no copy for a warm restart" in supervisor.ctl("status").stdout)
    assert "cold start: its copy has died" in device.crash("zygote")["cause"]


def test_a_copy_that_does_not_answer_is_replaced(device):
    copy = device.start().service("zygote")["copy_pid"]
    os.kill(copy, signal.SIGSTOP)

    zygote = device.crash()

    assert "cold start: its copy did not answer" in zygote["cause"] and zygote["crashes"] == 0
    wait_for(lambda: not procfs.exists(copy))


@pytest.mark.parametrize("name", ["zygote", "server"])
def test_a_warm_start_that_crashes_early_is_not_tried_again(device, name):
    device.start(healthy_after="1h")

    assert device.crash(name)["warm"]
    assert "cold start: the last start crashed before it was healthy" in device.crash(name)["cause"]


def test_a_warm_zygote_that_hangs_is_noticed(device, clock):
    supervisor = device.supervisor = device.boot(
        device.services(watchdog="1h"), env=clock.environment
    )
    assert device.crash()["warm"]
    frozen = supervisor.kill("zygote", signal.SIGSTOP)

    wait_for(lambda: clock.advance(supervisor, 600) or not procfs.is_alive(frozen))

    # Not in the cause: the last leap may have fallen into the next start, and timed that out.
    supervisor.wait_log("zygote hung")
    supervisor.wait_state("zygote", "running", starts=3)


def test_a_lazy_preload_leaves_a_copy_without_the_client_that_asked(device):
    supervisor = device.supervisor = device.boot(
        {"zygote": device.services(zygote={"lazy-preload": True})["zygote"]}
    )
    assert supervisor.service("zygote")["copy_pid"] == 0
    assert device.version() == "1 True\n"

    supervisor.kill("zygote")

    assert supervisor.wait_state("zygote", "running", starts=2)["warm"]
    assert device.version() == "1 True\n" and device.n_loads() == 1


@pytest.mark.root
@pytest.mark.unsanitized  # ASan's shadow memory is too large to search
def test_a_lazy_preload_leaves_a_copy_without_the_service_that_asked(boot):
    zygote = {"zygote": {"abi": 64, "warm-restart": True, "lazy-preload": True}}
    server = {"forked-by": "zygote", "command": [apps.probe(64)], "environment": {"A": "s3cret"}}
    supervisor = boot({"zygote": zygote, "server": server})

    copy = wait_for(lambda: supervisor.service("zygote")["copy_pid"], "the copy")
    wait_for(lambda: apps.read(copy, "comm") == "zygote64-copy\n", "it to leave the zygote")

    assert b"A=s3cret" in apps.memory(supervisor.service("server")["pid"])
    assert b"A=s3cret" not in apps.memory(copy)


@pytest.mark.root
def test_each_has_its_cgroup(cgroup, device):
    device.start(f"--cgroup={cgroup}")

    zygote = device.crash()

    assert zygote["warm"] and procfs.cgroup(zygote["pid"]) == cgroup / "zygote.svc"
    assert procfs.cgroup(zygote["copy_pid"]) == cgroup / "+copies.svc"


@pytest.mark.root
def test_a_zygote_with_a_user_of_its_own_starts_warm(boot):
    keys = {"zygote": {"abi": 64, "warm-restart": True}, "user": 80000}
    supervisor = boot({"zygote": keys})

    supervisor.kill("zygote")

    assert supervisor.wait_state("zygote", "running", starts=2)["warm"]


@pytest.mark.parametrize("how", [[], ["--live"]], ids=["simulated", "live"])
def test_a_scenario_gives_each_its_time_and_expects_either(device, workdir, how):
    write_config(workdir / "device.yaml", {"services": device.services(healthy_after="1h")})
    scenario = """\
        config: device.yaml
        steps:
          - {behave: zygote, start-time: 300ms, warm-start-time: 10ms}
          - kill: server
          - expect: {restarted: server, warm: {zygote: true}, state: {server: running}}
            within: 1min
          - kill: server
          - expect: {restarted: server, warm: {zygote: false}, state: {server: running}}
            within: 1min
        """
    (workdir / "s.yaml").write_text(textwrap.dedent(scenario))

    zygotectl("test", *how, workdir / "s.yaml", check=True)
