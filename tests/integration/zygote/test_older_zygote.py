"""Today's clients, with a zygote of 0.1.0 that has been running since before an upgrade."""

import os
import socket
import socketserver
import struct
import subprocess
import threading
from contextlib import closing
from errno import EBADF, EINVAL

import pytest

from harness import tree
from harness.preloading import PYTHON
from harness.terminal import Terminal
from harness.waiting import DEADLINE

STARTED, FAILED, STATUS = 1, 2, 5
PID = 2**22 + 1  # above any that the kernel gives


def record(pid, kind, value, text=b""):
    return struct.pack(">4i", pid, kind, value, len(text)) + text


class Released(socketserver.StreamRequestHandler):
    """It refuses in the release's words, and says of any other request that the app gave 7."""

    def handle(self):
        while count := self.rfile.readline():
            words = [self.rfile.readline().strip() for _ in range(int(count))]
            if b"--report-way" in words or b"--dry-run" in words:
                text = b"4 descriptors came with the request, and not 3"
                answer = record(-1, FAILED, EBADF, text)
            elif b"--pass-fd=tty" in words:
                answer = record(-1, FAILED, EINVAL, b"--pass-fd=tty: expected a number")
            else:
                self.server.started += b"--runtime-args" in words
                answer = record(PID, STARTED, 0) + record(PID, STATUS, 7 << 8)
            self.request.send(answer, socket.MSG_NOSIGNAL)


@pytest.fixture
def released(workdir):
    (workdir / "socket").mkdir(exist_ok=True)
    with socketserver.ThreadingUnixStreamServer(str(workdir / "socket/zygote"), Released) as server:
        server.started, server.daemon_threads = 0, True
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_the_launcher_does_without_what_is_new(released, workdir):
    command = f"{tree.BIN}/zygote-run --runtime-dir {workdir}"
    with closing(Terminal(workdir)) as terminal:
        said = terminal.type(f"{command} app; echo status $?\n", then="status 7")
        assert "the zygote is older" in said
        terminal.type(f"{command} app 2>errors; echo status $?\n", then="status 7")
        said = terminal.type(f"{command} --explain app; echo status $?\n", then="status 125")
        assert "too old to explain" in said
    assert released.started == 2


@pytest.mark.unsanitized
def test_the_module_does_without_what_is_new(released, workdir):
    (marker,) = tree.PREFIX.glob("lib/python*/*/zygote/py.typed")
    environment = {**os.environ, "PYTHONPATH": marker.parents[1], "ZYGOTE_RUNTIME_DIR": workdir}
    command = [PYTHON, "-Bc", "import zygote; print(zygote.call('app')); zygote.explain('app')"]
    result = subprocess.run(command, env=environment, capture_output=True, timeout=DEADLINE)
    assert result.stdout == b"7\n" and b"too old to explain" in result.stderr
    assert released.started == 1
