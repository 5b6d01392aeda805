"""A Python app from a zygote, beside the same app run by python3."""

import os
import pty
import subprocess
import termios

import pytest

from harness.preloading import PLAIN_ENVIRONMENT, PYTHON, SITE_PACKAGES, STANDARD_LIBRARY
from harness.preloading import complete, make_venv, outcome, preloaded, run_alone, write_script
from harness.waiting import DEADLINE, wait_for
from harness.zygote import Client, parked_children

MODULES = ["json", "random", "logging", "tempfile", "multiprocessing", "subprocess", "json.tool"]

START_UP = """
    import locale, os, signal, site, sys, time
    print(sys.argv, sys.orig_argv[1:], sys.path, sys.executable, sys.prefix, __file__, __spec__)
    print(sorted(globals()), type(__loader__), sorted(os.environb.items()), os.getcwd())
    print(sys.flags, sys.warnoptions)
    print(sys.dont_write_bytecode, site.ENABLE_USER_SITE, site.USER_SITE, time.tzname)
    print(locale.setlocale(locale.LC_CTYPE), sys.getfilesystemencoding(), sys._getframe().f_back)
    print([signal.getsignal(number) for number in range(1, 32)], signal.pthread_sigmask(0, []))
    for each in sys.stdin, sys.stdout, sys.stderr:
        print(each, each.errors, each.line_buffering, each.write_through, type(each.buffer))
    import ctypes; ctypes.CDLL(None).puts(b"from C, in its place")
    print(ascii(sys.stdin.read()), "\\xe9")
"""

ENVIRONMENTS = [
    {},
    {"LANG": "C.UTF-8", "TZ": "AAA-3BBB", "HOME": "/nonexistent", "ODD": "\udcff=\n"},
    {"LC_ALL": "C", "PYTHONUNBUFFERED": "1", "PYTHONPATH": f"/a::b:{STANDARD_LIBRARY}"},
    {"LANG": "no_SUCH.UTF-8", "PYTHONIOENCODING": "latin1", "PYTHONDONTWRITEBYTECODE": "1"},
    {"PYTHONIOENCODING": ":replace", "PYTHONSAFEPATH": "1", "PYTHONNOUSERSITE": "1"},
]

SCRIPTS = {
    "traceback": "def f():\n    raise KeyError('k')\nf()",
    "syntax-error": "print(1 +)",
    "exit-code": "print('out'); raise SystemExit(7)",
    "exit-text": "import sys; sys.exit('why')",
    "exit-overflow": "print('out'); raise SystemExit(2**64)",
    "exit-text-without-stderr": "import sys; sys.stderr = None; sys.exit('why')",
    "exit-text-with-stderr-closed": "import sys; sys.stderr.close(); sys.exit('why')",
    "interrupt": "import signal; signal.raise_signal(signal.SIGINT)",
    "flush-fails": "import os; print('lost'); os.dup2(os.open('/dev/full', os.O_WRONLY), 1)",
    "threads-then-atexit": """
        import atexit, threading
        atexit.register(print, "atexit")
        main = threading.main_thread()
        print(main is threading.current_thread(), main.native_id == threading.get_native_id())
        threading.Thread(target=lambda: (main.join(), print("thread"))).start()
    """,
    "unclosed-file": """
        import json
        json.kept = open(1, "w", closefd=False)
        json.kept.write("flushed at exit")
    """,
    "finaliser": """
        class Noisy:
            def __del__(self):
                print("finalised", NAME)
        NAME, noisy = "with its globals", Noisy()
    """,
    "finaliser-behind-a-callback": """
        import signal
        out = open(1, "w", closefd=False)
        out.write("flushed at exit")
        signal.signal(signal.SIGUSR1, lambda *_: out)
    """,
    "daemon-thread": """
        import sys, threading
        class Noisy:
            def __del__(self):
                print(sys.is_finalizing())
        noisy = Noisy()
        threading.Thread(target=threading.Event().wait, daemon=True).start()
    """,
    "replaced-stdout": "import io, sys; print('first'); sys.stdout = io.StringIO(); print('lost')",
    "logging-and-tempfile": """
        import logging, tempfile
        logging.warning("to stderr, in %s", tempfile.gettempdir())
    """,
    "subprocess": """
        import os, subprocess
        os.environ["ADDED"] = "1"
        print(subprocess.run(["/usr/bin/env"], capture_output=True))
    """,
    "multiprocessing": """
        import multiprocessing
        def square(n):
            print(n * n)
        if __name__ == "__main__":
            for method in "fork", "spawn", "forkserver":
                worker = multiprocessing.get_context(method).Process(target=square, args=[3])
                worker.start()
                worker.join()
    """,
}


