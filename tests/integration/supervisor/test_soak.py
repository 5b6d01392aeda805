"""Chaos on real processes, in bursts. After each, all must come to rest with nothing left over.

scripts/soak runs the long form. The seed fixes the choices, but not how they race."""

import contextlib
import itertools
import json
import os
import random
import signal
from collections import Counter

import pytest

from harness import procfs, tree
from harness.puppet import service, shell
from harness.waiting import wait_for
from harness.zygote import Client

STEPS = int(os.environ.get("ZYGOTE_TEST_SOAK_STEPS", 200))
SEED = int(os.environ.get("ZYGOTE_TEST_SOAK_SEED", 1))
POOL = 2
JAVA_POOL = {"pool": 1, "pool-idle": "2s"}
JAVA_APP = ["-Xint", "sun.tools.jar.Main", "--version"]
WATCHED = ["zygote", "zygote_secondary", "system_server"]
SOCKETS = {64: "zygote", 32: "zygote_secondary"}
# The history and the tails are bounded, and take this many steps to fill.
WARM_UP = 2000
MEMORY_SLACK_KB = 512
RECORDS_MAX = 100
HOUR = 3600


def configuration(variant=0, extra=False):
    services = {
        "zygote": {
            "zygote": {"abi": 64, "pool": POOL, "warm-restart": True, "java": JAVA_POOL},
            "on-restart": ["restart media"],
        },
        "zygote_secondary": {"zygote": {"abi": 32, "pool": POOL}, "on-restart": ["restart zygote"]},
        "system_server": service(
            [tree.libdir(64) / "system_server.so"],
            forked_by="zygote",
            after="zygote_secondary",
            ready="notify",
            on_restart=["restart zygote"],
        ),
        "media": service(sockets={"media": {}}, environment={"VARIANT": variant}),
        "client": service(
            requires="media",
            on_restart=["exec true"],
            before_start=["exec true"],
            stop_command="true",
            ready="probe",
            probe={"command": "true", "every": "500ms", "timeout": "1s"},
        ),
        "forked32": service(forked_by="zygote_secondary"),
        "escaper": shell("setsid sleep infinity & wait"),
        **({"extra": service(forked_by="zygote", after="media")} if extra else {}),
    }
    for name, keys in services.items():
        keys["restart"] = {"backoff": "1ms", "backoff-max": "10ms", "limit": {"crashes": 0}}
        keys["restart"]["healthy-after"] = "50ms"
        keys |= {"stop-timeout": "100ms", "rlimits": {"core": 0}}
        keys |= {"watchdog": "3s"} if name in WATCHED else {}
    return {"services": services, "supervisor": {"log-tail": "1K"}}


