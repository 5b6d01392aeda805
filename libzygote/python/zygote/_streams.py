"""An app's stdio: choosing the descriptors, and exchanging data over those that are pipes."""

from __future__ import annotations

import contextlib
import os
import select
import selectors
from subprocess import DEVNULL, PIPE, STDOUT
from typing import IO, Any

from zygote._app import Deadline
from zygote._request import Stream

READ_SIZE = 65536


def _is_open(fd: int) -> bool:
    try:
        os.get_inheritable(fd)
    except OSError:
        return False
    return True


class Stdio:
    """The app's ends are closed with the first stack, and the caller's with the second."""

    def __init__(
        self, theirs: contextlib.ExitStack, ours: contextlib.ExitStack, bufsize: int, *given: Stream
    ) -> None:
        self.fds: list[int] = []
        self.pipes: list[IO[bytes] | None] = [None, None, None]
        self._theirs, self._ours, self._bufsize = theirs, ours, bufsize
        # Before anything is opened, which would take the number of one that is closed.
        streams = [DEVNULL if s is None and not _is_open(n) else s for n, s in enumerate(given)]
        for number, stream in enumerate(streams):
            self.fds.append(self._choose(number, stream))

    def _choose(self, number: int, stream: Stream) -> int:
        if stream is None:
            return number
        if not isinstance(stream, int):
            return stream.fileno()
        if stream == STDOUT and number == 2:
            return self.fds[1]
        if stream not in (PIPE, DEVNULL):
            return stream
        fd = self._make_pipe(number) if stream == PIPE else os.open(os.devnull, os.O_RDWR)
        self._theirs.callback(os.close, fd)
        return fd

    def _make_pipe(self, number: int) -> int:
        reading, writing = os.pipe()
        theirs, ours, mode = (reading, writing, "wb") if number == 0 else (writing, reading, "rb")
        self.pipes[number] = self._ours.enter_context(open(ours, mode, self._bufsize))
        return theirs


def close_input(stdin: IO[Any]) -> None:
    """An app need not read it all."""
    with contextlib.suppress(BrokenPipeError):
        stdin.close()


class Exchange:
    """Writes the input and reads both outputs, in any order. It can go on after a timeout."""

    def __init__(self, data: bytes, stdin: IO[Any] | None, *outputs: IO[Any] | None) -> None:
        self._unsent = memoryview(data)
        self._received = {file: bytearray() for file in outputs if file}
        self._selector = selectors.PollSelector()
        for file in self._received:
            if not file.closed:
                self._selector.register(file, selectors.EVENT_READ, file)
        if stdin and not stdin.closed:
            with contextlib.suppress(BrokenPipeError):
                stdin.flush()
            if data:
                self._selector.register(stdin, selectors.EVENT_WRITE, stdin)
            else:
                close_input(stdin)

    def received(self, file: IO[Any] | None) -> bytes | None:
        return bytes(self._received[file]) if file else None

    def run(self, deadline: Deadline) -> bool:
        """Whether every pipe has been closed by then."""
        while self._selector.get_map():
            for key, _ in self._selector.select(deadline.left()):
                goes_on = self._read if key.data in self._received else self._write
                if not goes_on(key.data):
                    self._selector.unregister(key.data)
                    close_input(key.data)
            if deadline.left() == 0:
                break
        return not self._selector.get_map()

    def _read(self, file: IO[Any]) -> bool:
        data = os.read(file.fileno(), READ_SIZE)
        self._received[file] += data
        return bool(data)

    def _write(self, file: IO[Any]) -> bool:
        try:
            # A pipe that is writable takes this much without blocking.
            n_sent = os.write(file.fileno(), self._unsent[: select.PIPE_BUF])
        except BrokenPipeError:
            return False
        self._unsent = self._unsent[n_sent:]
        return bool(self._unsent)
