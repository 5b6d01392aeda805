"""Android's protocol and our extensions, spoken by a client that shares no code with libzygote."""

import errno
import os
import select
import signal
import socket
import struct

import pytest

from harness import apps, procfs, tree
from harness.apps import Gate, probe, refusal, started
from harness.waiting import DEADLINE, wait_for
from harness.zygote import OTHER_ABI, STATUS, UNRUNNABLE, encode

IDS = ["--setuid=10057", "--setgid=10057"]
NAMES = ["--nice-name=com.example", "--instruction-set=x86", "--app-data-dir=/data/user/0/example"]
ANDROID_6 = """--enable-debugger --enable-safemode --enable-checkjni --enable-jit --enable-assert
    --generate-debug-info --enable-jni-logging --mount-external-read --target-sdk-version=23
    --setgroups=50057,9997 --seinfo=default --capabilities=0,0 --rlimit=4,0,0"""
ANDROID_8 = """--enable-jdwp --always-jit --native-debuggable --java-debuggable
    --mount-external-write --target-sdk-version=27 --seinfo=default:targetSdkVersion=27:complete"""
ANDROID_11 = """--runtime-flags=16787456 --mount-external-legacy --target-sdk-version=30
    --package-name=com.example --is-top-app --disabled-compat-changes=132649864,135634846
    --pkg-data-info-map=com.example,null,123 --whitelisted-data-info-map=android,null,1"""
ANDROID_15 = """--runtime-flags=-2147483648 --mount-external-android-writable
    --target-sdk-version=35 --allowlisted-data-info-map=android,null,1 --bind-mount-data-dirs
    --bind-mount-storage-dirs --bind-mount-sysprop-overrides --enabled-compat-changes=1"""


@pytest.fixture
def zygote(start_zygote, bits):
    return start_zygote(bits)


def test_queries_share_one_connection(zygote):
    client = zygote.connect()
    assert client.ask_text("--query-abi-list").split(",")[0] == tree.abi_name(zygote.bits)
    assert client.ask_text("--get-pid") == str(zygote.pid)
    assert client.ask_number("--preload-default") == 1
    for request in [
        ["--boot-completed"],
        ["--usap-pool-enabled=false"],
        ["--set-api-denylist-exemptions", "Lfoo;", "--get-pid"],
        ["--set-api-blacklist-exemptions"],
        ["--hidden-api-log-sampling-rate=3", "--hidden-api-statslog-sampling-rate=4"],
    ]:
        assert client.ask_number(*request) == 0
    for bad in "--usap-pool-enabled=perhaps", "--hidden-api-log-sampling-rate=x":
        assert client.ask_number(bad) == -1
    assert client.ask_number("--hidden-api-log-sampling-rate=-1") == 0
    assert client.ask_number("--preload-app", "AAAA") == 0
    assert client.ask_number("--preload-package", "/a.apk", "/lib", "liba.so", "key") == 0
    assert client.ask_text("--get-pid") == str(zygote.pid)


def test_lazy_preload_says_whether_it_was_needed(start_zygote, bits):
    client = start_zygote(bits, "--enable-lazy-preload", "--abi-list=one,two").connect()
    assert client.ask_text("--query-abi-list") == "one,two"
    assert [client.ask_number("--preload-default") for _ in range(2)] == [0, 1]


@pytest.mark.root
def test_each_androids_spawn_works_unchanged(start_zygote, bits):
    zygote = start_zygote(bits, f"--class-map=android.app.ActivityThread={probe(bits)}")
    client = zygote.connect()
    for options in ANDROID_6, ANDROID_8, ANDROID_11, ANDROID_15:
        client.send("--runtime-args", *IDS, *options.split(), *NAMES, "android.app.ActivityThread")
        pid, wrapped = client.read_spawn()
        assert (procfs.parent(pid), apps.ids(pid)[:2], wrapped) == (zygote.pid, (10057, 10057), 0)


