"""libzygote on both ABIs, called by tests/fixtures/library-user.c."""

import errno
import os
import signal
import subprocess
from collections import namedtuple

import pytest

from harness import apps, procfs, tree
from harness.apps import Gate, probe
from harness.waiting import DEADLINE, wait_for

STARTING, RUNNING, STOPPED, EXITED, KILLED, FAILED, UNRUNNABLE, LOST = range(8)
TIED = "f=1"
APP = probe(64)

App = namedtuple("App", "index state status pid pidfd error")


class Library:
    def __init__(self, bits, *arguments):
        command = [*tree.emulator(bits), tree.fixture("library-user", bits), *arguments]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, text=True, **pipes)

    def __call__(self, *words):
        print(*words, file=self.process.stdin, flush=True)
        fields = self.process.stdout.readline().rstrip("\n").split(" ", 5)
        return App(*map(int, fields[:5]), fields[5]) if len(fields) > 1 else int(fields[0])

    def close(self):
        self.process.communicate(timeout=DEADLINE)
        assert self.process.returncode == 0


@pytest.fixture
def library(bits, workdir):
    opened = Library(bits, workdir)
    yield opened
    if opened.process.returncode is None:
        opened.close()


def test_it_picks_the_zygote_by_abi(start_zygote, library):
    zygotes = {64: start_zygote(64), 32: start_zygote(32, name="zygote_secondary")}
    for settings, wanted in [
        ([], 64),
        (["a=32"], 32),
        ([f"a={tree.abi_name(64)}"], 64),
        (["z=zygote_secondary"], 32),
    ]:
        assert procfs.parent(library("spawn", *settings, probe(wanted)).pid) == zygotes[wanted].pid
    failure = library("spawn", "a=mips", APP)
    assert failure.status == errno.ENXIO and "mips" in failure.error


@pytest.mark.root
def test_settings_and_the_pidfd(start_zygote, bits, workdir):
    library = Library(bits, "--socket", start_zygote(64).address)
    app = library("spawn", "u=80000", "g=70000", f"d={workdir}", "o=--nice-name=set", APP)
    assert apps.ids(app.pid) == (80000, 80001, [70000, 70001])
    assert os.readlink(f"/proc/{app.pid}/cwd") == str(workdir)
    assert apps.read(app.pid, "comm") == "set\n"
    assert f"Pid:\t{app.pid}\n" in apps.read(library.process.pid, f"fdinfo/{app.pidfd}")
    library.close()


def test_a_directory_descriptor_replaces_the_one_before(start_zygote, library, workdir):
    start_zygote(64)
    # One more than a request has room for.
    app = library("spawn", *["D=/"] * 29, f"D={workdir}", APP)
    assert os.readlink(f"/proc/{app.pid}/cwd") == str(workdir)


def test_the_true_end_of_an_app(start_zygote, library):
    start_zygote(64)
    for command, end in (["exit", 137], (EXITED, 137)), (["raise", 9], (KILLED, 9)):
        index = library("spawn", APP, *command).index
        assert library("wait", index, -1) == end[0]
        assert library("show", index)[1:3] == end
        assert library("signal", index, 9) == -errno.ESRCH
    assert library("spawn", "/nowhere.so").status == errno.ENOENT
    assert library("wait", library("spawn", APP).index, 1000) == -errno.ETIMEDOUT


def test_in_an_event_loop(start_zygote, library, workdir):
    start_zygote(64)
    gate = Gate(workdir)
    running = library("spawn", APP)
    assert library("next") == running

    slow = library("start", f"o={gate.option}", APP)
    queued = library("start", "/nowhere.so")
    assert (slow.state, queued.state) == (STARTING, STARTING)
    gate.wait_reached()
    for number, state in (signal.SIGSTOP, STOPPED), (signal.SIGCONT, RUNNING), (15, KILLED):
        assert library("signal", running.index, int(number)) == 0
        assert library("next")[:2] == (running.index, state)
    gate.open()
    assert library("next")[:2] == (slow.index, RUNNING)
    assert library("next")[:3] == (queued.index, UNRUNNABLE, errno.ENOENT)


