"""The Python module. Where subprocess has the same call, that gives the expected result."""

import errno
import gc
import importlib
import os
import select
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import apps, procfs, tree
from harness.apps import Gate, probe
from harness.waiting import DEADLINE, wait_for

pytestmark = pytest.mark.unsanitized  # it loads libzygote into Python

PYTHON = "/usr/bin/python3"
PIPE = subprocess.PIPE
EXAMPLE = tree.PREFIX / "share/zygote-supervisor/examples/system_server.py"


@pytest.fixture(scope="module")
def site():
    (marker,) = tree.PREFIX.glob("lib/python*/*/zygote/py.typed")
    return marker.parents[1]


@pytest.fixture
def zygote(site, workdir, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("ZYGOTE_RUNTIME_DIR", str(workdir))
    return importlib.import_module("zygote")


@pytest.fixture
def server(start_zygote):
    return start_zygote(64).wait_ready()


def outcome(function, args, options):
    try:
        return repr(function(args, **options))
    except subprocess.SubprocessError as error:
        return type(error), error.cmd, error.output, error.stderr
    except (OSError, ValueError, KeyError) as error:
        return type(error)


def test_it_gives_what_subprocess_gives(zygote, server, workdir):
    both = ["sh", "-c", r"printf 'o\r\n\351'; echo e >&2; exit 3"]
    extra = os.open(workdir / "extra", os.O_RDWR | os.O_CREAT)
    os.write(extra, b"passed")
    cases = [
        (both, {}),
        (both, {"check": True}),
        (both, {"encoding": "latin-1"}),
        (both, {"text": True, "errors": "replace"}),
        (both, {"capture_output": False, "stdout": PIPE, "stderr": subprocess.STDOUT}),
        (both, {"capture_output": False, "stdout": subprocess.DEVNULL, "stderr": PIPE}),
        (both, {"stdout": PIPE}),
        (["tee", "/dev/stderr"], {"input": bytes(range(256)) * 2000}),
        (["true"], {"input": b"unread" * 100_000}),
        (["cat"], {"input": "é\n", "encoding": "utf-16"}),
        (["cat"], {"input": b""}),
        ("kill -TERM $$", {"shell": True}),
        ("pwd; umask", {"shell": True}),
        ("pwd; umask", {"shell": True, "cwd": workdir, "umask": 0o27}),
        ("env", {"env": {"A": "1\n2", "B": b"\xff"}}),
        (["printenv", "ZYGOTE_RUNTIME_DIR"], {}),
        (["cat", f"/dev/fd/{extra}"], {"pass_fds": [extra]}),
        (["cat", f"/dev/fd/{extra}"], {}),
        (["no-such-command"], {}),
        ([workdir / "extra" / "below"], {}),
        (["true"], {"cwd": workdir / "missing"}),
        (["echo", "a\0b"], {}),
        (["true"], {"env": {"A=B": ""}}),
        (["true"], {"user": "no-such-user"}),
    ]
    for args, options in cases:
        options = {"capture_output": True, "timeout": DEADLINE, **options}
        expected, held = outcome(subprocess.run, args, options), procfs.descriptors(os.getpid())
        assert outcome(zygote.run, args, options) == expected, args
        assert procfs.descriptors(os.getpid()).keys() <= held.keys(), args
    for name in "call", "check_call", "check_output":
        for args in ["echo"], ["false"]:
            expected = outcome(getattr(subprocess, name), args, {})
            assert outcome(getattr(zygote, name), args, {}) == expected
    os.close(extra)


def test_a_conversation_timeouts_and_signals(zygote, server):
    with zygote.Popen([probe(64), "copy"], stdin=PIPE, stdout=PIPE, text=True, bufsize=1) as app:
        app.stdin.write("one\n")
        assert app.stdout.readline() == "one\n"
        assert app.poll() is None and procfs.parent(app.pid) == server.pid and app.way.preloaded
        with pytest.raises(zygote.TimeoutExpired):
            app.wait(0.01)
        app.terminate()
        while app.poll() is None:
            assert select.select([app], [], [], DEADLINE)[0]
    app.kill()
    assert (app.returncode, app.lost) == (-signal.SIGTERM, False)

    with zygote.Popen([probe(64), "catch"], stdout=PIPE) as app:
        assert select.select([app.stdout], [], [], DEADLINE)[0]
        with pytest.raises(zygote.TimeoutExpired) as caught:
            app.communicate(timeout=0.01)
        assert caught.value.output == b"ready\n"
        app.terminate()
        assert app.communicate(timeout=DEADLINE) == (b"ready\n15\n", None)

    with pytest.raises(zygote.TimeoutExpired):
        zygote.run([probe(64)], timeout=0.01)
    assert not server.children()


@pytest.mark.parametrize("text", [False, True])
def test_communicate_goes_on_where_readline_stopped(zygote, server, text):
    def converse(module):
        app = module.Popen(["printf", r"ready\nthe rest"], stdout=PIPE, text=text)
        return app.stdout.readline(), app.communicate(), app.stdout.closed, app.returncode

    assert converse(zygote) == converse(subprocess)


def test_it_chooses_a_zygote_and_says_why_it_cannot(zygote, server, start_zygote, workdir):
    second = start_zygote(32, name="zygote_secondary")
    for choice in {"abi": 32}, {"zygote": "zygote_secondary"}, {"address": second.address}:
        assert b"pointer size 4" in zygote.check_output("hello.so", **choice)
    assert zygote.explain(["touch", workdir / "ran"])[:3] == (False, False, None)
    assert not (workdir / "ran").exists()

    gate = Gate(workdir)
    for options, code, text in [
        ({"abi": "mips"}, errno.ENXIO, "mips"),
        ({"runtime_dir": workdir / "none"}, errno.ECONNREFUSED, "cannot connect"),
        ({"env": {"PROBE_GATE": gate.path}, "start_timeout": 0.05}, errno.ETIMEDOUT, "in time"),
        ({"pass_fds": [999]}, errno.EBADF, "999"),
    ]:
        with pytest.raises(OSError, match=text) as caught:
            zygote.Popen([probe(64)], **options)
        assert caught.value.errno == code
    with pytest.raises(FileNotFoundError) as caught:
        zygote.run(["no-such-command"])
    assert caught.value.filename == "no-such-command"
    with pytest.raises(TypeError, match="preexec_fn"):
        zygote.run(["true"], preexec_fn=print)
    with pytest.raises(ValueError, match="out of range"):
        zygote.run(["true"], user=2**32)


@pytest.mark.root
def test_another_user(zygote, server):
    ids = {"user": "nobody", "group": 80001, "extra_groups": ["tty", 70000]}
    assert zygote.check_output("id", **ids) == subprocess.check_output("id", **ids)


def test_a_tied_app_ends_with_its_popen_but_not_with_a_forked_copy(zygote, server):
    tied, free = zygote.Popen([probe(64)], tied=True), zygote.Popen([probe(64)])
    pids = tied.pid, free.pid
    if (child := os.fork()) == 0:
        del tied
        os._exit(0)
    os.waitpid(child, 0)
    zygote.check_call("true")
    assert tied.poll() is None
    del tied, free
    gc.collect()
    apps.wait_gone(pids[0])
    assert procfs.is_alive(pids[1])


def test_threads_and_a_lost_zygote(zygote, server):
    with ThreadPoolExecutor(4) as threads:
        echoes = threads.map(lambda n: int(zygote.check_output(["echo", str(n)])), range(40))
        assert list(echoes) == list(range(40))

        app = zygote.Popen([probe(64)])
        waits = [threads.submit(app.wait, DEADLINE) for _ in range(2)]
        run = threads.submit(zygote.run, [probe(64)], timeout=DEADLINE)
        wait_for(lambda: len(server.children()) == 2, "both apps")
        server.process.kill()
        server.process.wait()
        assert [each.result() for each in waits] == [-signal.SIGKILL] * 2 and app.lost
        assert isinstance(run.exception(), ConnectionError)


def test_ctrl_c_ends_a_run(zygote, server, site):
    command = f"import zygote; zygote.run([{str(probe(64))!r}, 'catch'])"
    environment = {**os.environ, "PYTHONPATH": site}
    with subprocess.Popen([PYTHON, "-c", command], env=environment, stdout=PIPE, cwd="/") as caller:
        assert caller.stdout.readline() == b"ready\n"
        caller.send_signal(signal.SIGINT)
        assert caller.wait(DEADLINE) == -signal.SIGINT
    wait_for(lambda: not server.children(), "the app to end")


def test_notifying_nobody(zygote, monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    assert (zygote.notify_ready(), zygote.notify_watchdog()) == (False, False)
    monkeypatch.setenv("WATCHDOG_USEC", "1500000")
    for pid, timeout in (os.getpid(), 1.5), (1, None):
        monkeypatch.setenv("WATCHDOG_PID", str(pid))
        assert zygote.watchdog_timeout() == timeout


def test_notifying_a_manager(zygote, workdir, monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", str(workdir / "notify"))
    with pytest.raises(FileNotFoundError):
        zygote.notify_ready()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(workdir / "notify"))
        assert zygote.notify_ready() and zygote.notify_watchdog()
        assert [manager.recv(99), manager.recv(99)] == [b"READY=1", b"WATCHDOG=1"]


def test_the_example_keeps_an_app_on_each_abi(boot, bits, site):
    def pids():
        found = {app["name"]: app["pid"] for app in supervisor.apps()}
        return found.keys() == {"app64", "app32"} and found

    primary = {"abi": bits, "runtimes": ["python"], "python": {"path": [site]}}
    supervisor = boot(
        {
            "zygote": {"zygote": primary},
            "other": {"zygote": {"abi": 96 - bits}},
            "system_server": {
                "forked-by": "zygote",
                "command": [EXAMPLE],
                "after": ["other"],
                "ready": "notify",
            },
        }
    )
    first = wait_for(pids, "an app on each ABI")
    os.kill(first["app32"], signal.SIGKILL)
    second = wait_for(lambda: pids() not in (False, first) and pids(), "a new app")
    assert second["app64"] == first["app64"]
    assert supervisor.service("system_server")["starts"] == 1
    assert len(EXAMPLE.read_text().splitlines()) <= 20