def test_line_endings_in_any_pieces(zygote):
    client = zygote.connect()
    for newline in b"\n", b"\r", b"\r\n":
        request = encode(["--runtime-args", probe(zygote.bits)], newline)
        client.socket.sendall(request * 3)
        for byte in request:
            client.socket.send(bytes([byte]))
        pids = [client.read_spawn()[0] for _ in range(4)]
        assert {procfs.parent(pid) for pid in pids} == {zygote.pid} and len(set(pids)) == 4


def test_three_descriptors_become_stdio(zygote):
    (stdin, feed), (result, stdout) = os.pipe(), os.pipe()
    assert zygote.connect().spawn(probe(zygote.bits), "copy", fds=[stdin, stdout, stdout]) > 1
    os.write(feed, b"through")
    for fd in stdin, feed, stdout:
        os.close(fd)
    with open(result, "rb") as output:
        assert output.read() == b"through"


def test_options_end_at_the_first_other_word(zygote):
    words = ["--setuid=0", "", "a\nb\r\\n", os.fsdecode(b"\xff\xfe"), "--", "x" * 300_000]
    assert zygote.run(probe(zygote.bits), "arguments", *words).stdout.split("\0")[:-1] == words
    answer = zygote.connect().start("--unheard-of", probe(zygote.bits))
    assert (answer.kind, answer.value) == (UNRUNNABLE, errno.ENOENT)
    assert "--unheard-of" in answer.text


def test_bad_requests_get_a_reason_and_keep_the_connection(zygote):
    client = zygote.connect()
    for options, reason in [
        (["--setuid=1", "--setuid=1"], "--setuid= is given twice"),
        (["--setuid=4294967295"], "--setuid=4294967295"),
        (["--setgid=x"], "--setgid=x"),
        (["--setgroups=1,,2"], "--setgroups"),
        (["--nice=20"], "--nice=20: expected a number from -20 to 19"),
        (["--rlimit=7,2,1"], "--rlimit"),
        (["--rlimit=99,1,1"], "--rlimit"),
        (["--mount-external-everything"], "--mount-external-everything"),
        (["--capabilities=0x20"], "capabilities come only from the configuration"),
        (["--pass-fd=5"], "0 descriptors came with the request, and not 4"),
        (["--nice-name=" + "n" * 2000], "the name is over"),
        (["--chdir=/nowhere"], "cannot enter the directory /nowhere"),
        (["--env=PROBE_DIE=1"], "exited with status 7 while starting"),
    ]:
        assert reason in refusal(client.start(*options, probe(zygote.bits)))
        assert client.spawn(*options, probe(zygote.bits)) == -1
    assert "nothing to run" in refusal(client.start())
    assert "a value must follow" in refusal(client.start("--invoke-with"))
    assert "2 descriptors" in refusal(client.start(probe(zygote.bits), fds=[0, 1]))
    assert client.start("--require-abi=mips", probe(zygote.bits)).kind == OTHER_ABI
    for request in b"1\nfoo\n", b"2\n--runtime-args\na\0b\n":
        client.socket.sendall(request)
        assert client.read_spawn() == (-1, False)
    client.send("--extended", "--runtime-args", "\\x")
    assert "backslash" in refusal(client.read_record())

    wait_for(lambda: not zygote.children(), "the failed children to be reaped")
    assert "is given twice" in zygote.log()


def test_a_broken_stream_ends_only_its_connection(zygote):
    other = zygote.connect()
    for stream in b"x\n", b"-1\n", b"0\n", b"\n", b"65537\n", b"9" * 30, b"1\n" + b"a" * (2 << 20):
        client = zygote.connect()
        client.socket.sendall(stream)
        assert client.read_spawn() == (-1, False)
        with pytest.raises((EOFError, ConnectionResetError)):
            client.read(1)
    assert other.ask_text("--get-pid") == str(zygote.pid)