@pytest.fixture(scope="module", params=[(64, 1), (32, 0)], ids=["64-bit-pool", "32-bit"])
def zygote(request):
    bits, pool = request.param
    settings = {"pool": pool, "preload": {"python": MODULES}}
    with preloaded(bits, settings, {"ONLY_IN_ZYGOTE": "1", "PYTHONPATH": "/zygote"}) as started:
        started.bits = bits
        yield started


def assert_same(zygote, argv, python=PYTHON, **options):
    module = str(argv[0]).partition("python:")[2]
    expected = complete([python, *(["-m", module] if module else argv[:1]), *argv[1:]], **options)
    assert expected.stdout or expected.stderr
    assert outcome(zygote.run(*argv, **options)) == outcome(expected)
    return expected.stdout.decode(errors="replace")


@pytest.mark.parametrize("environment", ENVIRONMENTS, ids=lambda each: "+".join(each))
def test_start_up(zygote, workdir, environment):
    (workdir / "real").mkdir()
    write_script(workdir / "real", START_UP)
    (workdir / "link.py").symlink_to("real/app.py")
    write_script(workdir, "import sys; print('json' in sys.modules)", "warm.py")

    options = {"cwd": workdir, "env": environment}
    assert_same(zygote, ["./link.py", "", "-x", b"\xff\n"], input=b"in\xfe\r\n", **options)
    assert zygote.output("warm.py", **options) == "True\n"


PREPARED_LATE = """
    import os, site, sys
    late = set()
    def note(what):
        if "REQUESTED" in os.environ:  # and not rehearsed by a parked child
            late.add(what)
    sys.addaudithook(lambda event, given: event == "open" and given[0] in (0, 1) and note(given[0]))
    find = site.getusersitepackages
    site.getusersitepackages = lambda: (unsettled.append(1), find())[1]
    unsettled = []
"""


@pytest.mark.parametrize(
    "more, stdin, late",
    [
        ({}, os.devnull, "[] 1"),
        ({"HOME": "/elsewhere"}, os.devnull, "[] 2"),
        ({"PYTHONPATH": "lib"}, os.devnull, "[] 2"),
        ({"PYTHONIOENCODING": "latin1"}, os.devnull, "[0, 1] 1"),
        ({}, __file__, "[0] 1"),
    ],
)
def test_a_parked_child_has_prepared_the_likeliest_request(workdir, more, stdin, late):
    write_script(workdir / "lib", PREPARED_LATE, "watcher.py")
    write_script(workdir, START_UP)
    settings = {"pool": 1, "preload": {"python": ["watcher"]}}
    environment = {"HOME": "/nonexistent", "LANG": "C.UTF-8", "PYTHONPATH": str(workdir / "lib")}
    given = environment | more | {"REQUESTED": "1"}
    show = "import watcher; print(sorted(watcher.late), len(watcher.unsettled))"

    def run(start, *argv):
        wait_for(lambda: parked_children(zygote.status()["pid"]))
        with open(stdin) as file:
            return start(argv, cwd=workdir, env=given, input=None, stdin=file).stdout

    def in_zygote(argv, **options):
        return zygote.run(*argv, **options)

    with preloaded(64, settings, environment) as zygote:
        assert run(in_zygote, PYTHON, "-c", show) == f"{late}\n".encode()
        assert run(in_zygote, PYTHON, "app.py") == run(complete, PYTHON, "app.py")


@pytest.mark.parametrize("name", SCRIPTS)
def test_behaviour(zygote, workdir, name):
    environment = {**PLAIN_ENVIRONMENT, "TMPDIR": str(workdir)}
    assert_same(zygote, [write_script(workdir, SCRIPTS[name])], cwd=workdir, env=environment)


def test_c_objects_are_released_at_exit(zygote, workdir):
    source = """
        import signal, sqlite3
        database = sqlite3.connect("db")
        database.executescript("pragma journal_mode = wal; create table t(x)")
        signal.signal(signal.SIGUSR1, lambda *_: database)
    """
    zygote.output(write_script(workdir, source), cwd=workdir)
    assert sorted(os.listdir(workdir)) == ["app.py", "db"]


