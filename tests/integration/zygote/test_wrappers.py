"""--invoke-with and wrap.NAME."""

import os
import signal

import pytest

from harness import apps, procfs
from harness.apps import probe, refusal, started
from harness.waiting import wait_for
from harness.zygote import UNRUNNABLE

FORKING = """sh -c '"$@"; exit $?' inner"""


@pytest.mark.root
def test_the_pid_is_the_one_inside_the_wrapper(start_zygote, bits):
    zygote = start_zygote(bits, "--preload=library:libm.so.6", "--preload-user=root")
    client = zygote.connect()
    options = ["--setuid=80000", "--setgid=80000", "--nice-name=wrapped", "--invoke-with", FORKING]
    client.send("--runtime-args", *options, probe(bits))
    pid, wrapped = client.read_spawn()

    assert wrapped and pid in procfs.descendants(zygote.pid) and pid not in zygote.children()
    assert (apps.ids(pid), apps.read(pid, "comm")) == ((80000, 80000, []), "wrapped\n")
    assert "libm.so.6" in apps.read(pid, "maps")


def test_signals_reach_the_app_and_the_status_is_the_wrappers(start_zygote, bits):
    client = start_zygote(bits).connect()
    answer = client.start("--invoke-with", FORKING, probe(bits))
    assert answer.value == 1
    client.send_extended(f"--signal={started(answer)},{signal.SIGTERM:d}")
    assert client.wait(answer.pid) == 128 + signal.SIGTERM


def test_a_name_selects_its_wrapper_and_arguments_stay_text(start_zygote, bits):
    zygote = start_zygote(bits, "--wrap=chosen=MARK=yes", "--wrap=longer=MARK=false")
    words = ["$(id)", "a'b\"c", "; exit 9", "", "--"]
    result = zygote.run("--nice-name=chosen", probe(bits), "arguments", *words)
    assert result.stdout.split("\0")[:-1] == words
    assert "MARK=yes" in zygote.run("--nice-name=chosen", probe(bits), "environment").stdout
    assert "MARK=yes" not in zygote.run("--nice-name=chose", probe(bits), "environment").stdout
    assert zygote.run("--nice-name=longer=MARK", probe(bits), "exit", 3).returncode == 3


def test_arguments_for_art_are_passed_on(start_zygote, bits):
    zygote = start_zygote(bits, "--pool=1", runtime_options=["-Xmx1g"])
    client = zygote.connect()
    zygote.wait_parked(1)
    assert client.ask_number("--enable-jdwp", "--set-api-denylist-exemptions", "La", "Lb") == 0
    show = """sh -c 'echo "$*"; exec "$@"' inner"""
    shown = client.run("--is-top-app", "--invoke-with", show, probe(bits), "exit").stdout
    assert "--request-option=--set-api-denylist-exemptions=La,Lb" in shown
    assert "--request-option=--is-top-app" in shown and "-Xmx1g" in shown
    assert "--enable-jdwp" not in shown


def test_failures_are_told(start_zygote, bits):
    client = start_zygote(bits).connect()
    answer = client.start("--invoke-with", "/nowhere", probe(bits))
    assert refusal(answer) == "the wrapper exited with status 127 while starting"
    assert client.start("--invoke-with", FORKING, "/nowhere.so").kind == UNRUNNABLE


def test_a_wrapper_that_holds_the_app_back_delays_nobody(start_zygote, bits):
    zygote = start_zygote(bits)
    zygote.connect().send("--runtime-args", "--invoke-with", "exec sleep 600;", probe(bits))
    wait_for(lambda: [pid for pid in zygote.children() if apps.read(pid, "comm") == "sleep\n"])
    assert zygote.run(probe(bits), "exit", 3).returncode == 3


def test_after_the_timeout_the_wrappers_own_pid_is_the_answer(start_zygote):
    zygote = start_zygote(64, "--start-timeout=500ms")
    client = zygote.connect()

    def answer():
        client.send("--runtime-args", "--invoke-with", "exec sleep 600;", probe(64))
        pid, wrapped = client.read_spawn()
        return pid > 0 and (procfs.parent(pid), wrapped)

    assert wait_for(answer) == (zygote.pid, False)


def test_a_pid_from_outside_the_wrapper_is_not_believed(start_zygote, workdir):
    wrapper = workdir / "wrapper.py"
    wrapper.write_text(
        "import os, signal, struct, sys\n"
        "(fd,) = [int(a[12:]) for a in sys.argv if a.startswith('--report-fd=')]\n"
        f"os.write(fd, struct.pack('ii', 0, {os.getpid()}))\n"
        "signal.pause()\n"
    )
    zygote = start_zygote(64, "--start-timeout=0")
    answer = zygote.connect().start("--invoke-with", f"exec python3 {wrapper}", probe(64))
    assert (procfs.parent(started(answer)), answer.value) == (zygote.pid, 0)


@pytest.mark.unsanitized  # neither tool can run a program that has ASan
@pytest.mark.parametrize(
    "wrapper, trace",
    [("strace -e trace=exit_group", "exit_group(6)"), ("valgrind", "HEAP SUMMARY")],
)
def test_real_tools(start_zygote, wrapper, trace):
    zygote = start_zygote(64, "--start-timeout=0")
    result = zygote.run("--invoke-with", wrapper, probe(64), "exit", 6)
    assert result.returncode == 6 and trace in result.stderr