class Chaos:
    def __init__(self, supervisor):
        self.supervisor = supervisor
        self.random = random.Random(SEED)
        self.done = Counter()
        self.burst = contextlib.ExitStack()

    def strike(self, pid, number):
        """Returns a pidfd that lasts until the burst ends, or None if the victim got away."""
        # Some kernels say EINVAL of a process that is gone while its group lives on.
        with contextlib.suppress(OSError):
            pidfd = os.pidfd_open(pid)
            self.burst.callback(os.close, pidfd)
            if self.is_ours(pid):
                signal.pidfd_send_signal(pidfd, number)
                return pidfd

    def signal_someone(self, number):
        family = procfs.descendants(self.supervisor.pid)
        # Not choice(), whose use of the generator depends on the length.
        return family and self.strike(family[int(self.random.random() * len(family))], number)

    def is_ours(self, pid):
        while pid > 1 and pid != self.supervisor.pid:
            pid = procfs.parent(pid)
        return pid == self.supervisor.pid

    def kill(self):
        return self.signal_someone(self.random.choice([signal.SIGKILL, signal.SIGTERM]))

    def freeze(self):
        def thaw():
            with contextlib.suppress(ProcessLookupError):
                signal.pidfd_send_signal(pidfd, signal.SIGCONT)

        pidfd = self.signal_someone(signal.SIGSTOP)
        return pidfd and self.burst.callback(thaw)

    def kill_behind_its_back(self):
        self.supervisor.process.send_signal(signal.SIGSTOP)
        killed = [self.kill() for _ in range(3)]
        self.supervisor.process.send_signal(signal.SIGCONT)
        return any(killed)

    def reload(self):
        changed = configuration(self.random.randrange(3), self.random.random() < 0.5)
        assert self.supervisor.reconfigure(changed).returncode == 0
        return True

    def operate(self):
        name = self.random.choice(list(configuration()["services"]))
        for verb in self.random.choice([["restart"], ["stop", "start"]]):
            self.supervisor.ctl(verb, "--no-wait", name, check=True)
        return True

    def spawn(self):
        """The answer is not awaited, since the zygote may be frozen. The app ends by itself."""
        address = self.supervisor.socket(SOCKETS[self.random.choice([64, 32])])
        with contextlib.suppress(ConnectionError, FileNotFoundError):
            self.burst.enter_context(Client(address)).send_extended("--runtime-args", "hello.so")
            return True

    def spawn_java(self):
        """It goes to a waiting VM, if one has lasted."""
        with contextlib.suppress(ConnectionError, FileNotFoundError):
            client = self.burst.enter_context(Client(self.supervisor.socket("zygote")))
            client.send_extended("--runtime-args", *JAVA_APP)
            return True

    def leave_waiting_vm(self):
        """At rest. A slow machine may set a watchdog off meanwhile."""
        pids = self.supervisor.pids()
        try:
            with Client(self.supervisor.socket("zygote")) as client:
                assert client.run(*JAVA_APP).returncode == 0
        except (AssertionError, EOFError, OSError):
            if is_undisturbed(self.supervisor, pids):
                raise

    def hang(self):
        """Left to the watchdog."""
        return self.strike(self.supervisor.pids()[self.random.choice(WATCHED)], signal.SIGSTOP)

    def run_burst(self):
        weights = {self.kill: 7, self.spawn: 7, self.freeze: 3, self.reload: 1, self.operate: 1}
        weights |= {self.kill_behind_its_back: 1, self.spawn_java: 1}
        if self.random.random() < 0.25:
            self.leave_waiting_vm()
        steps = self.random.choices(list(weights), weights.values(), k=self.random.randint(1, 40))
        with self.burst:
            for step in [self.hang] * (self.random.random() < 0.03) + steps:
                self.done[step.__name__] += bool(step())


def find_difference(supervisor):
    """What keeps the policy's view from being that of /proc, at rest; or None."""
    services = supervisor.services()
    if unsettled := [each for each in services.values() if each["state"] != "running"]:
        return f"not running: {unsettled}"
    apps = supervisor.apps()
    if sorted(app["name"] for app in apps) != ["example_app32", "example_app64"]:
        return f"apps: {apps}"

    pids = {name: each["pid"] for name, each in services.items()}
    expected = {
        pids[name]: pids.get(x["forked_by"], supervisor.pid) for name, x in services.items()
    }
    expected |= {app["pid"]: pids[app["zygote"]] for app in apps}
    actual = {pid: procfs.status(pid) for pid in procfs.descendants(supervisor.pid)}
    if odd := [pid for pid, status in actual.items() if status.get("State", "Z")[0] in "ZT"]:
        return f"zombies or frozen: {odd}"
    parents = {pid: int(status["PPid"]) for pid, status in actual.items()}
    if copy := services["zygote"]["copy_pid"]:
        is_warm = services["zygote"]["warm"]
        expected |= (
            {copy: supervisor.pid, pids["zygote"]: copy} if is_warm else {copy: pids["zygote"]}
        )
    if not expected.items() <= parents.items():
        return f"expected parents {expected}, found {parents}"
    vms = [pid for pid, status in actual.items() if status["Name"] == "spare-vm"]
    if [parents[pid] for pid in vms] not in ([], [pids["zygote"]]):
        return f"waiting VMs: {vms}, with the parents {parents}"
    unnamed = Counter(parent for pid, parent in parents.items() if pid not in [*expected, *vms])
    if unnamed != {pids["zygote"]: POOL, pids["zygote_secondary"]: POOL, pids["escaper"]: 1}:
        return f"other processes, by parent: {unnamed}, with {pids}"


def wait_until_none(find):
    found = []
    try:
        wait_for(lambda: found.append(find()) or not found[-1])
    except TimeoutError:
        raise AssertionError(found[-1]) from None


def wait_for_rest(supervisor):
    wait_until_none(lambda: find_difference(supervisor))


def count_descriptors(supervisor):
    """
    At rest, after an app has run on each ABI. None if a slow machine has set a watchdog off
    meanwhile.
    """
    wait_for_rest(supervisor)
    pids = supervisor.pids()
    holders = [supervisor.pid, *map(pids.get, SOCKETS.values())]
    try:
        for name in SOCKETS.values():
            with Client(supervisor.socket(name)) as client:
                assert client.run("hello.so").returncode == 0
        wait_for_rest(supervisor)
        counts = [len(procfs.descriptors(pid)) for pid in holders]
        # A zygote that came from its copy is watched through a second pidfd.
        counts[0] -= supervisor.service("zygote")["warm"]
    except (AssertionError, EOFError, OSError):
        if is_undisturbed(supervisor, pids):
            raise
        return None
    return counts if is_undisturbed(supervisor, pids) else None


