"""One app, on a connection of its own, so that threads which have different apps share nothing."""

from __future__ import annotations

import contextlib
import ctypes
import errno
import os
import select
import signal
import threading
import time
import weakref
from collections.abc import Sequence
from typing import NamedTuple

from zygote._library import FOREVER, Flag, State, c_number, c_text, check, library
from zygote._request import AppOptions, Command, Request

POLL_MAX = 3600.0
# A zygote of 0.1.0 may outlive an upgrade. It takes a newer option for the target, and says this.
OLD_REFUSAL = "descriptors came with the request"


class Way(NamedTuple):
    """Whether an app has the benefit of its zygote's preload."""

    preloaded: bool
    curable: bool  # it does not, and the user could change that
    reason: str | None  # a word such as "shadowed", if it could have had it and does not
    explanation: str


class Deadline:
    def __init__(self, timeout: float | None) -> None:
        self._at = float("inf") if timeout is None else time.monotonic() + timeout

    def left(self) -> float:
        """No more than poll() can take, so ask again."""
        return min(max(self._at - time.monotonic(), 0), POLL_MAX)


def _free(client: ctypes.c_void_p, app: ctypes.c_void_p) -> None:
    # In this order a forked copy sends nothing, and so leaves its parent's tied app alone.
    library.zygote_client_free(client)
    library.zygote_app_free(app)


class App:
    def __init__(self, args: Command, stdio: Sequence[int], flags: Flag, options: AppOptions):
        self.pid = 0
        self.way: Way | None = None
        self.status = 0
        self.error = ""
        # A signal handler may call in while its own thread has the first. The second is held
        # while a thread sleeps, since news that another took would not wake it.
        self._calling, self._listening = threading.RLock(), threading.Lock()
        try:
            self._ask(args, stdio, flags | Flag.REPORT_WAY, options)
        except OSError as error:
            if error.errno != errno.EBADF or OLD_REFUSAL not in self.error:
                raise
            if flags & Flag.DRY_RUN:
                raise OSError(errno.EPROTO, "the zygote is too old to explain; restart it")
            self._ask(args, stdio, flags, options)

    def _ask(self, args: Command, stdio: Sequence[int], flags: Flag, options: AppOptions) -> None:
        self.state = State.STARTING
        self._client, self._app = ctypes.c_void_p(), ctypes.c_void_p()
        self._release = weakref.finalize(self, _free, self._client, self._app)
        self._release.atexit = False
        try:
            self._connect(options)
            self._start(args, stdio, flags, options)
        except BaseException:
            self._release()
            raise

    def _connect(self, options: AppOptions) -> None:
        address, directory = options.get("address"), options.get("runtime_dir")
        if address is not None and directory is not None:
            raise ValueError("address and runtime_dir may not both be used")
        new, place = library.zygote_client_new, directory
        if address is not None:
            new, place = library.zygote_client_new_for_socket, address
        result = new(None if place is None else c_text(place), ctypes.byref(self._client))
        check(result, "cannot make a client")
        if "start_timeout" in options:
            seconds = options["start_timeout"]
            usec = FOREVER if seconds is None else int(min(max(seconds, 0) * 1e6, FOREVER))
            library.zygote_client_set_timeout(self._client, usec)

    def _start(self, args: Command, stdio: Sequence[int], flags: Flag, options: AppOptions) -> None:
        with contextlib.ExitStack() as stack:
            request = Request(stack, args, options)
            request.fill_in(stdio, flags)
            result = library.zygote_start(self._client, request.handle, ctypes.byref(self._app))
        if result < 0:
            raise OSError(-result, os.fsdecode(library.zygote_client_get_error(self._client)))
        while self.state == State.STARTING:
            self._listen(POLL_MAX)
        if self.state == State.UNRUNNABLE:
            raise OSError(self.status, self.error, request.words[0])
        if self.pid == 0:
            raise OSError(self.status, self.error)

    @property
    def has_ended(self) -> bool:
        return self.state >= State.EXITED

    def fileno(self) -> int:
        with self._calling:
            if self.has_ended:
                raise ValueError("the app has ended")
            return int(library.zygote_client_get_fd(self._client))

    def _listen(self, seconds: float) -> None:
        """The wait is Python's own, so that signal handlers and other threads run."""
        watch = select.poll()
        watch.register(self.fileno(), select.POLLIN)
        while watch.poll(seconds * 1000):
            with self._calling:
                check(library.zygote_client_process(self._client), "cannot hear from the zygote")
                self._take_news()
            if self.has_ended:
                return
            seconds = 0

    def _take_news(self) -> None:
        self.pid = library.zygote_app_get_pid(self._app)
        self.status = library.zygote_app_get_status(self._app)
        self.error = os.fsdecode(library.zygote_app_get_error(self._app))
        if self.way is None and (found := library.zygote_app_get_way(self._app)):
            way = found.contents
            reason, explanation = os.fsdecode(way.reason), os.fsdecode(way.explanation)
            self.way = Way(bool(way.preloaded), bool(way.curable), reason or None, explanation)
        self.state = State(library.zygote_app_get_state(self._app))
        if self.has_ended:
            self._release()

    def wait(self, timeout: float | None) -> bool:
        """Whether it has ended by then."""
        deadline = Deadline(timeout)
        while not self.has_ended:
            if self._listening.acquire(timeout=deadline.left()):
                try:
                    if not self.has_ended:
                        self._listen(deadline.left())
                finally:
                    self._listening.release()
            if deadline.left() == 0:
                break
        return self.has_ended

    def signal(self, number: int) -> None:
        """Does nothing once the app has ended, as in subprocess."""
        c_number(number, signal.NSIG - 1, "signal")
        with self._calling:
            if self.has_ended or number == 0:
                return
            with contextlib.suppress(ProcessLookupError):
                check(library.zygote_app_signal(self._app, number), "cannot send the signal")
