"""Popen: an app with its pipes."""

from __future__ import annotations

import contextlib
import io
import signal
from subprocess import TimeoutExpired
from typing import IO, TYPE_CHECKING, Any, AnyStr, Generic, Literal, overload

from zygote._app import App, Deadline, Way
from zygote._library import Flag, State
from zygote._request import AppOptions, Command, Stream
from zygote._streams import Exchange, Stdio, close_input

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class Options(AppOptions, total=False):
    stdin: Stream
    stdout: Stream
    stderr: Stream
    bufsize: int
    errors: str | None
    tied: bool


def check_options(options: Options | AppOptions, kind: type[AppOptions]) -> None:
    if unknown := sorted(options.keys() - kind.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")


class Popen(Generic[AnyStr]):
    """Starts an app, and returns once its target is loaded. OSError says why it was not."""

    @overload
    def __init__(
        self: Popen[bytes],
        args: Command,
        *,
        text: Literal[False] | None = None,
        encoding: None = None,
        **options: Unpack[Options],
    ) -> None: ...

    @overload
    def __init__(
        self: Popen[str],
        args: Command,
        *,
        text: Literal[True] | None = None,
        encoding: str | None = None,
        **options: Unpack[Options],
    ) -> None: ...

    @overload
    def __init__(
        self: Popen[Any],
        args: Command,
        *,
        text: bool | None = None,
        encoding: str | None = None,
        **options: Unpack[Options],
    ) -> None: ...

    def __init__(
        self,
        args: Command,
        *,
        text: bool | None = None,
        encoding: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        check_options(options, Options)
        self.args = args
        self._exchange: Exchange | None = None
        errors, bufsize = options.get("errors"), options.get("bufsize", -1)
        is_text = bool(text or encoding or errors)
        by_line = is_text and bufsize == 1

        with contextlib.ExitStack() as theirs, contextlib.ExitStack() as ours:
            streams = options.get("stdin"), options.get("stdout"), options.get("stderr")
            stdio = Stdio(theirs, ours, -1 if by_line else bufsize, *streams)
            pipes: list[Any] = [
                io.TextIOWrapper(pipe, encoding, errors, line_buffering=by_line, write_through=True)
                if pipe and is_text
                else pipe
                for pipe in stdio.pipes
            ]
            self._app = App(args, stdio.fds, Flag.TIED if options.get("tied") else Flag(0), options)
            ours.pop_all()
        self.stdin: IO[AnyStr] | None = pipes[0]
        self.stdout: IO[AnyStr] | None = pipes[1]
        self.stderr: IO[AnyStr] | None = pipes[2]

    def __repr__(self) -> str:
        return f"<zygote.Popen: pid: {self.pid} returncode: {self.returncode} args: {self.args!r}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        for output in self.stdout, self.stderr:
            if output:
                output.close()
        if self.stdin:
            close_input(self.stdin)
        # Ctrl-C does not reach an app by itself, as it does a child.
        if kind and issubclass(kind, KeyboardInterrupt):
            self.send_signal(signal.SIGINT)
        else:
            self.wait()

    @property
    def pid(self) -> int:
        return self._app.pid

    @property
    def way(self) -> Way | None:
        return self._app.way

    @property
    def lost(self) -> bool:
        """Whether its zygote went away, which kills an app and leaves its status unknown."""
        return self._app.state == State.LOST

    @property
    def returncode(self) -> int | None:
        if not self._app.has_ended:
            return None
        if self._app.state == State.EXITED:
            return self._app.status
        return -signal.SIGKILL.value if self.lost else -self._app.status

    def fileno(self) -> int:
        """For an event loop: call poll() when it is readable. It is closed once the app ends."""
        return self._app.fileno()

    def poll(self) -> int | None:
        self._app.wait(0)
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        self._app.wait(timeout)
        if self.returncode is None:
            raise TimeoutExpired(self.args, timeout or 0)
        return self.returncode

    def communicate(
        self, input: AnyStr | None = None, timeout: float | None = None
    ) -> tuple[AnyStr, AnyStr]:
        """As in subprocess, a stream that is not a pipe gives None."""
        deadline = Deadline(timeout)
        if self._exchange and input:
            raise ValueError("cannot send input after starting communication")
        pipes = [each for each in (self.stdin, self.stdout, self.stderr) if each]
        is_one_read = len(pipes) == 1 and not self.stdin and not pipes[0].closed
        if is_one_read and not (self._exchange or input) and timeout is None:
            return self._read_to_end()
        if not self._exchange:
            self._exchange = Exchange(self._encode(input), self.stdin, self.stdout, self.stderr)
        has_ended = self._exchange.run(deadline)
        while has_ended and not self._app.wait(deadline.left()):
            has_ended = deadline.left() > 0

        output, errors = self._exchange.received(self.stdout), self._exchange.received(self.stderr)
        if not has_ended:
            raise TimeoutExpired(self.args, timeout or 0, output or None, errors or None)
        return self._decode(output, self.stdout), self._decode(errors, self.stderr)

    def _read_to_end(self) -> tuple[Any, Any]:
        """Through the file, as subprocess does, so that what it has buffered is not lost."""
        output, errors = (file and file.read() for file in (self.stdout, self.stderr))
        self.__exit__(None)
        return output, errors

    def _encode(self, data: Any) -> bytes:
        if not data:
            return b""
        if not self.stdin:
            raise ValueError("input needs stdin=PIPE")
        if isinstance(self.stdin, io.TextIOWrapper):
            return str.encode(data, self.stdin.encoding, self.stdin.errors or "strict")
        return bytes(memoryview(data))

    @staticmethod
    def _decode(data: bytes | None, file: object) -> Any:
        if data is None or not isinstance(file, io.TextIOWrapper):
            return data
        return io.TextIOWrapper(io.BytesIO(data), file.encoding, file.errors).read()

    def send_signal(self, sig: int) -> None:
        """The zygote sends it, so it also reaches an app of another user."""
        self._app.signal(sig)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)
