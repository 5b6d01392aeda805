"""What a service is given, and how it is started and stopped."""

import os
import signal
import stat
import subprocess
from pathlib import Path

import pytest

from harness import procfs
from harness.apps import Gate, probe, wait_gone
from harness.puppet import READY, ask, puppet, receive, send, service, shell
from harness.waiting import wait_for


@pytest.fixture(params=["executed", "forked"])
def boot_either(request, boot):
    """Boots a service as the supervisor's own child, or as a zygote's."""

    def start(services, *arguments, **options):
        if request.param == "forked":
            services = {name: {**keys, "forked-by": "zygote"} for name, keys in services.items()}
            services["zygote"] = {"zygote": {"abi": 64}}
        return boot(services, *arguments, **options)

    return start


@pytest.mark.root
def test_every_attribute_reaches_the_process(boot_either, workdir):
    supervisor = boot_either(
        puppet(
            "one",
            user=80000,
            group=80001,
            groups=[20, 80002],
            capabilities=["kill", "CAP_NET_BIND_SERVICE"],
            no_new_privileges=True,
            rlimits={"nofile": [100, 200]},
            nice=7,
            io_priority="be 6",
            oom_score_adjust=321,
            umask="027",
            directory="/usr",
            environment={"LEVEL": "3", "EMPTY": ""},
            writepid=[workdir / "pid"],
            seccomp="app",
        )
    )
    pid = ask(supervisor, "one", "os.getpid()")

    status = procfs.status(pid)
    assert pid == supervisor.service("one")["pid"] == int((workdir / "pid").read_text())
    assert status["Uid"].split() == ["80000"] * 4
    assert status["Gid"].split() == ["80001"] * 4
    assert status["Groups"].split() == ["20", "80002"]
    for kind in ["CapInh", "CapPrm", "CapEff", "CapBnd", "CapAmb"]:
        assert int(status[kind], 16) == 1 << 5 | 1 << 10
    assert (status["NoNewPrivs"], status["Seccomp"], status["Umask"]) == ("1", "2", "0027")
    limits = Path(f"/proc/{pid}/limits").read_text()
    assert limits.split("Max open files")[1].split()[:2] == ["100", "200"]
    assert os.getpriority(os.PRIO_PROCESS, pid) == 7
    assert subprocess.check_output(["ionice", "-p", str(pid)]) == b"best-effort: prio 6\n"
    assert Path(f"/proc/{pid}/oom_score_adj").read_text() == "321\n"
    assert os.readlink(f"/proc/{pid}/cwd") == "/usr"
    assert {"LEVEL": "3", "EMPTY": ""}.items() <= procfs.environment(pid).items()


@pytest.mark.root
def test_a_capability_that_cannot_be_given_is_named(boot):
    services = {"one": service(capabilities=["kill", "mknod"])}
    supervisor = boot(services, under=["setpriv", "--bounding-set=-mknod"])

    supervisor.wait_log("one starts without CAP_MKNOD, which the supervisor does not have")
    assert int(procfs.status(supervisor.service("one")["pid"])["CapPrm"], 16) == 1 << 5


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"command": ["/no/such/program"]}, ["/no/such/program", "No such file"]),
        ({"user": "no-such-user"}, ["user", "no-such-user"]),
        ({"directory": "/no/such/place"}, ["/no/such/place", "No such file"]),
        ({"writepid": ["/no/such/place"]}, ["pid", "/no/such/place"]),
        ({"sockets": {"door": {"group": "no-such-group"}}}, ["socket door", "no-such-group"]),
        ({"command": ["sleep", "${unset}"]}, ["command", "unset"]),
    ],
)
def test_a_failed_start_names_the_step_and_the_reason(boot_either, keys, words):
    supervisor = boot_either({"one": service(disabled=True, restart="never", **keys)})

    result = supervisor.ctl("start", "one")

    assert result.returncode == 1
    for word in words:
        assert word in result.stderr and word in supervisor.service("one")["reason"]
    assert supervisor.service("one")["pid"] == 0


def test_a_failed_start_stays_one_when_its_zygote_is_slow_to_say_so(boot, clock, workdir):
    gate = Gate(workdir)
    keys = {"forked_by": "zygote", "disabled": True, "restart": "never"}
    one = service([probe(64)], environment={"PROBE_GATE": gate.path}, **keys)
    supervisor = boot({"zygote": {"zygote": {"abi": 64}}, "one": one}, env=clock.environment)
    supervisor.ctl("start", "--no-wait", "one", check=True)
    gate.wait_reached()
    wait_for(lambda: supervisor.service("one")["pid"])
    zygote = supervisor.kill("zygote", signal.SIGSTOP)
    wait_for(lambda: procfs.is_stopped(zygote))

    wait_gone(supervisor.kill("one"))
    gate.open()
    for _ in range(2):
        clock.advance(supervisor, 1)
    os.kill(zygote, signal.SIGCONT)

    assert supervisor.wait_state("one", "failed")["reason"].startswith("failed to start")


