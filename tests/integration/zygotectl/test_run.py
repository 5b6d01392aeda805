"""zygotectl run behaves like running the program directly."""

import os
import resource
import select
import signal
import subprocess
from contextlib import closing, contextmanager

import pytest

from harness import apps, procfs, tree
from harness.apps import Gate, probe
from harness.terminal import Terminal
from harness.waiting import DEADLINE, wait_for

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


class Runner:
    def __init__(self, zygote, directory):
        self.zygote = zygote
        self.probe = probe(zygote.bits)
        self.command = [str(tree.BIN / "zygotectl"), "--runtime-dir", str(directory), "run"]

    @contextmanager
    def start(self, *words, **options):
        """Kills it at the end, as Popen would wait for ever after a failed assertion."""
        words = [word if isinstance(word, bytes) else str(word) for word in words]
        with subprocess.Popen([*self.command, *words], **{**PIPES, **options}) as process:
            try:
                yield process
            finally:
                process.kill()

    def __call__(self, *words, input=None, **options):
        with self.start(*words, **options) as process:
            output, errors = process.communicate(input, DEADLINE)
        return subprocess.CompletedProcess(words, process.returncode, output, errors)

    def app(self):
        def found():
            children = self.zygote.children()
            return [pid for pid in children if procfs.status(pid).get("Name") == "probe.so"]

        return wait_for(found, "the app")[0]


def next_output(process):
    """What one write has put on its stdout, or nothing once that is closed."""
    assert select.select([process.stdout], [], [], DEADLINE)[0], "the app says nothing"
    return os.read(process.stdout.fileno(), 4096)


@pytest.fixture
def run(start_zygote, bits, workdir):
    return Runner(start_zygote(bits, env={"ONLY_IN_ZYGOTE": "1"}), workdir)


def test_stdio_arguments_and_environment(run):
    data = bytes(range(256)) * 1000
    assert run(run.probe, "copy", input=data).stdout == data
    words = [b"", b"--abi", b"a\nb\r\n", b"\\n", bytes(range(1, 256)), b"x" * 100_000]
    assert run("--", run.probe, "arguments", *words).stdout.split(b"\0")[:-1] == words
    environment = {b"A": b"1\n2", b"EMPTY": b"", b"RAW": b"\xff="}
    assert run(run.probe, "environment", env=environment).stdout == b"A=1\n2\0EMPTY=\0RAW=\xff=\0"
    assert run("sh", "-c", "echo out; echo error >&2").stderr == b"error\n"


def test_directory_umask_limits_and_descriptors(run, workdir):
    (workdir / "here.so").symlink_to(run.probe)
    result = run("here.so", "where", cwd=workdir, umask=0o071)
    assert result.stdout.decode() == f"{run.zygote.bits} 071 {workdir}\n"

    def restrict():
        resource.setrlimit(resource.RLIMIT_NOFILE, (222, 333))
        os.setpriority(os.PRIO_PROCESS, 0, 19)

    script = "ulimit -Sn; ulimit -Hn; nice"
    assert run("sh", "-c", script, preexec_fn=restrict).stdout == b"222\n333\n19\n"
    shell = ["bash", "-c", '"$@" cat <(echo substituted) <&-', "bash", *run.command]
    assert subprocess.check_output(shell, timeout=DEADLINE) == b"substituted\n"


def test_cpu_affinity_io_priority_and_scheduling_policy(run):
    show = ["sh", "-c", "taskset -p $$ | cut -d: -f2; ionice; chrt -p $$ | cut -d: -f2"]
    cpu = str(max(os.sched_getaffinity(0)))
    for under in (
        ["taskset", "-c", cpu, "ionice", "-c", "3"],
        ["ionice", "-c", "2", "-n", "1", "chrt", "--batch", "0"],
        [],
    ):
        direct = subprocess.check_output([*under, *show])
        assert subprocess.check_output([*under, *run.command, *show], timeout=DEADLINE) == direct


@pytest.mark.root
def test_as_another_user_below_a_directory_that_it_cannot_search(run, workdir):
    inner = workdir / "private/inner"
    inner.mkdir(parents=True)
    (inner / "file").write_text("content\n")
    inner.parent.chmod(0o700)
    user = {"user": 80000, "group": 80001, "extra_groups": [5, 70000]}
    result = run("sh", "-c", "id -G; cat file", cwd=inner, **user)
    assert result.stdout == b"80001 5 70000\ncontent\n"

    result = run("sh", "-c", "readlink /proc/self/cwd; cat inner/file", cwd=inner.parent, **user)
    assert result.stdout.decode() == f"{inner.parent}\n" and b"Permission denied" in result.stderr


def test_scripts_are_found_and_run_as_a_shell_would(start_zygote, workdir):
    run = Runner(start_zygote(64), workdir)
    (workdir / "bin").mkdir()
    for name, text, status, output in [
        ("plain", 'echo "$1"\n', 0, b"a b\n"),
        ("tool.py", '#!/bin/sh\necho "$1"\n', 0, b"a b\n"),
        ("binary", "\0\necho misread\n", 126, b""),
    ]:
        (workdir / "bin" / name).write_text(text)
        (workdir / "bin" / name).chmod(0o755)
        result = run(name, "a b", env={"PATH": f"{workdir}/bin"}, cwd=workdir)
        assert (result.returncode, result.stdout) == (status, output)