def test_no_client_delays_another(zygote, workdir):
    gate = Gate(workdir)
    _silent, partial, deaf, loading = (zygote.connect() for _ in range(4))
    partial.socket.sendall(b"3\n--runtime-args\n")
    deaf.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        while True:
            deaf.socket.send(encode(["--query-abi-list"]) * 1000)
    loading.send("--runtime-args", gate.option, probe(zygote.bits))
    loading.send("--get-pid")
    gate.wait_reached()

    assert zygote.run(probe(zygote.bits), "exit", 3).returncode == 3
    assert not select.select([loading.socket], [], [], 0)[0]
    gate.open()
    assert procfs.parent(loading.read_spawn()[0]) == zygote.pid
    assert loading.read_text() == str(zygote.pid)


def test_an_app_that_never_loads_is_killed(start_zygote, bits, workdir):
    zygote = start_zygote(bits, "--start-timeout=100ms")
    answer = zygote.connect().start(Gate(workdir).option, probe(bits))
    assert "did not start within 100ms" in refusal(answer) and answer.value == errno.ETIMEDOUT
    wait_for(lambda: not zygote.children(), "it to be reaped")


def test_hanging_up(zygote, workdir):
    gate = Gate(workdir)
    with zygote.connect() as client:
        free = started(client.start(probe(zygote.bits)))
        tied = started(client.start("--tied", probe(zygote.bits)))
        client.send_extended("--runtime-args", gate.option, probe(zygote.bits))
        gate.wait_reached()
        assert len(zygote.children()) == 3
    wait_for(lambda: zygote.children() == [free], f"{tied} and the unfinished start to end")
    gate.open()

    with zygote.connect() as client:
        client.send("--runtime-args", probe(zygote.bits))
    wait_for(lambda: len(zygote.children()) == 2, "an app whose client did not wait")


def test_a_start_whose_answer_cannot_be_sent_is_withdrawn(zygote, workdir):
    gate = Gate(workdir)
    client = zygote.connect()
    client.send_extended("--runtime-args", gate.option, probe(zygote.bits))
    gate.wait_reached()
    client.socket.shutdown(socket.SHUT_RD)
    gate.open()
    wait_for(lambda: not zygote.children(), "the app that nobody knows of to be killed")


def test_a_client_that_has_finished_writing_still_hears(zygote):
    client = zygote.connect()
    client.send_extended("--runtime-args", probe(zygote.bits), "exit", 4)
    client.socket.shutdown(socket.SHUT_WR)
    assert client.wait(started(client.read_record())) == 4
    assert client.socket.recv(1) == b""


def test_news_of_an_app_and_signals_for_it(zygote):
    client = zygote.connect()
    pid = started(client.start(probe(zygote.bits)))
    (pidfd,) = client.received_fds
    assert f"Pid:\t{pid}\n" in apps.read("self", f"fdinfo/{pidfd}")

    stranger = zygote.connect()
    stranger.send_extended(f"--signal={pid},{signal.SIGKILL:d}")
    assert stranger.ask_text("--get-pid")
    for number, happened in (signal.SIGSTOP, os.WIFSTOPPED), (signal.SIGCONT, os.WIFCONTINUED):
        client.send_extended(f"--signal={pid},{number:d}")
        record = client.read_record()
        assert (record.pid, record.kind) == (pid, STATUS) and happened(record.value)
    client.send_extended(f"--signal={-pid},{signal.SIGTERM:d}")
    assert client.wait(pid) == -signal.SIGTERM


def test_every_exit_is_reported_when_many_come_at_once(zygote):
    client = zygote.connect()
    pids = {started(client.start(probe(zygote.bits))) for _ in range(10)}
    os.kill(zygote.pid, signal.SIGSTOP)
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    apps.wait_gone(*pids)
    os.kill(zygote.pid, signal.SIGCONT)
    assert {client.read_record().pid for _ in pids} == pids
    assert not zygote.children()


def test_exits_go_to_the_exit_socket(start_zygote, bits, workdir):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.bind(str(workdir / "exits"))
        receiver.settimeout(DEADLINE)
        zygote = start_zygote(bits, f"--exit-socket={workdir}/exits")
        pid = zygote.connect().spawn(probe(bits), "exit", 5)
        assert struct.unpack("=IiIi", receiver.recv(64)) == (1, pid, os.getuid(), 5 << 8)
