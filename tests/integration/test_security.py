"""The claims of docs/security.md that no other test makes, and the limits that it admits."""

import os
import re
import resource
import shutil
import signal
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from harness import apps, procfs, tree
from harness.apps import probe, started
from harness.puppet import ask, puppet, service
from harness.waiting import DEADLINE, wait_for
from harness.zygote import Client

pytestmark = pytest.mark.root

PERSON = 1000
AS_PERSON = {"user": PERSON, "group": PERSON, "extra_groups": []}
RLIMIT_LOCKS = 10


def test_each_claim_names_a_test_that_exists():
    page = (tree.SOURCE / "docs/security.md").read_text()
    rows = re.findall(r"^\| (?!Claim|---).*", page, re.MULTILINE)
    assert rows and all("::" in row for row in rows)
    for module, name in re.findall(r"`(\w+)::(\w+)`", "".join(rows)):
        (path,) = (tree.SOURCE / "tests").rglob(f"test_{module}.py")
        assert f"def test_{name}(" in path.read_text(), f"{module}::{name}"


def test_as_shipped_a_person_cannot_reach_a_zygote(supervise):
    supervisor = supervise(None, "--set=ro.zygote.system_user=70000").wait_booted()
    for bits in 64, 32:
        result = supervisor.ctl("run", "--abi", bits, "hello.so", cwd="/", **AS_PERSON)
        assert (result.stdout, "Permission denied" in result.stderr) == ("", True)
    system_server = supervisor.service("system_server")["pid"]
    assert apps.ids(system_server)[0] == 70000
    assert set(apps.capabilities(system_server).values()) == {0}


def test_an_app_gets_no_line_to_the_supervisor(boot, bits):
    supervisor = boot({"zygote": {"zygote": {"abi": bits, "pool": 1, "runtimes": ["python"]}}})
    with Client(supervisor.socket("zygote")) as client:
        pid = client.spawn("--setuid=10057", "--setgid=10057", probe(bits))
        variables = client.run(probe(bits), "environment").stdout
    wait_for(lambda: sorted(procfs.descriptors(pid)) == [0, 1, 2], "only stdio")
    assert "ZYGOTE_CONTROL_FD" not in variables


@pytest.mark.parametrize("options, uid", [([], "0"), (["--app-no-new-privileges"], "10057")])
def test_a_set_uid_program_brings_no_capability(start_zygote, workdir, options, uid):
    program = Path(shutil.copy("/bin/cat", workdir))
    os.chown(program, 0, 10057)
    program.chmod(0o4750)
    request = ["--setuid=10057", "--setgid=10057", program, "/proc/self/status"]
    status = start_zygote(64, *options).run(*request).stdout
    assert f"Uid:\t10057\t{uid}\t" in status
    assert f"CapPrm:\t{0:016x}" in status


def test_properties_are_public(boot):
    supervisor = boot({}, "--set=token=s3cret")
    assert supervisor.ctl("getprop", "token", **AS_PERSON).stdout == "s3cret\n"


def test_root_without_capabilities_is_still_obeyed(boot):
    supervisor = boot({"zygote": {"zygote": {"abi": 64}}})
    powerless = ["setpriv", "--bounding-set=-all", "--no-new-privs", tree.BIN / "zygotectl"]
    command = [*powerless, "--runtime-dir", supervisor.runtime_dir]

    status = subprocess.check_output([*command, "run", "/bin/cat", "/proc/self/status"], text=True)
    assert f"CapEff:\t{procfs.status(supervisor.pid)['CapEff']}" in status
    assert "NoNewPrivs:\t" + procfs.status(supervisor.pid)["NoNewPrivs"] in status
    subprocess.run([*command, "stop", "zygote"], check=True)


def test_a_lower_hard_limit_does_not_follow_a_client_that_has_gone(start_zygote):
    zygote = start_zygote(64).wait_ready()
    zygote.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: procfs.is_stopped(zygote.pid))
    client = zygote.connect(uid=PERSON, limits={resource.RLIMIT_NOFILE: (400, 400)})
    os.kill(client.peer_pid, signal.SIGKILL)
    os.waitpid(client.peer_pid, 0)
    client.peer_pid = None
    zygote.process.send_signal(signal.SIGCONT)

    pid = started(client.start(probe(64)))
    assert apps.ids(pid)[0] == PERSON
    assert apps.limit(pid, "Max open files") == apps.limit("self", "Max open files")


@pytest.mark.parametrize("user, state", [(80001, "starting"), (80000, "running")])
def test_a_copied_mark_speaks_only_for_a_service_of_the_same_user(supervise, user, state):
    services = {**puppet("mute", ready="notify", user=80000), **puppet("other", user=user)}
    supervisor = supervise({"services": services})
    supervisor.wait_state("other", "running")
    address = ask(supervisor, "mute", "os.environ['NOTIFY_SOCKET']")
    mark = int(apps.limit(supervisor.service("mute")["pid"], "Max file locks")[0])

    # Only an orphan is taken at its word.
    forge = f"lambda: __import__('resource').setrlimit({RLIMIT_LOCKS}, ({mark}, -1))"
    ask(supervisor, "other", f"orphan({forge}, lambda: notify('READY=1', {address!r}))")

    if state == "starting":
        supervisor.wait_log("ignoring notifications for mute")
    supervisor.wait_state("mute", state)


def test_a_service_cannot_name_a_stranger_as_its_main_process(boot):
    services = {**puppet("one", "notify('READY=1')", ready="notify", user=80000), "two": service()}
    supervisor = boot(services)
    pids = supervisor.pids()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as outsider:
        for pid in pids["two"], supervisor.pid, outsider.pid:
            ask(supervisor, "one", f"notify('MAINPID={pid}')")
            supervisor.wait_log(f"one names {pid} as its main process, which is not")
    assert supervisor.pids() == pids


