"""zygotectl doctor on the running system. Where it finds an error, the supervisor must fail too."""

import functools
import shutil

import pytest

from harness import tree
from harness.abis import ABIS
from harness.doctor import Findings
from harness.supervisor import with_mount, write_config

pytestmark = pytest.mark.root

SLEEP = ["/bin/sleep", "1000"]
AS_USER = ["setpriv", "--reuid=70000", "--regid=70000", "--clear-groups"]


@pytest.fixture
def doctor(workdir):
    def examine(config=None, *arguments, runtime_dir=workdir / "run", **options):
        if config:
            arguments += ("--config", write_config(workdir / "config.yaml", config))
        return Findings("--runtime-dir", runtime_dir, "doctor", *arguments, **options)

    return examine


def one(**keys):
    return {"services": {"one": {"command": SLEEP, "restart": "never", **keys}}}


def test_a_java_command_needs_the_runtime_and_no_file_on_the_path(doctor):
    sections = {"listed": {"runtimes": ["java"]}, "pooled": {"java": {"pool": 1}}, "bare": {}}
    commands = {"jar": "-jar app.jar", "dotted": "com.example.Main", "plain": "Main"}
    services = {name: {"zygote": {"abi": 64, **keys}} for name, keys in sections.items()}
    for zygote in sections:
        for name, command in commands.items():
            services[f"{zygote}-{name}"] = {"forked-by": zygote, "command": command}

    doctor({"services": services}).expect(
        "program",
        "error bare-jar: -jar *bare has no java runtime",
        "error bare-dotted: com.example.Main *bare has no java runtime",
        "error bare-plain: Main is not on PATH",
    )


def test_the_installation_is_sound(doctor):
    findings = doctor(None, "--emulate")
    assert [each for each in findings.problems if each["level"] == "error"] == []
    findings.expect("program")


@pytest.mark.native32
def test_a_kernel_that_runs_both_abis(doctor, supervise):
    doctor().expect("kernel")
    assert supervise(emulate=False).wait_booted().service("zygote_secondary")["state"] == "running"


def test_a_kernel_that_refuses_the_narrow_abi(refuse_32_bit, doctor, supervise):
    state = supervise(emulate=False).wait_booted().service("zygote_secondary")["state"]
    assert state == "unavailable"

    # The doctor tries the kernel with the loader, so that must be refused too.
    refused_loader = with_mount(f"--bind {tree.BIN}/zygote32 {ABIS[32].loader}")
    doctor = functools.partial(doctor, under=refused_loader)
    doctor().expect("kernel", "error zygote_secondary: this kernel refuses 32-bit*--emulate")
    doctor(None, "--emulate").expect("kernel", "warning *runs under *qemu-*no security boundary")
    no_emulator = [*refused_loader, "env", "PATH=/absent"]
    doctor(None, "--emulate", under=no_emulator).expect("kernel", "error *install qemu-user")
    services = {"z": {"zygote": {"abi": 32}}, **one(seccomp="app")["services"]}
    services["one"]["forked-by"] = "z"
    doctor({"services": services}, "--emulate").expect("seccomp", "error one: z is emulated")


@pytest.mark.parametrize(
    "keys, check, finding",
    [
        ({"user": "no-such-user"}, "users", "the user no-such-user does not exist"),
        ({"sockets": {"s": {"group": "no-such"}}}, "users", "the group no-such does not exist"),
        ({"command": ["/absent"]}, "program", "/absent does not exist"),
        ({"directory": "/absent"}, "program", "its directory /absent does not exist"),
        ({"seccomp": "/etc/passwd"}, "seccomp", "*/etc/passwd:1: "),
    ],
)
def test_what_fails_a_service_is_an_error(doctor, supervise, keys, check, finding):
    doctor(one(**keys)).expect(check, "error one: " + finding)
    supervise(one(**keys)).wait_state("one", "failed")


