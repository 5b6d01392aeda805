"""On a terminal, each of these holds for a direct run, and so must for an app."""

import os
import signal
import termios
import textwrap
from contextlib import closing
from pathlib import Path

import pytest

from harness import apps, procfs, tree
from harness.terminal import Terminal
from harness.waiting import wait_for

PYTHON = "/usr/bin/python3"
LAUNCHER = tree.BIN / "zygote-run"
USER = 80000


class Session(Terminal):
    """$RUN is the launcher or nothing, and $PY runs a Python file."""

    def __init__(self, directory, is_direct, uid=None):
        run, python = ("", PYTHON) if is_direct else (str(LAUNCHER), str(LAUNCHER))
        variables = {"RUN": run, "PY": python, "ZYGOTE_RUNTIME_DIR": str(directory)}
        super().__init__(directory, uid, PATH="/usr/bin:/bin", TERM="xterm", **variables)
        self.directory = directory
        self.type("set -b\n", then="set -b\r\n")
        self.type("echo $((6 * 7))\n", then="42\r\n>")

    def start(self, code, command="$PY app.py", *, then):
        imports = "import getpass, os, select, signal, subprocess, sys, termios, tty\n"
        (self.directory / "app.py").write_text(imports + textwrap.dedent(code))
        self.type(command + "\n", then=command + "\r\n")
        return self.type("", then=then)

    def gate(self):
        """An app that reads the file "gate" goes on when the result is called."""
        os.mkfifo(self.directory / "gate")
        return lambda: (self.directory / "gate").write_text("")

    def assert_shell_answers(self):
        self.type("echo $((6 * 7))\n", then="42\r\n")


@pytest.fixture(params=[True, False], ids=["direct", "launched"])
def is_direct(request, start_zygote):
    if not request.param:
        start_zygote(64, "--runtime=python")
    return request.param


@pytest.fixture
def session(is_direct, workdir):
    with closing(Session(workdir, is_direct)) as opened:
        yield opened


def ask_for_password_beside_piped_rows(session):
    before = session.modes()
    code = "print(repr(getpass.getpass()), sys.stdin.read().split())"
    session.start(code, "printf 'row1\\nrow2\\n' | $PY app.py", then="Password: ")
    assert session.type("secreT\x7ft\n", then=">") == "\r\n'secret' ['row1', 'row2']\r\n"
    assert session.modes() == before


def test_getpass_asks_the_terminal(session):
    ask_for_password_beside_piped_rows(session)


@pytest.mark.root
@pytest.mark.parametrize("owner", [0, USER], ids=["root's zygote", "their own"])
def test_getpass_for_a_user_who_does_not_own_the_terminal(start_zygote, workdir, owner):
    start_zygote(64, "--runtime=python", user=owner, group=owner, extra_groups=[])
    with closing(Session(workdir, False, USER)) as session:
        ask_for_password_beside_piped_rows(session)


def test_a_password_between_edited_lines(session):
    before = session.modes()
    code = "import readline; print(input('user? '), getpass.getpass(), input('host? '))"
    session.start(code, then="user? ")
    session.type("ann\r", then="Password: ")
    assert "secret" not in session.type("secret\r", then="host? ")
    assert session.type("here\r", then="ann secret here\r\n>").startswith("here")
    assert session.modes() == before


def test_what_is_typed_ahead_is_not_taken_for_the_password(session):
    go_on = session.gate()
    session.start("print('up'); open('gate').read(); print(repr(getpass.getpass()))", then="up")
    session.type("early\n", then="early\r\n")
    go_on()
    session.type("", then="Password: ")
    session.type("late\n", then="'late'")


