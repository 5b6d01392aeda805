"""The shipped policy module, on Debian's policy, under an enforcing kernel. One boot serves all."""

import json
import re
import shlex
import shutil
import subprocess

import pytest

from deployed import IS_ON_BUS, MANAGER, UNIT, configure, install
from harness import java, tree
from machines import images
from machines.machine import wait_for
from machines.virtual import VirtualMachine

pytestmark = pytest.mark.xdist_group("selinux")

MODULE = tree.PREFIX / "share/zygote-supervisor/selinux"
SEAPP_CONTEXTS = "/usr/local/etc/zygote-supervisor/seapp_contexts"
OWN_LABEL = "/bin/cat /proc/self/attr/current"
PROBE_JAR = "/usr/local/share/probe.jar"
CLASS_LIST = "/usr/local/share/preloaded-classes"
# It exists, and nothing here may become it.
FORBIDDEN = "system_u:system_r:init_t:s0"

# Starts an app as the uid that comes first, and relays its output. A refusal goes to stdout.
RUN_AS = """\
import sys
sys.path.insert(0, "/opt/source/tests/integration")
from harness.zygote import STARTED, Client
socket, uid, *request = sys.argv[1:]
client = Client(f"/run/zygote-supervisor/socket/{socket}")
answer = client.start(f"--setuid={uid}", f"--setgid={uid}", *request, fds=[0, 1, 2])
print(f"[{client.wait(answer.pid)}]" if answer.kind == STARTED else f"{answer.pid}: {answer.text}")
"""
JAVA_ZYGOTE = {
    "abi": 64,
    "limits": {"start-timeout": "10min"},
    # It may not write to /tmp, and an emulated processor is better off without the compilers.
    "java": {"pool": 1, "options": ["-XX:-UsePerfData", "-Xint"]},
    "preload": {"java-classes": [{"name": CLASS_LIST, "required": True}]},
}
CLIENT = "ZYGOTE_TEST_PREFIX=/usr/local python3 -S /opt/run-as.py"


def label_files(root):
    """Here, as attributes that the disk image takes over: an emulated processor needs minutes."""
    script = (
        "mount -t proc -o ro proc proc && "
        "chroot . setfiles -m -e /proc /etc/selinux/default/contexts/files/file_contexts /"
    )
    command = [*images.HARMLESS, "unshare", "--mount", "sh", "-c", script]
    subprocess.run(command, cwd=root, check=True)


def add_java(root):
    """This machine's, without what only a compiler needs."""
    unused = shutil.ignore_patterns("jmods", "man", "docs", "legal", "*.zip", "*.sym", "*nocoops*")
    home = root / java.JDK.relative_to("/")
    shutil.copytree(java.JDK, home, ignore=unused, ignore_dangling_symlinks=True)
    with java.built("probe.Probe") as directory:
        shutil.copy(directory / "probe.jar", root / PROBE_JAR[1:])
    (root / CLASS_LIST[1:]).write_text("java.util.TreeMap\n")


@pytest.fixture(scope="module")
def system():
    with VirtualMachine(images.with_policy(MODULE)) as machine:
        install(machine)
        machine.add_tests()
        (machine.root / "opt/run-as.py").write_text(RUN_AS)
        (machine.root / SEAPP_CONTEXTS[1:]).write_text(
            (MODULE / "seapp_contexts").read_text()
            + "user=_app name=forbidden domain=init_t level=s0\n"
            + "user=_app name=unknown domain=no_such_t\n"
        )
        add_java(machine.root)
        label_files(machine.root)
        machine.boot("security=selinux enforcing=1")
        assert machine.run("cat /sys/fs/selinux/enforce") == "1"

        sleeper = {"command": "/bin/sleep 1d"}
        barred = {**sleeper, "selinux-label": FORBIDDEN, "disabled": True, "restart": "never"}
        services = {
            "zygote": {"zygote": {"pool": 1, "runtimes": ["python"], "apps": {"seccomp": "app"}}},
            "zygote_secondary": {"zygote": {"warm-restart": True}},
            "java": {"zygote": JAVA_ZYGOTE, "disabled": True, "start-timeout": "10min"},
            "executed": sleeper,
            "forked": {**sleeper, "forked-by": "zygote_secondary"},
            "executed-barred": barred,
            "forked-barred": {**barred, "forked-by": "zygote_secondary"},
        }
        configure(machine, {"properties": {"ro.zygote.system_user": 900}, "services": services})
        try:
            machine.run(f"sysctl kernel.printk_ratelimit=0; systemctl start {UNIT}")
            yield machine
        finally:
            if machine.process.poll() is None:
                print(machine.run(f"journalctl -n 60 --unit {UNIT}; dmesg | grep avc: || true"))