@pytest.mark.parametrize(
    "capability, keys, level",
    [
        ("setuid", {"user": "70000"}, "error"),
        ("chown", {"sockets": {"s": {"user": "70000"}}}, "error"),
        ("sys_nice", {"nice": -5}, "error"),
        ("sys_resource", {"rlimits": {"nofile": 2000}}, "error"),
        ("sys_resource", {"oom-score-adjust": -900}, "warning"),
        ("net_raw", {"capabilities": ["net_raw", "kill"]}, "warning"),
    ],
)
def test_a_container_that_withholds_a_capability(doctor, capability, keys, level):
    under = ["prlimit", "--nofile=1000", "setpriv", f"--bounding-set=-{capability}"]
    finding = f"{level} one: *takes CAP_{capability.upper()}, which this process lacks => grant"
    doctor(one(**keys), under=under).expect("capabilities", finding)
    doctor(one(), under=under).expect("capabilities")


def test_an_ordinary_user(doctor):
    findings = doctor(one(user="root"), under=AS_USER)
    findings.expect("capabilities", "error one: running as another user*=> run the supervisor")
    findings.expect("sockets", "error *cannot create sockets below *Permission denied")
    doctor(one(user="70000"), under=AS_USER).expect("capabilities")


def test_a_user_namespace_without_the_id(doctor):
    findings = doctor(one(user="70000"), under=["unshare", "--map-root-user"])
    findings.expect("users", "error one: this user namespace has no uid 70000")


def test_a_zygotes_own_keys(doctor):
    storage = [{"mode": "default", "source": "/srv", "target": "/mnt"}]
    zygote = {"abi": 64, "allow-ids": {"no-such-user": "10000-19999"}, "storage": storage}
    zygote |= {"seapp-contexts": "/absent", "apps": {"seccomp": "/absent"}}
    under = ["unshare", "--map-root-user", "setpriv", "--bounding-set=-sys_admin"]
    findings = doctor({"services": {"z": {"zygote": zygote}}}, under=under)
    findings.expect("users", "warning z: the user no-such-user does", "warning z: *no uid 19999")
    findings.expect("capabilities", "warning z: mounting storage for apps takes CAP_SYS_ADMIN")
    findings.expect("selinux", "error z: */absent")
    findings.expect("seccomp", "error z: */absent")


def test_socket_directories(doctor, workdir):
    config = one(sockets={"s": {"user": "70000"}})
    doctor(config).expect("sockets")

    doctor(config, runtime_dir=workdir / ("x" * 80)).expect("sockets", "error *than the 107 bytes")

    (workdir / "run").touch()
    doctor(config).expect("sockets", "error *run is not a directory")

    (workdir / "closed").mkdir(0o700)
    doctor(config, runtime_dir=workdir / "closed/run").expect(
        "sockets", "error one: user 70000 cannot reach its socket*=> chmod o+x */closed"
    )

    (workdir / "closed").chmod(0o777)
    doctor(config, runtime_dir=workdir / "closed").expect("sockets", "warning *=> chmod o-w")

    script = f'mount -t tmpfs -o ro,mode=755 none {workdir}/closed && exec "$@"'
    read_only = ["unshare", "--mount", "sh", "-c", script, "-"]
    doctor(config, runtime_dir=workdir / "closed/run", under=read_only).expect(
        "sockets", "error *Read-only file system => mount a tmpfs"
    )


def test_a_named_cgroup_that_is_none(doctor, workdir):
    doctor({"supervisor": {"cgroup": workdir}}).expect("cgroups", "error *not a cgroup v2")


def test_a_named_cgroup_without_a_controller(doctor, cgroup):
    (cgroup / "below").mkdir()
    config = {"supervisor": {"cgroup": cgroup / "below"}}
    doctor({**config, **one()}).expect("cgroups")
    doctor({**config, **one(**{"memory-max": "1G"})}).expect("cgroups", "warning one: *the memory")
    doctor(config, under=AS_USER).expect("cgroups", "error *cannot use the cgroup")


def test_a_moved_installation_is_examined_where_it_is(workdir):
    shutil.copytree(tree.PREFIX, workdir / "moved", symlinks=True)
    (workdir / "moved/bin/zygote32").unlink()
    under = ["sh", "-c", f'shift; exec {workdir}/moved/bin/zygotectl "$@"', "-"]
    Findings("doctor", under=under).expect("program", "error *moved/bin/zygote32 does not exist")