def test_modules(zygote, workdir):
    (workdir / "package").mkdir()
    source = "import sys; print(sys.argv, sys.orig_argv[1:], sys.path[0], __spec__.name); 1 / 0"
    write_script(workdir / "package", source, "__main__.py")
    assert_same(zygote, ["python:package", "arg"], cwd=workdir)
    assert_same(zygote, ["python:json.tool", "--compact"], input=b'{"preloaded": 1}')


def test_a_terminal_is_line_buffered(zygote, workdir):
    write_script(workdir, "import sys; sys.exit(3 if sys.stdout.line_buffering else 4)")
    master, slave = pty.openpty()
    with open(master), open(slave) as terminal:
        command = [*zygote.command, workdir / "app.py"]
        assert subprocess.call(command, stdout=terminal, env={}, timeout=DEADLINE) == 3


def test_user_site_directory(zygote, workdir):
    packages = workdir / ".local" / SITE_PACKAGES
    packages.mkdir(parents=True)
    write_script(packages, "print('customised')", "usercustomize.py")
    write_script(workdir, "import sys; print(sys.path)")
    assert str(packages) in assert_same(zygote, ["app.py"], cwd=workdir, env={"HOME": workdir})


def test_what_cannot_be_changed_gets_a_new_interpreter(zygote, workdir):
    write_script(workdir, "import sys; print(sys.flags.optimize, sys.maxsize, sys.argv)")
    output = zygote.output("app.py", "--x", cwd=workdir, env={"PYTHONOPTIMIZE": "2"})
    assert output == f"2 {2 ** (zygote.bits - 1) - 1} ['app.py', '--x']\n"

    write_script(workdir, "import sys; print(sys.getfilesystemencoding())")
    environment = {"LC_ALL": "C", "PYTHONUTF8": "0"}
    assert assert_same(zygote, ["app.py"], cwd=workdir, env=environment) == "ascii\n"


def test_missing_and_unrunnable(zygote, workdir):
    (workdir / "folder.py").mkdir()
    for target, status in ("none.py", 127), ("python:none", 127), ("folder.py", 126):
        result = zygote.run(target, cwd=workdir)
        assert (result.returncode, target.encode() in result.stderr) == (status, True)


def test_the_heap_is_frozen_and_secrets_differ(zygote, workdir):
    source = """
        import gc, multiprocessing, random
        assert gc.get_freeze_count() > 5000
        print(random.random(), multiprocessing.current_process().authkey.hex())
    """
    write_script(workdir, source)
    assert len({word for _ in range(3) for word in zygote.output(workdir / "app.py").split()}) == 6


def test_readline_fits_the_terminal(workdir):
    """What is echoed as a long line is edited depends on the terminal's type and width."""
    write_script(workdir, "import readline; print(ascii(input('> ')))")
    write_script(workdir, "print(ascii(input('> ')))", "plain.py")
    keys = "\xe9".encode() + b"0123456789" * 5 + b"\x01<\x1b[C\x1b[3~\r"
    environment = {**PLAIN_ENVIRONMENT, "TERM": "xterm", "LANG": "C.UTF-8"}

    def screen(command):
        master, slave = pty.openpty()
        termios.tcsetwinsize(master, (10, 30))
        streams = {"stdin": slave, "stdout": slave, "stderr": slave}
        with subprocess.Popen(command, cwd=workdir, env=environment, **streams):
            os.close(slave)
            shown = b""
            while not shown.endswith(b"> "):
                shown += os.read(master, 1024)
            os.write(master, keys)
            while not shown.endswith(b"'\r\n"):
                shown += os.read(master, 1024)
        os.close(master)
        return shown

    with preloaded(64, {"preload": {"python": ["readline"]}}) as zygote:
        assert zygote.explain("app.py", cwd=workdir, env=environment).startswith("preloaded")
        assert screen([*zygote.command, "app.py"]) == screen([PYTHON, "app.py"])
        assert b"\\x01<" in screen([*zygote.command, "plain.py"])