@pytest.fixture(params=["zygote", "zygote_secondary"])
def run_as(request, system):
    def run(uid, command):
        # An app with categories cannot use a pipe that has all of them.
        script = f": | {CLIENT} {request.param} {uid} {command} 2>&1 | cat"
        return system.run(f"runcon --range s0 sh -c {shlex.quote(script)}").replace("\0", " ")

    return run


def domain_of(system, pid):
    return system.run(f"cat /proc/{pid}/attr/current").split(":")[2]


def apps(system):
    listing = json.loads(system.run("zygotectl ps --json"))
    return {app["name"]: app["pid"] for app in listing["apps"]}


def denials(system):
    return system.run("dmesg | grep 'avc: .* scontext=[^ ]*:zygote_' || true").splitlines()


def test_each_process_is_in_its_own_domain(system):
    # system_server is ready after two seconds, with or without its apps.
    wait_for(lambda: len(apps(system)) == 2, "system_server's apps")
    pids = {**system.pids(), **apps(system), "supervisor": system.unit("MainPID")}
    assert {name: domain_of(system, pid) for name, pid in pids.items() if pid} == {
        "supervisor": "zygote_supervisor_t",
        "zygote": "zygote_t",
        "zygote_secondary": "zygote_t",
        "system_server": "zygote_system_server_t",
        "example_app64": "zygote_user_app_t",
        "example_app32": "zygote_user_app_t",
        "executed": "zygote_service_t",
        "forked": "zygote_user_app_t",
    }
    assert "enforcing" in system.run("zygotectl status")


def test_apps_get_categories_from_their_uid(run_as):
    role = "system_u:system_r"
    assert run_as(10057, OWN_LABEL) == f"{role}:zygote_app_t:s0:c57,c256,c512,c768 [0]"
    assert run_as(190300, OWN_LABEL) == f"{role}:zygote_isolated_app_t:s0:c44,c257,c513,c768 [0]"


def test_ordinary_work_is_denied_nothing(system):
    script = shlex.quote("import json; print(open('/proc/self/attr/current').read())")
    system.run(f"echo {script} >/usr/local/share/app.py")
    assert ":zygote_user_app_t:" in system.run("cd /; zygotectl run /usr/local/share/app.py | cat")
    assert "pointer size 4" in system.run("cd /; zygotectl run --abi 32 hello.so | cat")
    on_terminal = shlex.quote("zygote-run sh -c 'echo seen >/dev/tty'")
    assert "seen" in system.run(f"cd /; script --quiet --return --command {on_terminal} /dev/null")
    system.run("zygotectl kill --signal KILL zygote_secondary")
    system.wait_running("system_server", 2)
    system.wait_running("forked", 2)
    services = system.services()
    domains = [domain_of(system, services[name]["pid"]) for name in ("zygote_secondary", "forked")]
    assert domains == ["zygote_t", "zygote_user_app_t"]
    assert "warm start" in system.run("zygotectl events"), services["zygote_secondary"]["cause"]
    system.run(f"systemctl reload {UNIT}; zygotectl setprop persist.test 1")
    system.wait_until(IS_ON_BUS)
    assert system.run(f"busctl get-property {MANAGER} Booted") == "b true"
    assert denials(system) == []


def test_a_crash_is_traced_and_denied_nothing(system, run_as, request):
    bits = 64 if request.node.callspec.params["run_as"] == "zygote" else 32
    crasher = "/usr/local" / tree.fixture("crasher.so", bits).relative_to(tree.PREFIX)
    before = denials(system)

    run_as(10001, f"--nice-name=crasher{bits} {crasher}")

    newest = f"$(zygotectl crashes | awk '/crasher{bits}/ {{print $1}}')"
    system.wait_until(f"zygotectl crashes | grep -q crasher{bits}")
    assert "store_nowhere" in system.run(f"zygotectl crashes {newest}"), denials(system)
    assert denials(system) == before


def test_a_waiting_vm_has_the_label_of_its_app(system):
    before = denials(system)
    system.run("zygotectl start java")
    run = f"{CLIENT} java 10057 -jar {PROBE_JAR} exit </dev/null 2>&1 | cat"
    run = f"runcon --range s0 sh -c {shlex.quote(run)}"

    assert system.run(run) == "initialised with null\n[7]", denials(system)
    wait_for(lambda: system.services()["java"]["facts"].get("java-pool") == "1", "a waiting VM")
    vm = system.run("pgrep spare-vm")
    labels = system.run(f"cat /proc/{vm}/task/*/attr/current").split("\0")[:-1]
    assert set(labels) == {"system_u:system_r:zygote_app_t:s0:c57,c256,c512,c768"}
    assert "/run/zygote-supervisor/java/" in system.run(f"cat /proc/{vm}/maps")

    assert system.run(run) == "initialised with null\n[7]"
    assert system.services()["java"]["slow_starts"] == {"no-waiting-vm": 1}
    system.run("zygotectl stop java")
    assert denials(system) == before