def test_it_reconnects_after_a_restart(start_zygote, library):
    failure = library("spawn", APP)
    assert failure.status == errno.ECONNREFUSED and "cannot connect" in failure.error

    first = start_zygote(64)
    app = library("spawn", APP)
    assert first.stop() == 0
    second = start_zygote(64)
    assert procfs.parent(library("spawn", APP).pid) == second.pid
    assert library("show", app.index)[1:3] == (LOST, errno.ECONNRESET)


@pytest.mark.parametrize("has_another_app", [False, True])
def test_a_start_that_times_out_leaves_no_app(start_zygote, library, has_another_app):
    zygote = start_zygote(64).wait_ready()
    others = [library("spawn", APP).pid] if has_another_app else []
    os.kill(zygote.pid, signal.SIGSTOP)
    library("timeout", 50_000)
    assert library("spawn", APP).status == errno.ETIMEDOUT

    os.kill(zygote.pid, signal.SIGCONT)
    library("timeout", int(DEADLINE * 1e6))
    others.append(library("spawn", APP).pid)
    wait_for(lambda: set(zygote.children()) == set(others), "the late app to be killed")


def test_a_start_is_cancelled_although_its_answer_has_come(start_zygote, library):
    zygote = start_zygote(64)
    start = library("start", APP)
    wait_for(zygote.children, "the fork")
    (pid,) = zygote.children()
    wait_for(lambda: apps.read(pid, "comm") == "probe.so\n" and 3 not in procfs.descriptors(pid))
    zygote.wait_ready()
    library("free", start.index)
    apps.wait_gone(pid)


def test_a_zygote_that_is_down_is_not_taken_for_a_missing_abi(start_zygote, library):
    start_zygote(32, name="zygote_secondary")
    failure = library("spawn", "a=64", APP)
    assert failure.status == errno.ECONNREFUSED and "socket/zygote:" in failure.error


def test_tied_apps_end_with_their_handle_or_their_client(start_zygote, library):
    zygote = start_zygote(64)
    freed, tied, free = (library("spawn", *flags, APP) for flags in ([TIED], [TIED], []))
    library("free", freed.index)
    apps.wait_gone(freed.pid)
    assert procfs.is_alive(tied.pid)
    library.close()
    wait_for(lambda: zygote.children() == [free.pid], "only the free app")


def test_it_exports_what_its_header_declares(bits):
    library = tree.libdir(bits).parent / "libzygote.so.1"
    listing = subprocess.check_output(["readelf", "-W", "--dyn-syms", library], text=True)
    exported = {word for word in listing.split() if word.endswith("@@LIBZYGOTE_1")}
    lines = (tree.PREFIX / "include/zygote.h").read_text().splitlines()
    prototypes = [line.partition("(")[0] for line in lines if line[:1].isalpha() and "(" in line]
    assert exported == {f"{each.split()[-1].lstrip('*')}@@LIBZYGOTE_1" for each in prototypes}


@pytest.mark.unsanitized  # the example is built without ASan, and the library with it
def test_the_man_pages_example_builds_with_pkg_config(start_zygote, workdir):
    page = (tree.SOURCE / "man/libzygote.3.scd").read_text()
    (workdir / "example.c").write_text(page.partition("# EXAMPLE")[2].split("```")[1])
    libdir = tree.libdir(64).parent
    query = ["pkg-config", f"--define-variable=prefix={tree.PREFIX}", "--cflags", "--libs"]
    flags = subprocess.check_output([*query, libdir / "pkgconfig/libzygote.pc"], text=True).split()
    subprocess.run(["cc", "-Wall", "-Werror", "example.c", *flags], cwd=workdir, check=True)

    start_zygote(64)
    environment = {"LD_LIBRARY_PATH": libdir, "ZYGOTE_RUNTIME_DIR": workdir}
    assert b"pointer size 8" in subprocess.check_output([workdir / "a.out"], env=environment)