def test_exit_statuses(run, workdir):
    (workdir / "text").write_text("not a program")
    for words, status, message in [
        ([run.probe, "exit", 0], 0, b""),
        ([run.probe, "exit", 3], 3, b""),
        ([run.probe, "raise", signal.SIGKILL.value], 137, b""),
        (["sh", "-c", "kill -ABRT $$"], 134, b""),
        ([workdir / "text"], 126, b"Permission denied"),
        ([workdir], 126, b"Is a directory"),
        ([workdir / "missing.so"], 127, b"No such file"),
        (["no-such-command"], 127, b"command not found"),
        (["--zygote", "absent", "true"], 125, b"cannot connect"),
        ([], 2, b"name a target"),
    ]:
        result = run(*words, cwd=workdir)
        assert result.returncode == status and message in result.stderr
        assert bool(result.stderr) == bool(message)


def test_a_pipe_closes_when_the_app_closes_it(run):
    with run.start("sh", "-c", "exec >&-; read line") as process:
        assert next_output(process) == b"" and process.poll() is None
    with run.start("yes") as process:
        process.stdout.close()
        assert process.wait(DEADLINE) == 128 + signal.SIGPIPE


def test_the_abi_comes_from_the_targets_header(start_zygote, workdir):
    run = Runner(start_zygote(64), workdir)
    start_zygote(32, name="zygote_secondary")
    for bits in 64, 32:
        assert run(probe(bits), "where").stdout.split()[0] == b"%d" % bits
        for abi in bits, tree.abi_name(bits):
            assert b"pointer size %d," % (bits // 8) in run("--abi", abi, "hello.so").stdout
    assert b"pointer size 4" in run("--zygote", "zygote_secondary", "hello.so").stdout
    assert run("--abi", 32, probe(64)).returncode == 126
    assert run("--abi", "mips", "hello.so").returncode == 125


def test_a_command_on_the_path_prefers_the_zygote_of_its_abi(start_zygote, workdir):
    primary = start_zygote(32)
    run = Runner(primary, workdir)
    assert int(run("sh", "-c", "echo $PPID").stdout) == primary.pid
    secondary = start_zygote(64, name="zygote_secondary")
    assert int(run("sh", "-c", "echo $PPID").stdout) == secondary.pid


def test_signals_are_forwarded_unless_the_caller_ignores_them(run):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.signal(signal.SIGQUIT, signal.SIG_DFL)  # a shell's background jobs ignore it

    with run.start(run.probe, "catch", preexec_fn=nohup) as process:
        assert next_output(process) == b"ready\n"
        process.send_signal(signal.SIGHUP)
        for number in signal.SIGUSR1, signal.SIGWINCH, signal.SIGQUIT, signal.SIGTERM:
            process.send_signal(number)
            assert next_output(process) == b"%d\n" % number
        assert process.wait(DEADLINE) == 0


def test_the_app_ends_with_a_killed_client(run):
    with run.start(run.probe) as process:
        pid = run.app()
        process.kill()
    apps.wait_gone(pid)


def test_a_start_that_hangs_can_be_interrupted(start_zygote, workdir):
    run, gate = Runner(start_zygote(64), workdir), Gate(workdir)
    with run.start(run.probe, env={"PROBE_GATE": gate.path}) as process:
        gate.wait_reached()
        process.terminate()
        assert process.wait(DEADLINE) == -signal.SIGTERM
    wait_for(lambda: not run.zygote.children(), "the start to be withdrawn")
    gate.open()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_lost_zygote_is_an_error_of_its_own(run, number):
    with run.start(run.probe, "catch") as process:
        assert next_output(process) == b"ready\n"
        run.zygote.process.send_signal(number)
        run.zygote.process.wait(DEADLINE)
        assert process.wait(DEADLINE) == 125 and b"lost the zygote" in process.stderr.read()


@pytest.fixture
def terminal():
    with closing(Terminal()) as terminal:
        yield terminal


def test_on_a_terminal(run, terminal):
    terminal.type(" ".join([*run.command, str(run.probe), "copy\n"]), then="copy\r\n")
    pid = run.app()
    terminal.type("first\n", then="first\r\nfirst\r\n")

    terminal.type("\x1a", then="Stopped")
    assert procfs.is_stopped(pid)
    terminal.type("echo $((6 * 7))\n", then="42\r\n")
    terminal.type("fg\n", then="copy\r\n")
    wait_for(lambda: not procfs.is_stopped(pid), "the app to continue")
    terminal.type("second\n", then="second\r\nsecond\r\n")

    terminal.type("\x03", then=">")
    terminal.type("echo status $?\n", then="status 130")
    assert not procfs.exists(pid)


def test_ctrl_c_ends_a_shell_script_too(start_zygote, workdir, terminal):
    run = Runner(start_zygote(64), workdir)
    command = " ".join([*run.command, str(run.probe), "copy"])
    terminal.type(f"bash -c '{command}; exit 7'\n", then="exit 7'\r\n")
    run.app()
    terminal.type("first\n", then="first\r\nfirst\r\n")
    terminal.type("\x03", then=">")
    terminal.type("echo status $?\n", then="status 130")


def test_an_app_that_somebody_else_stops_and_continues(run):
    with run.start(run.probe, "copy", start_new_session=True) as process:
        pid = run.app()
        os.kill(pid, signal.SIGSTOP)
        wait_for(lambda: procfs.is_stopped(pid))
        os.kill(pid, signal.SIGCONT)
        assert process.communicate(b"on", DEADLINE)[0] == b"on"