def test_a_unit_is_started_probed_killed_and_stopped(system):
    lines = "[Service]\nExecStart=/bin/sleep 1d\nRestart=always\nUser=person"
    system.write("/etc/systemd/system/test.service", lines)
    system.write("/etc/systemd/system/peer.socket", "[Socket]\nListenStream=8080\nAccept=yes")
    system.write("/etc/systemd/system/peer@.service", "[Service]\nExecStart=/bin/true")
    system.run("systemctl start peer.socket")
    probe = {"connect": "127.0.0.1:8080", "every": "1h", "timeout": "1min"}
    services = {"unit": {"unit": "test.service", "ready": "probe", "probe": probe}}
    path = "/usr/local/etc/zygote-supervisor/config.yaml.d/unit.yaml"
    system.write(path, json.dumps({"version": 1, "services": services}))
    system.run("zygotectl reload; zygotectl start unit; zygotectl kill unit")
    system.wait_running("unit", 2)
    system.run("zygotectl stop unit")
    assert not system.succeeds("systemctl is-active test.service")
    assert denials(system) == []


def test_categories_keep_apps_apart(system, run_as):
    """Ordinary permissions let anybody read this file."""
    system.run(f"{CLIENT} zygote 10057 /bin/sleep 1d </dev/null &>/dev/null &")
    pid = system.run("until pgrep --newest --uid 10057 sleep; do sleep 0.1; done")
    assert run_as(10057, f"/bin/head -1 /proc/{pid}/status") == "Name:\tsleep\n[0]"
    assert "Permission denied" in run_as(10058, f"/bin/head -1 /proc/{pid}/status")


@pytest.mark.parametrize(
    "name, cause", [("forbidden", "Permission denied"), ("unknown", "has no such context")]
)
def test_a_forbidden_transition_gives_an_error_and_no_process(system, run_as, name, cause):
    answer = run_as(10099, f"--nice-name={name} /bin/echo it ran")
    assert answer.startswith("-1: cannot set the SELinux label system_u:system_r:")
    assert cause in answer and "it ran" not in answer
    system.run("while pgrep --uid 10099; do sleep 0.1; done")


@pytest.mark.parametrize("name", ["executed-barred", "forked-barred"])
def test_a_service_with_a_forbidden_label_fails(system, name):
    assert not system.succeeds(f"zygotectl start {name}")
    service = system.services()[name]
    assert (service["state"], service["pid"]) == ("failed", 0)
    assert "Permission denied" in service["reason"]


def test_an_app_cannot_control_the_supervisor(system, run_as):
    """Not even as root, which the supervisor itself would obey."""
    assert "Permission denied" in run_as(0, "/usr/local/bin/zygotectl stop executed")
    assert system.services()["executed"]["state"] == "running"


def test_an_app_cannot_change_an_archive(system, run_as):
    """Not even as root, who owns it."""
    system.run("mkdir -p -Z /run/zygote-supervisor/java")
    assert "Permission denied" in run_as(0, "/bin/touch /run/zygote-supervisor/java/own.jsa")


def test_no_label_means_no_process(system):
    report = system.attempt("zygotectl doctor")[1]
    assert set(re.findall(r"^(\w+) +selinux ", report, re.MULTILINE)) == {"ok"}
    system.run(f"mv {SEAPP_CONTEXTS} /root; chcon -t bin_t /usr/local/bin/zygote32")
    report = system.attempt("zygotectl doctor")[1]
    assert "zygote: it has no labels for its children" in report
    assert "zygote32 is labelled system_u:object_r:bin_t:s0, not zygote_exec_t" in report

    system.run("zygotectl stop system_server; zygotectl restart zygote")
    status, output, errors = system.attempt("cd /; zygotectl run --abi 64 hello.so")
    assert (status != 0, output) == (True, "")
    assert "SELinux is enforcing, and there is no label" in errors


def test_a_service_cannot_reboot_but_a_crash_limit_can(system):
    """Last, because it ends the guest."""
    limit = {"crashes": 1, "then": {"reboot": "bootloader"}}
    restart = {"when": "on-failure", "limit": limit}
    rebel = {"command": "/bin/systemctl reboot", "restart": restart, "disabled": True}
    configure(system, {"services": {"rebel": rebel}})
    system.run("zygotectl reload")

    def has_rebooted():
        return re.search("reboot: Restarting system.*\n", system.console_tail())

    system.send("zygotectl start --no-wait rebel")
    said = wait_for(has_rebooted)[0]
    system.halt()
    assert "with command 'bootloader'" in said
