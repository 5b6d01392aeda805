"""An app finalises what it made and flushes what it wrote. What the zygote made is the zygote's."""

import contextlib
import os
import subprocess

import pytest

from harness.preloading import PYTHON, preloaded, run_alone, write_script

IMPORTS = "import mine, os, sys"
MAKES_THINGS = """
    import atexit, os, shutil, tempfile, weakref
    def note(text):
        with open(f"{OUT}/log", "a") as log:
            print(text, file=log)
    class Noisy:
        def __del__(self, note=note):
            note("finalised")
    first = tempfile.mkdtemp(dir=OUT)
    atexit.register(shutil.rmtree, first)
    second = tempfile.TemporaryDirectory(dir=OUT)
    paths = [first, second.name]
    atexit.register(lambda: note("atexit"))
    noisy = Noisy()
    weakref.finalize(Noisy, note, "weakref")
"""


@pytest.fixture
def out(workdir):
    """Where the preload's user can write."""
    (workdir / "out").mkdir()
    (workdir / "out").chmod(0o777)
    return workdir / "out"


@pytest.fixture
def preload(workdir, out):
    @contextlib.contextmanager
    def start(source, bits=64):
        write_script(workdir / "lib", f"\n    OUT = '{out}'" + source, "mine.py")
        settings = {"python": {"path": [workdir / "lib"]}, "pool": 1}
        settings["preload"] = {"python": [{"name": "mine", "required": True}]}
        settings["preload"]["allow-descriptors"] = [f"{out}/*"]
        with preloaded(bits, settings) as zygote:

            def run(text, afresh=False):
                argv = [PYTHON, "-Oc", text] if afresh else [PYTHON, "-c", f"{IMPORTS}\n{text}"]
                assert zygote.explain(*argv).startswith("fresh" if afresh else "preloaded")
                result = zygote.run(*argv)
                assert (result.stderr, result.returncode) == (b"", 0)
                return result.stdout.decode()

            yield run

    return start


def test_what_the_zygote_made_lasts_as_long_as_it_does(preload, out, bits):
    daemon = "import threading as t; t.Thread(target=t.Event().wait, daemon=True).start()"
    endings = ["", "del mine.second, mine.noisy", daemon, "import gc; gc.unfreeze()", "sys.exit()"]
    with preload(MAKES_THINGS, bits) as run:
        run("", afresh=True)
        for ending in endings:
            assert run(f"print(*map(os.path.isdir, mine.paths))\n{ending}") == "True True\n"
        assert len(os.listdir(out)) == 2
    assert os.listdir(out) == ["log"]
    assert sorted((out / "log").read_text().split()) == ["atexit", "finalised", "weakref"]


@pytest.mark.parametrize("flags", [[], ["-O"]], ids=["in place", "afresh"])
def test_with_no_server_it_is_all_cleaned_up_too(workdir, out, flags):
    write_script(workdir / "lib", f"\n    OUT = '{out}'" + MAKES_THINGS, "mine.py")
    options = [f"--python-path={workdir}/lib", "--preload-required=python:mine"]
    assert run_alone(64, *options, "python3", *flags, "-c", "").stderr == b""
    assert os.listdir(out) == ["log"]
    assert sorted((out / "log").read_text().split()) == ["atexit", "finalised", "weakref"]


def test_an_app_cleans_up_after_itself(preload, out):
    source = """
import atexit, sqlite3, tempfile, gzip
atexit.register(print, "atexit")
mine.directory = tempfile.TemporaryDirectory(dir=mine.OUT)
mine.file = tempfile.NamedTemporaryFile(dir=mine.OUT)
mine.packed = gzip.open(mine.OUT + "/packed", "wt"); mine.packed.write("whole")
mine.database = sqlite3.connect(mine.OUT + "/db")
mine.database.executescript("pragma journal_mode = wal; create table t(x)")
mine.other = mine.Noisy()
"""
    with preload(MAKES_THINGS) as run:
        before = set(os.listdir(out))
        assert run(source) == "atexit\n"
        assert set(os.listdir(out)) - before == {"db", "log", "packed"}
        assert subprocess.check_output(["zcat", "-f", out / "packed"]) == b"whole"
        assert (out / "log").read_text() == "finalised\n"


def test_an_app_that_freezes_its_objects(preload, out):
    with preload(MAKES_THINGS) as run:
        run("import gc; mine.f = open(mine.OUT + '/kept', 'w'); mine.f.write('x'); gc.freeze()")
        assert (out / "kept").read_text() == "x" and not (out / "log").exists()


BUFFERS = {
    "file": """
    file = open(f"{OUT}/log", "a")
    write = file.write
    """,
    "logger": """
    import logging.handlers
    log = logging.getLogger("mine")
    target = logging.FileHandler(f"{OUT}/log", delay=True)
    target.terminator = ""
    log.addHandler(logging.handlers.MemoryHandler(100, target=target))
    write = log.warning
    """,
    "exit handler": """
    import atexit
    text = ""
    def write(more):
        global text
        text += more
    @atexit.register
    def flush():
        with open(f"{OUT}/log", "a") as log:
            log.write(text)
    """,
    "finaliser": """
    import io
    class Buffer:
        def __init__(self):
            self.text = io.StringIO()
        def __del__(self):
            with open(f"{OUT}/log", "a") as log:
                log.write(self.text.getvalue())
    buffer = Buffer()
    write = buffer.text.write
    """,
    "registry": """
    import atexit, queue
    class Sink:
        everyone = []
        def __init__(self):
            self.queue = queue.Queue()
            self.everyone.append(self)
        @classmethod
        def drain(cls):
            for each in cls.everyone:
                with open(f"{OUT}/log", "a") as log:
                    log.writelines(each.queue.queue)
    atexit.register(Sink.drain)
    write = Sink().queue.put
    """,
}


@pytest.mark.parametrize("kind", BUFFERS)
def test_what_an_app_wrote_is_flushed(preload, out, kind):
    (out / "log").touch()
    (out / "log").chmod(0o666)
    with preload(BUFFERS[kind]) as run:
        for text in "mine.write('a')", "", "mine.write('b')":
            run(text)
        assert (out / "log").read_text() == "ab"
    assert (out / "log").read_text() == "ab"


def test_what_the_zygote_wrote_is_written_once(preload, out):
    with preload(BUFFERS["file"] + "write('z')") as run:
        run("mine.write('a')")
        run("")
    assert (out / "log").read_text() == "za"


def test_a_handler_that_flushes_and_removes(preload, out):
    source = """
    import atexit, shutil, tempfile
    spool, pending = tempfile.mkdtemp(dir=OUT), []
    @atexit.register
    def close():
        for name in pending:
            open(f"{spool}/{name}", "w").close()
        shutil.rmtree(spool)
    """
    with preload(source) as run:
        run("mine.pending.append('a')")
        assert run("print(os.listdir(mine.spool))") == "['a']\n"
    assert os.listdir(out) == []


def test_a_librarys_exit_handler_leaves_the_zygotes_files(preload, out):
    source = """
    import ctypes
    libc = ctypes.CDLL(None)
    libc.strdup.restype = libc.mkdtemp.restype = ctypes.c_void_p
    made = ctypes.c_void_p(libc.mkdtemp(ctypes.c_void_p(libc.strdup(f"{OUT}/XXXXXX".encode()))))
    libc["__cxa_atexit"](libc.rmdir, made, None)
    """
    with preload(source) as run:
        run("")
        assert len(os.listdir(out)) == 1
    assert os.listdir(out) == []