def test_an_orphan_that_hides_ends_with_the_last_service_that_it_can_be_of(boot, workdir):
    # This holds up one of the supervisor's writers, which is older than the orphan too.
    obstacle = workdir / "boot.json.new"
    os.mkfifo(obstacle)
    services = {**puppet("one"), "two": service()}
    supervisor = boot(services, "--cgroup=none", "--state-dir", workdir)
    drop = f"lambda: __import__('resource').setrlimit({RLIMIT_LOCKS}, (5, -1))"
    slack = "lambda: open('/proc/self/timerslack_ns', 'w').write('70000')"
    pid = ask(supervisor, "one", f"orphan(os.setsid, {drop}, {slack})")
    supervisor.ctl("stop", "one", check=True)
    assert procfs.is_alive(pid)
    supervisor.ctl("stop", "two", check=True)
    assert not procfs.is_alive(pid)
    with open(obstacle, "r+b", buffering=0):
        obstacle.unlink(missing_ok=True)


def test_file_commands_refuse_a_link_at_the_end_of_a_path(boot, workdir):
    (workdir / "precious").write_text("kept")
    (workdir / "link").symlink_to("precious")
    before = (workdir / "precious").stat()
    verbs = ["write {0}/link x", "copy {0}/link {0}/copy", "chmod 0777 {0}/link"]
    verbs += ["chown 80000 {0}/link", "mkdir {0}/link 0777 80000"]
    boot({}, also={"triggers": [{"event": "init", "run": [x.format(workdir) for x in verbs]}]})

    assert (workdir / "precious").stat().st_ctime_ns == before.st_ctime_ns
    assert not (workdir / "copy").exists()


def connect_as_person(supervisor):
    client = socket.socket(socket.AF_UNIX)
    address = str(supervisor.runtime_dir / "bus")
    subprocess.run(["true"], preexec_fn=lambda: client.connect(address), check=True, **AS_PERSON)
    client.settimeout(DEADLINE)
    try:
        client.sendall(b"\0AUTH EXTERNAL %s\r\n" % str(PERSON).encode().hex().encode())
        if client.recv(100).startswith(b"OK"):
            return client
    except ConnectionError:
        pass
    client.close()
    return None


def test_a_stranger_cannot_use_up_the_private_socket(boot):
    supervisor = boot({"one": service()})
    clients = list(filter(None, [connect_as_person(supervisor) for _ in range(40)]))
    assert len(clients) == 32
    supervisor.ctl("stop", "one", check=True)
    for client in clients:
        client.close()


@pytest.mark.unsanitized
def test_a_strangers_message_is_limited_in_size(boot):
    supervisor = boot({})
    size = 8 << 20
    with connect_as_person(supervisor) as client, pytest.raises(ConnectionError):
        client.sendall(b"BEGIN\r\nl\1\0\1" + struct.pack("<III", 2 * size, 1, 0) + bytes(size))
    assert supervisor.status()["booted"]


FALSE_ZYGOTE = """#!/usr/bin/python3
import os, signal, socket
control = socket.socket(fileno=int(os.environ["ZYGOTE_CONTROL_FD"]))
stranger = int(os.environ["STRANGER"])
control.send(b"hello\\0")
for pid in stranger, os.getpid():
    socket.send_fds(control, [b"app\\0pid=%d\\0pidfd=0\\0" % pid], [os.pidfd_open(stranger)])
control.send(b"ready\\0")
signal.pause()
"""


def test_an_unprivileged_zygote_cannot_have_a_stranger_killed(boot, workdir):
    (workdir / "false-zygote").write_text(FALSE_ZYGOTE)
    (workdir / "false-zygote").chmod(0o755)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as stranger:
        false = {"zygote": {"abi": 64, "executable": workdir / "false-zygote"}}
        false["environment"] = {"STRANGER": stranger.pid}
        honest = {"zygote": {"abi": 64}}
        services = {"false": false, "honest": honest, "child": service(forked_by="honest")}
        supervisor = boot({name: {**keys, "user": 70000} for name, keys in services.items()})

        wait_for(lambda: supervisor.log().count("an app of false: No child processes") == 2)
        assert supervisor.service("child")["state"] == "running"
        assert supervisor.stop() == 0 and procfs.is_alive(stranger.pid)


def test_apps_share_their_zygotes_address_layout(start_zygote, bits):
    client = start_zygote(bits).connect()
    pids = [client.spawn(f"--setuid={uid}", probe(bits)) for uid in (10057, 10058)]
    first, second = (re.findall(r"^(\w+)-.*libc\.so", apps.read(x, "maps"), re.M) for x in pids)
    assert first and first == second


def test_an_emulated_app_has_a_thread_that_is_still_root(start_zygote, monkeypatch):
    monkeypatch.setattr(tree, "is_emulated", lambda bits: bits == 32)
    pid = start_zygote(32).connect().spawn("--setuid=10057", "--setgid=10057", probe(32))
    threads = os.listdir(f"/proc/{pid}/task")
    assert {procfs.status(f"{pid}/task/{x}")["Uid"].split()[1] for x in threads} == {"10057", "0"}


@pytest.mark.unsanitized
def test_a_socket_is_born_with_its_owner(boot):
    """With chown() and chmod() undone, it shows what an early client would have found."""
    strace = ["strace", "-D", "-e", "/ch(own|mod)", "-e", "inject=/ch(own|mod):retval=0"]
    sockets = {"s": {"user": 80000, "group": 80001, "mode": "0640"}}
    supervisor = boot({"a": service(sockets=sockets)}, under=strace)

    node = supervisor.socket("s").stat()
    assert (node.st_uid, node.st_gid, node.st_mode & 0o777) == (80000, 80001, 0o640)