def is_undisturbed(supervisor, pids):
    wait_for_rest(supervisor)
    return supervisor.pids() == pids


def memory_kb(supervisor):
    return int(procfs.status(supervisor.pid)["RssAnon"].split()[0])


class Records:
    """All that have been listed."""

    def __init__(self, supervisor):
        self.supervisor = supervisor
        self.runs = {}
        self.pids_reused = set()

    def look(self):
        listed = self.supervisor.crashes()
        assert len(listed) <= RECORDS_MAX
        for each in listed:
            run = each["name"], each["time"], each.get("pid")
            assert self.runs.setdefault(each["id"], run) == run
        for a, b in itertools.combinations(listed, 2):
            if a.get("pid") and (a["name"], a["pid"]) == (b["name"], b.get("pid")):
                self.check_pid_was_reused(a["id"], b["id"])
        return listed

    def check_pid_was_reused(self, *ids):
        """A long soak uses every pid many times, and some records are kept throughout."""
        results = [self.supervisor.ctl("crashes", "--json", each) for each in sorted(ids)]
        if any("any longer" in result.stderr for result in results):
            return
        earlier, later = (json.loads(result.stdout) for result in results)
        began = later["uptime"] - later["ran_for"]
        assert began > earlier["uptime"], f"a run has two records: {earlier}, {later}"
        self.pids_reused.add(ids)

    def check_files(self):
        """Once the supervisor has ended. Its writers were among the victims."""
        directory = self.supervisor.runtime_dir / "state/crashes"
        listed = [f"{each['id']}.json" for each in self.look()]
        assert sorted(os.listdir(directory)) == sorted(listed)
        assert len(listed) == min(max(self.runs), RECORDS_MAX)


def stale_cgroups(supervisor, cgroup):
    """Those of no running service and no live process."""
    in_use = {"supervisor.lock", "+copies.svc", *(f"{name}.svc" for name in supervisor.pids())}
    in_use |= {f"pid_{pid}" for pid in supervisor.family()}
    return [name for _, names, _ in os.walk(cgroup) for name in names if name not in in_use]


@pytest.mark.root
@pytest.mark.parametrize("contained", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_soak(cgroup, supervise, clock, request, contained):
    arguments = ["--cgroup", cgroup if contained else "none"]
    supervisor = supervise(configuration(), *arguments, env=clock.environment).wait_booted()
    descriptors = wait_for(lambda: count_descriptors(supervisor))
    assert (cgroup in procfs.cgroup(supervisor.pids()["media"]).parents) == contained
    chaos = Chaos(supervisor)
    records = Records(supervisor)
    memory = []

    while chaos.done.total() < STEPS:
        chaos.run_burst()
        # Without time passing, the ration of records would soon be used up.
        if chaos.random.random() < 0.25:
            records.look()
            clock.leap(HOUR)
        wait_for_rest(supervisor)
        memory += [memory_kb(supervisor)] * (chaos.done.total() >= WARM_UP)

    def has_no_more_descriptors():
        counts = count_descriptors(supervisor)
        print(f"descriptors: {descriptors} -> {counts}")
        return counts and all(map(int.__le__, counts, descriptors))

    starts = sum(each["starts"] for each in supervisor.services().values())
    print(f"\n{dict(chaos.done)}\nstarts: {starts}")
    assert supervisor.reconfigure(configuration()).returncode == 0
    wait_for(has_no_more_descriptors)
    wait_until_none(lambda: stale_cgroups(supervisor, cgroup))
    # A short run has only the sanitizer's word on leaks; ASan holds freed memory back.
    if memory and not request.config.option.sanitized:
        print(f"memory: {memory[0]} -> {memory[-1]} kB")
        assert memory[-1] - memory[0] < MEMORY_SLACK_KB

    family = procfs.descendants(supervisor.pid)
    assert supervisor.stop() == 0
    assert not any(map(procfs.exists, family))
    assert not any(path.is_dir() for path in cgroup.iterdir())
    records.check_files()
    print(f"records: {max(records.runs)}, {len(records.pids_reused)} with an earlier one's pid")