@pytest.mark.root
def test_sockets_are_passed_both_ways(boot_either):
    door = {"type": "dgram", "mode": "0620", "user": 80000, "group": 80001}
    supervisor = boot_either(puppet("one", sockets={"side-door": door}))

    environment = ask(supervisor, "one", "dict(os.environ)")
    assert environment["ANDROID_SOCKET_one"] == "3"
    assert environment["ANDROID_SOCKET_side_door"] == "4"
    assert (environment["LISTEN_FDS"], environment["LISTEN_FDNAMES"]) == ("2", "one:side-door")
    assert int(environment["LISTEN_PID"]) == supervisor.service("one")["pid"]
    node = supervisor.socket("side-door").stat()
    assert (stat.S_IMODE(node.st_mode), node.st_uid, node.st_gid) == (0o620, 80000, 80001)


def test_a_client_waits_across_a_restart(boot_either):
    supervisor = boot_either(puppet("one", restart={"period": "1h"}))
    supervisor.kill("one")
    supervisor.wait_state("one", "restarting")

    client = send(supervisor, "one", "os.getpid()")
    supervisor.ctl("restart", "one", check=True)

    assert receive(client) == supervisor.service("one")["pid"]


@pytest.mark.parametrize("ending", ["kill", "stop"])
@pytest.mark.parametrize("contained", [False, pytest.param(True, marks=pytest.mark.root)])
def test_no_descendant_outlives_its_service(cgroup, boot_either, contained, ending):
    supervisor = boot_either(
        {**puppet("one", restart="never"), **puppet("other")},
        "--cgroup",
        cgroup if contained else "none",
    )
    main = supervisor.service("one")["pid"]
    ask(supervisor, "one", "helper(), helper(os.setsid), helper(os.setsid, lambda: helper())")
    spared = ask(supervisor, "other", "helper(os.setsid)")
    family = procfs.descendants(main)
    assert len(family) == 4
    assert supervisor.status()["containment"] == ("cgroup" if contained else "process-group")
    assert (procfs.cgroup(family[-1]) == cgroup / "one.svc") == contained

    supervisor.ctl(ending, "one", check=True)
    wait_for(lambda: supervisor.service("one")["state"] in ("stopped", "failed"))

    assert not any(map(procfs.is_alive, family))
    assert procfs.is_alive(spared)


def test_a_limit_that_cannot_be_enforced_is_reported(boot):
    supervisor = boot({"one": service(memory_max="64M", tasks_max=8)}, "--cgroup", "none")

    assert "memory-max of one is not enforced" in supervisor.log()
    assert "tasks-max of one is not enforced" in supervisor.log()
    assert "process groups" in supervisor.ctl("status").stdout


def test_inherited_signals_and_descriptors_do_not_reach_a_service(boot_either):
    def spoil():
        for number in [signal.SIGTERM, signal.SIGCHLD, signal.SIGINT, signal.SIGRTMAX]:
            signal.signal(number, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        os.dup2(2, 1000)

    supervisor = boot_either({"one": service()}, preexec_fn=spoil, close_fds=False)
    pid = supervisor.service("one")["pid"]

    assert 1000 in procfs.descriptors(supervisor.pid)
    wait_for(lambda: sorted(procfs.descriptors(pid)) == [0, 1, 2], "the loader to close its files")
    assert int(procfs.status(pid)["SigBlk"], 16) == int(procfs.status(pid)["SigIgn"], 16) == 0


def test_after_waits_for_readiness_and_for_one_shots(supervise):
    services = {
        "last": service(after=["slow", "job"]),
        "job": shell("echo done", oneshot=True, after=["slow"]),
        "off": service(disabled=True),
        **puppet("slow", ready="notify"),
    }
    supervisor = supervise({"services": services})
    supervisor.wait_state("slow", "starting")
    assert supervisor.service("last")["reason"].startswith("waiting for ")
    assert not supervisor.status()["booted"]

    ask(supervisor, "slow", READY)
    supervisor.wait_booted()

    assert supervisor.order_of("starting") == ["slow", "job", "last"]
    states = {name: (each["state"], each["starts"]) for name, each in supervisor.services().items()}
    assert states["job"] == ("stopped", 1) and states["off"] == ("stopped", 0)


def test_the_stop_signal_comes_first_and_sigkill_after_the_grace(boot):
    supervisor = boot(
        {
            **puppet("polite", stop_signal="usr1", stop_timeout="1h"),
            **puppet("deaf", stop_timeout="50ms"),
        }
    )
    ask(supervisor, "polite", "on(signal.SIGUSR1, lambda: sys.exit('heard it'))")
    ask(supervisor, "deaf", "ignore(signal.SIGTERM)")

    supervisor.ctl("stop", "polite", "deaf", check=True)

    assert supervisor.output("polite") == ["heard it"]
    assert supervisor.family() == []


def test_an_unmodified_dbus_daemon_gets_its_socket_and_notifies(boot, bus):
    command = ["dbus-daemon", "--nofork", "--address=systemd:", f"--config-file={bus.config}"]
    supervisor = boot({"dbus": service(command, ready="notify", sockets={"dbus": {}})})
    bus.address = f"unix:path={supervisor.socket('dbus')}"
    daemon = ["org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus"]

    assert supervisor.service("dbus")["state"] == "running"
    pid = bus.call(*daemon, "GetConnectionUnixProcessID", "s", daemon[0])
    assert pid == [supervisor.service("dbus")["pid"]]
