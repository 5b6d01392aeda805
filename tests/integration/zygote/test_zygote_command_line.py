"""app_process's command line: application mode, and a zygote under another init."""

import os
import re
import signal
import socket
import subprocess

import pytest

from harness import apps, procfs, tree, zygote
from harness.apps import probe
from harness.waiting import DEADLINE, wait_for


def run(bits, *words, **options):
    command = zygote.command(bits, *words, **options)
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE)


@pytest.fixture
def background():
    processes = []

    def start(command, **options):
        processes.append(subprocess.Popen(command, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.terminate()
        process.wait(DEADLINE)


def named(pids, name):
    return [pid for pid in pids if procfs.status(pid).get("Name") == name]


def test_application_mode(bits, background):
    result = run(bits, probe(bits), "arguments", "--zygote", runtime_options=["-cp", "x", "-Xa"])
    assert (result.returncode, result.stdout) == (0, "--zygote\0")
    assert run(bits, "--application", probe(bits), "exit", 9).returncode == 9
    assert f"pointer size {bits // 8}," in run(bits, "hello.so").stdout
    assert (run(bits, "/nowhere").returncode, run(bits, "/").returncode) == (127, 126)

    process = background(zygote.command(bits, "--nice-name=renamed", probe(bits)))
    wait_for(lambda: named([process.pid], "renamed"), "its new name")


def test_bad_usage():
    for words, status, reason in [
        ([], 2, "give --zygote or a target"),
        (["--zygote", "extra"], 2, "--zygote runs no target"),
        (["--zygote", "--pool=101"], 2, "--pool=101: expected a number from 0 to 100"),
        (["--zygote", "--allow-ids=daemon=0-9"], 2, "a range of ids without 0"),
        (["--zygote", "--storage=default:a:/b"], 2, "absolute paths"),
        (["--zygot"], 2, "unknown option --zygot"),
        (["--zygote"], 1, "no socket named zygote was passed"),
        (["--zygote", "--socket-name=/nowhere/z"], 1, "cannot bind the socket /nowhere/z"),
    ]:
        result = run(64, *words)
        assert result.returncode == status and reason in result.stderr


def test_a_socket_of_its_own(bits, workdir, background):
    path, pool = workdir / "own", workdir / "pool"
    with socket.socket(socket.AF_UNIX) as abandoned:
        abandoned.bind(str(path))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(workdir / "notify"))
        manager.settimeout(DEADLINE)
        command = zygote.command(bits, "--zygote", f"--socket-name={path}", f"--pool-socket={pool}")
        environment = zygote.environment(bits, NOTIFY_SOCKET=workdir / "notify")
        process = background(command, env=environment)
        assert manager.recv(64) == b"READY=1"

    assert "Address already in use" in run(bits, "--zygote", f"--socket-name={path}").stderr
    with zygote.Client(path) as client:
        assert client.ask_text("--get-pid") == str(process.pid)
    process.terminate()
    assert process.wait() == 0 and not path.exists() and not pool.exists()


@pytest.mark.parametrize("names", [["anything"], ["usap_pool_primary", "zygote.socket"]])
def test_socket_activation(bits, workdir, background, names):
    listen = [f"--listen={workdir / name}" for name in names]
    activator = ["systemd-socket-activate", *listen, "--fdname=" + ":".join(names)]
    process = background([*activator, *zygote.command(bits, "--zygote")])

    def connection():
        try:
            return zygote.Client(workdir / names[-1])
        except (FileNotFoundError, ConnectionRefusedError):
            return None

    with wait_for(connection) as client:
        assert procfs.parent(client.spawn(probe(bits))) == process.pid
        assert "LISTEN_" not in client.run(probe(bits), "environment").stdout


@pytest.mark.root
def test_it_forks_system_server_and_exits_with_it(start_zygote, bits):
    other_bits = 96 - bits
    secondary = start_zygote(other_bits, name="zygote_secondary").wait_ready()
    os.kill(secondary.pid, signal.SIGSTOP)
    primary = start_zygote(
        bits, "--start-system-server", "--system-server-user=80000",
        "--system-server-groups=1001,70002", "--system-server-capabilities=kill,CAP_SYS_NICE",
    ).wait_ready()  # fmt: skip

    (server,) = primary.children()
    wait_for(lambda: apps.read("net", "unix").count(str(secondary.address)) > 1, "its connection")
    assert "system_server" not in apps.read(server, "maps")
    os.kill(secondary.pid, signal.SIGCONT)

    def app_of(each):
        return wait_for(lambda: named(each.children(), f"example_app{each.bits}"), "an app")[0]

    first, second = app_of(primary), app_of(secondary)
    assert apps.read(server, "comm") == "system_server\n"
    assert apps.ids(server) == apps.ids(second) == (80000, 80000, [1001, 70002])
    assert set(apps.capabilities(server).values()) == {1 << 5 | 1 << 23}
    assert set(apps.capabilities(first).values()) == {0}
    primary.wait_log(f"the {other_bits}-bit app runs as pid {second}")
    assert str(tree.libdir(other_bits)) in apps.read(second, "maps")

    os.kill(second, signal.SIGKILL)
    wait_for(lambda: not procfs.exists(second), "it to be reaped")
    second = app_of(secondary)

    os.kill(server, signal.SIGKILL)
    assert primary.process.wait(DEADLINE) == 1
    assert f"system_server (pid {server}) killed by SIGKILL" in primary.log()
    apps.wait_gone(first, second)


def test_a_system_server_that_cannot_start(start_zygote, bits):
    failing = start_zygote(bits, "--start-system-server", "--system-server=/nowhere.so")
    assert failing.process.wait(DEADLINE) == 1
    assert "cannot start system_server: /nowhere.so" in failing.log()


def test_the_man_page_has_every_option():
    usage = subprocess.check_output([tree.BIN / "zygote64", "--help"], text=True)
    options = set(re.findall(r"^  (--[a-z-]+)", usage, re.MULTILINE))
    documented = set(re.findall(r"\*(--[a-z-]+)", (tree.SOURCE / "man/zygote.8.scd").read_text()))
    assert len(options) > 30 and options <= documented
