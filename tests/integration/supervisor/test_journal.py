"""What reaches the journal's socket. tests/guest has the same with the real journald."""

import os
import socket
import threading

import pytest

from harness.puppet import ask, puppet
from harness.supervisor import with_mount
from harness.waiting import wait_for

pytestmark = pytest.mark.root


class Listener(threading.Thread):
    def __init__(self, path):
        super().__init__(daemon=True)
        self.entries = []
        path.unlink(missing_ok=True)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(path))
        self.start()

    def run(self):
        with self.socket:
            while entry := self.socket.recv(65536):
                self.entries.append(entry.decode())

    def close(self):
        self.socket.shutdown(socket.SHUT_RD)
        self.join()

    def wait(self, text):
        wait_for(lambda: any(text in entry for entry in self.entries), repr(text))


@pytest.fixture
def journal_path(workdir):
    (workdir / "own-run/systemd/journal").mkdir(parents=True)
    return workdir / "own-run/systemd/journal/socket"


@pytest.fixture
def boot_with_journal(boot, workdir):
    log = workdir / "supervisor.log"
    log.touch()
    environment = {**os.environ, "JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}
    under = with_mount(f"--bind {workdir}/own-run /run")
    return lambda *arguments: boot(*arguments, env=environment, under=under)


def test_a_chatty_service_leaves_room_for_anothers_last_words(journal_path, boot_with_journal):
    journal = Listener(journal_path)
    supervisor = boot_with_journal({**puppet("chatty"), **puppet("frail")}, "--log-allowance=1000")

    ask(supervisor, "chatty", "say('chatter\\n' * 3000)")
    wait_for(lambda: supervisor.service("chatty")["dropped_lines"] > 0)
    ask(supervisor, "frail", "say('last words'); os._exit(3)")

    journal.wait("frail exited with status 3; restarting")
    journal.wait("MESSAGE=last words")
    assert 600 < len(journal.entries) < 1000


@pytest.mark.parametrize("old_one", ["closed", "still held"])
def test_logging_resumes_on_a_new_socket(journal_path, boot_with_journal, old_one):
    old = Listener(journal_path)
    supervisor = boot_with_journal(puppet("a"))
    if old_one == "closed":
        old.close()
        ask(supervisor, "a", "say('meanwhile')")
        wait_for(lambda: supervisor.output("a"))

    new = Listener(journal_path)

    wait_for(lambda: ask(supervisor, "a", "say('again')") or new.entries)
    new.wait("meanwhile" if old_one == "closed" else "again")
