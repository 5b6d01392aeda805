"""The output of services."""

import os
import re
import socket

import pytest

from harness import procfs
from harness.puppet import ask, puppet, service, shell
from harness.supervisor import with_mount
from harness.waiting import DEADLINE, wait_for


def test_lines_are_prefixed_and_stay_text(boot):
    supervisor = boot(puppet("one"))
    pid = supervisor.service("one")["pid"]

    ask(
        supervisor, "one", r"os.write(1, b'caf\xc3\xa9 %n\r\n'), os.write(2, b'\x1b[2J\0\xff\rx\n')"
    )

    wait_for(lambda: len(supervisor.output("one")) == 2)
    assert supervisor.output("one") == ["café %n", r"\x1b[2J\x00\xff\x0dx"]
    assert f"one[{pid}]: café %n\none[{pid}]: \\x1b[2J" in supervisor.log()


def test_last_words_are_kept_even_if_a_descendant_holds_the_pipe(boot):
    scripts = ["echo bye", "printf bye", "sleep infinity & printf bye"] * 10
    services = {
        f"s{n}": shell(f"{text}; kill -9 $$", restart="no") for n, text in enumerate(scripts)
    }
    supervisor = boot(services)

    wait_for(lambda: len(supervisor.order_of("failed")) == len(services))
    assert [each["last_lines"] for each in supervisor.services().values()] == [["bye"]] * 30
    assert supervisor.log().count("]: bye\n") == 30
    assert "> bye" in supervisor.ctl("status", "s0").stdout


def test_the_tail_is_bounded(boot):
    supervisor = boot(
        {"one": service(["seq", "5000"], oneshot=True)}, also={"supervisor": {"log-tail": "1K"}}
    )

    tail = supervisor.output("one")
    assert 10 < len(tail) < 256 and tail == [str(n) for n in range(5001 - len(tail), 5001)]
    assert len(supervisor.ctl("logs", "-n3", "one").stdout.splitlines()) == 3


def test_a_flood_stalls_nobody_and_its_drops_are_counted(boot):
    # Five budgets' worth, because a slow machine earns a new budget every ten seconds.
    supervisor = boot({"flood": shell("yes | head -n 100000; echo the end", oneshot=True)})

    log = supervisor.log()
    kept = len(re.findall(r"^flood\[", log, re.MULTILINE))
    dropped = supervisor.service("flood")["dropped_lines"]
    assert dropped > 0 and kept + dropped > 100000
    assert sum(map(int, re.findall(r"flood wrote too fast: (\d+) lines", log))) == dropped
    assert "]: the end\n" in log


def open_socket_pair():
    return [end.detach() for end in socket.socketpair()]


@pytest.mark.parametrize("make_ends", [os.pipe, open_socket_pair, os.openpty])
def test_a_blocked_destination_stalls_nobody(boot, make_ends):
    reader, writer = make_ends()
    noise = shell(f"yes {'x' * 200} | head -n 10000", oneshot=True)
    supervisor = boot({"noisy": noise, "one": service()}, stderr=writer)
    os.close(writer)

    supervisor.kill("one")
    supervisor.wait_state("one", "running", 2)

    assert supervisor.status()["dropped_lines"] > 0
    with open(reader) as log:
        assert any("lines were dropped because the log would not take them" in line for line in log)


def test_closed_ends_are_let_go(boot):
    reader, writer = os.pipe()
    supervisor = boot(puppet("one"), stderr=writer)
    os.close(reader)
    os.close(writer)
    pipe = procfs.descriptors(supervisor.service("one")["pid"])[1]

    ask(supervisor, "one", r"os.write(1, b'lost\n'), os.close(1), os.close(2)")

    wait_for(lambda: pipe not in procfs.descriptors(supervisor.pid).values())
    wait_for(lambda: procfs.status(supervisor.pid)["State"].startswith("S"))
    assert supervisor.output("one") == ["lost"] and supervisor.status()["dropped_lines"] > 0


@pytest.mark.root
def test_under_systemd_the_journal_gets_fields(boot, workdir):
    (workdir / "systemd/journal").mkdir(parents=True)
    (workdir / "supervisor.log").touch()
    stream = (workdir / "supervisor.log").stat()
    journal = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    journal.bind(str(workdir / "systemd/journal/socket"))
    journal.settimeout(DEADLINE)

    def entry_with(text):
        while True:
            entry = dict(line.split("=", 1) for line in journal.recv(9999).decode().splitlines())
            if text in entry["MESSAGE"]:
                return entry

    with journal:
        supervisor = boot(
            puppet("one"),
            env={**os.environ, "JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"},
            under=with_mount(f"--bind {workdir} /run"),
        )
        ask(supervisor, "one", r"os.write(1, b'hello\rPRIORITY=0\n'), os._exit(3)")
        said, died = entry_with("hello"), entry_with("restarting")

    assert said["SYSLOG_IDENTIFIER"] == said["ZYGOTE_SERVICE"] == "one"
    assert said["PRIORITY"] == "6"
    assert died["ZYGOTE_CAUSE"] == "one exited with status 3"
    assert died["MESSAGE_ID"] == "3e8b5a60f7c24d19b4d0a9e62c17f583"