@pytest.mark.unsanitized  # numpy leaks as it is imported
@pytest.mark.parametrize("pool", [0, 2])
def test_numpy_with_threaded_openblas(workdir, pool):
    source = """
        import sys
        numpy = sys.modules["numpy"]
        assert __import__("os").environ["OPENBLAS_NUM_THREADS"] == "2"
        assert "openblas" in open("/proc/self/maps").read()
        print(numpy.random.random(), (numpy.ones((300, 300)) @ numpy.ones((300, 300))).sum())
    """
    write_script(workdir, source)
    settings = {"pool": pool, "preload": {"python": [{"name": "numpy", "required": True}]}}
    with preloaded(64, settings, {"OPENBLAS_NUM_THREADS": "2"}) as zygote:
        draws, sums = zip(*(zygote.output(workdir / "app.py").split() for _ in range(4)))
    assert (len(set(draws)), set(sums)) == (4, {"27000000.0"})


def test_a_preloaded_class_may_be_unhashable(workdir):
    write_script(workdir, "x = type('Odd', (type,), {'__hash__': None})('A', (), {})()", "odd.py")
    options = [f"--python-path={workdir}", "--preload-required=python:odd"]
    assert run_alone(64, *options, "python:odd").returncode == 0


def test_what_a_preloaded_module_set_up(workdir, bits):
    source = """
        import os, signal, sys
        print("imported as", os.geteuid())
        stream = sys.stdout
        signal.signal(signal.SIGUSR1, lambda *_: print("handler", file=stream))
        os.register_at_fork(after_in_child=lambda: seen.append("forked"))
        seen = []
    """
    write_script(workdir, source, "mine.py")
    write_script(workdir, "import mine, signal; signal.raise_signal(10); print(mine.seen)")
    settings = {"python": {"path": [workdir]}, "preload": {"python": ["mine"]}}
    with preloaded(bits, settings) as zygote:
        assert zygote.output(workdir / "app.py") == "handler\n['forked']\n"
        zygote.supervisor.wait_log("imported as 65534")
    assert not (workdir / "__pycache__").exists()


@pytest.mark.parametrize(
    "source, reason",
    [
        ("raise SystemExit('no')", "SystemExit: no"),
        ("kept = open(__file__)", "descriptor open on"),
        ("import threading as t; t.Thread(target=t.Event().wait).start()", "thread running"),
    ],
)
def test_a_bad_module_is_named(workdir, source, reason):
    write_script(workdir, source, "bad.py")
    result = run_alone(64, f"--python-path={workdir}", "--preload-required=python:bad", "true")
    assert result.returncode != 0
    assert "python bad: " in result.stderr.decode() and reason in result.stderr.decode()


@pytest.fixture
def venv(workdir):
    packages = make_venv(workdir / "venv") / SITE_PACKAGES
    write_script(packages, "import os; importer = os.getpid()", "inside.py")
    write_script(workdir, "import inside, os; print(inside.importer == os.getpid())", "who.py")
    write_script(workdir, "import sys; print(sys.prefix, sys.executable, sys.path)")
    return workdir / "venv"


def test_preloading_from_a_virtual_environment(workdir, venv, bits):
    with preloaded(bits, {"python": {"venv": venv}, "preload": {"python": ["inside"]}}) as zygote:
        assert_same(zygote, [workdir / "app.py"], python=venv / "bin/python3")
        assert zygote.output(workdir / "who.py", env={"VIRTUAL_ENV": venv}) == "False\n"


def test_the_callers_virtual_environment(zygote, workdir, venv):
    options = {"env": {"VIRTUAL_ENV": venv}}
    assert_same(zygote, [workdir / "app.py"], python=venv / "bin/python3", **options)
    assert zygote.output(workdir / "who.py", **options) == "True\n"


def test_apps_of_a_child_zygote_differ_too(start_zygote, workdir):
    write_script(workdir, "import random; print(random.random())")
    zygote = start_zygote(64, "--preload=python:random")
    name = f"{workdir}/child"
    ids = ["--setuid=90000", "--setgid=90000"]
    ranges = ["--abi-list=any", "--uid-range-start=90000", "--uid-range-end=90009"]
    child = ["--start-child-zygote", "Child", f"--zygote-socket={name}", *ranges]
    assert zygote.connect().spawn(*ids, *child) > 0
    with Client(f"@{name}") as client:
        draws = [float(client.run(*ids, workdir / "app.py").stdout) for _ in range(2)]
    assert draws[0] != draws[1]


def test_a_runtime_that_is_absent_says_why(workdir):
    assert b"no python runtime" in run_alone(64, "python:json").stderr
    result = run_alone(64, f"--python-venv={workdir}", "python:json")
    assert os.fsencode(workdir) + b" is not a virtual environment" in result.stderr