@pytest.mark.parametrize(
    "reads",
    [
        "'first'",
        "input()",
        "select.select([0], [], []) and input()",
        "open('/dev/tty').readline()[:-1]",
        "select.select([t := open('/dev/tty')], [], []) and t.readline()[:-1]",
        "os.popen('read x </dev/tty; printf $x').read()",
        "os.popen('$RUN sh -c \"head -n 1 </dev/tty\"').read()[:-1]",
    ],
)
def test_what_is_typed_ahead_and_not_read_goes_to_the_shell(session, reads):
    go_on = session.gate()
    session.start(f"print('up'); print('<' + ({reads}) + '!'); open('gate').read()", then="up")
    typed = ("" if reads == "'first'" else "first\n") + "echo $((6 * 7))\n"
    session.type(typed, then="<first!")
    go_on()
    session.type("", then="42\r\n")


def test_single_keys_and_the_end_of_input(session):
    code = """
        with open("/dev/tty", "rb", 0) as terminal:
            saved = termios.tcgetattr(terminal)
            tty.setraw(terminal)
            print("keys?", end="", flush=True)
            keys = [terminal.read(1), select.select([terminal], [], []) and terminal.read(9)]
            termios.tcsetattr(terminal, termios.TCSANOW, saved)
            print(keys, "lines?")
            print(terminal.read())
    """
    session.start(code, then="keys?")
    assert session.type("\x03\x1b[A", then=" lines?") == r"[b'\x03', b'\x1b[A']"
    session.type("one\ntwo\x04\x04", then=r"b'one\ntwo'")


def test_output_arrives_whole_in_order_and_unchanged(session):
    code = """
        files = sys.stdout, sys.stderr, open("/dev/tty", "w", 1)
        for n in range(20000):
            print(n, end="\\r\\n" if n % 7 else "\\n", file=files[n % 3])
    """
    shown = session.start(code, then=">")
    assert shown == "".join(str(n) + ("\r\r\n" if n % 7 else "\r\n") for n in range(20000))


def test_output_while_stdin_is_raw(session):
    code = """
        saved = termios.tcgetattr(0)
        print("before")
        tty.setraw(0)
        for text in b"1?", b"2?", b"down\\nleft\\r\\n3?":
            os.write(1, text)
            os.read(0, 1)
        termios.tcsetattr(0, termios.TCSANOW, saved)
    """
    assert session.start(code, then="1?") == "before\r\n"
    session.type("x", then="2?")
    assert session.type("x", then="3?") == "down\nleft\r\n"
    session.type("x", then=">")


def test_the_windows_size(session):
    session.resize(31, 101)
    code = """
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGWINCH])
        for _ in range(2):
            print({tuple(os.get_terminal_size(fd)) for fd in (0, 1, os.open("/dev/tty", 0))})
            signal.sigwait([signal.SIGWINCH])
    """
    session.start(code, then="{(101, 31)}")
    session.resize(20, 70)
    session.type("", then="{(70, 20)}")


def test_it_leads_the_foreground_group_and_has_no_child(session):
    code = """
        os.setpgrp()
        print(os.tcgetpgrp(1) == os.getpgrp() == os.getpid(), end=" ")
        try:
            os.wait()
        except ChildProcessError:
            print("alone")
    """
    assert session.start(code, then=">") == "True alone\r\n"


def test_a_curses_program_stops_and_goes_on(session):
    before = session.modes()
    code = """
        def ask(window):
            window.addstr("key?")
            window.refresh()  # which ignores Ctrl-Z while it draws
            os.write(1, b"drawn")
            return window.getkey()

        import curses
        print(curses.wrapper(ask) * 3)
    """
    session.start(code, then="drawn")
    session.type("\x1a", then="Stopped")
    session.assert_shell_answers()
    session.type("fg\n", then="key?")
    assert not session.modes()[3] & termios.ICANON
    session.type("k", then="kkk\r\n>")
    assert session.modes() == before


@pytest.mark.parametrize("read", ["input()", "open('/dev/tty').readline()", "getpass.getpass('')"])
def test_in_the_background_it_is_stopped_for_using_the_terminal(session, read):
    before = session.modes()
    session.start(f"print({read}.upper())", "$PY app.py &", then="Stopped")
    assert session.modes() == before
    session.assert_shell_answers()
    session.type("fg\n", then="app.py\r\n")
    wait_for(lambda: "getpass" not in read or session.modes() != before, "the echo to go")
    session.type("word\n", then="WORD")


def test_a_reader_that_is_sent_to_the_background_stops_again(session):
    pid = int(session.start("print(os.getpid(), 'up'); print(input().upper())", then=" up"))
    wait_for(lambda: apps.read(pid, "wchan") in ("wait_woken", "n_tty_read"), "it to read")
    session.type("\x1a", then="Stopped")
    session.type("bg\n", then="Stopped")
    session.assert_shell_answers()
    session.type("fg\n", then="app.py\r\n")
    session.type("word\n", then="WORD")


@pytest.mark.root
def test_one_that_is_in_the_background_by_the_time_it_reads(session):
    go_on = session.gate()
    session.start("print('up'); open('gate').read(); print(input().upper())", then="up")
    session.type("\x1a", then="Stopped")
    session.type("bg\n", then="app.py &")
    go_on()
    session.type("", then="Stopped")
    session.type("fg\n", then="app.py\r\n")
    session.type("word\n", then="WORD")


def test_tostop_holds_back_what_a_background_job_writes(session):
    go_on = session.gate()
    code = "print('late'.upper()); open('gate').read()"
    assert "LATE" not in session.start(code, "stty tostop; $PY app.py &", then="Stopped")
    session.type("fg\n", then="LATE")
    go_on()


def test_a_shell_controls_jobs_of_its_own(session):
    session.type("PS1=inner: $RUN bash --norc --noediting +o history\n", then="history\r\n")
    assert session.type("", then="inner:") == ""
    session.type("sh -c 'echo $((6 * 7)); exec sleep 1d'\n", then="42\r\n")
    session.type("\x1a", then="Stopped")
    session.type("kill -KILL %1; disown; exit 3\n", then=">")
    session.type("echo status $?\n", then="status 3")


def test_a_hang_up_reaches_the_app(session, workdir):
    code = """
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
        print("up")
        open("got", "w").write(str(int(signal.sigwait([signal.SIGHUP]))))
    """
    session.start(code, then="up")
    session.close()
    got = workdir / "got"
    wait_for(lambda: got.exists() and got.read_text() == str(signal.SIGHUP.value), "SIGHUP")


def test_on_each_abi_nothing_of_the_session_is_left(start_zygote, bits, workdir):
    def members(leader):
        stats = (procfs.status(int(each.name)) for each in Path("/proc").glob("[0-9]*"))
        return [s["Pid"] for s in stats if s.get("NSsid") == leader and s["State"][0] != "Z"]

    zygote = start_zygote(bits)
    with closing(Session(workdir, False)) as session:
        session.type(f"$RUN --abi {bits} {apps.probe(bits)} catch\n", then="ready")
        (leader,) = zygote.children()
        assert len(members(str(leader))) == 3
        os.kill(leader, signal.SIGKILL)
        wait_for(lambda: not members(str(leader)), "the session to end")


def test_a_terminal_is_refused_if_it_is_none_or_is_taken(start_zygote, workdir):
    client = start_zygote(64).connect()
    with closing(Session(workdir, True)) as session:
        taken = os.readlink(f"/proc/{session.pid}/fd/0")
        for path, flags, message in [
            (os.devnull, os.O_RDWR, "Inappropriate ioctl"),
            (taken, os.O_RDWR, "Operation not permitted"),
            (taken, os.O_WRONLY, "not open for reading"),
        ]:
            fd = os.open(path, flags | os.O_NOCTTY)
            assert message in apps.refusal(client.start("--pass-fd=tty", "true", fds=[fd] * 4))
            os.close(fd)
        session.assert_shell_answers()
