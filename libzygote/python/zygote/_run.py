"""Running an app to its end."""

from __future__ import annotations

import contextlib
import errno
import os
import signal
from subprocess import PIPE, CompletedProcess, TimeoutExpired
from typing import TYPE_CHECKING, Any, Literal, overload

from zygote._app import App, Way
from zygote._library import Flag
from zygote._popen import Options, Popen, check_options
from zygote._request import AppOptions, Command

if TYPE_CHECKING:
    from typing_extensions import Unpack

INTERRUPT_PATIENCE = 0.25


class WaitOptions(Options, total=False):
    timeout: float | None


class RunOptions(WaitOptions, total=False):
    capture_output: bool
    check: bool


def _set_pipe(options: dict[str, Any], name: str, because: str) -> None:
    if options.get(name) is not None:
        raise ValueError(f"{name} and {because} may not both be used")
    options[name] = PIPE


def _interrupt(app: Popen[Any]) -> None:
    """It gets what a child would: the signal, and the moment that subprocess allows."""
    try:
        app.send_signal(signal.SIGINT)
        with contextlib.suppress(TimeoutExpired):
            app.wait(INTERRUPT_PATIENCE)
    finally:
        app.kill()


def _run(args: Command, options: dict[str, Any]) -> CompletedProcess[Any]:
    data, timeout = options.pop("input", None), options.pop("timeout", None)
    check = options.pop("check", False)
    if data is not None:
        _set_pipe(options, "stdin", "input")
    if options.pop("capture_output", False):
        _set_pipe(options, "stdout", "capture_output")
        _set_pipe(options, "stderr", "capture_output")

    options.setdefault("tied", True)
    app: Popen[Any]
    with Popen(args, **options) as app:
        try:
            output, errors = app.communicate(data, timeout)
        except KeyboardInterrupt:
            _interrupt(app)
            raise
        except BaseException:
            app.kill()
            raise
    if app.lost:
        raise OSError(errno.ECONNRESET, f"lost the zygote of pid {app.pid}")
    result: CompletedProcess[Any] = CompletedProcess(args, app.wait(), output, errors)
    if check:
        result.check_returncode()
    return result


@overload
def run(
    args: Command,
    *,
    input: bytes | None = None,
    text: Literal[False] | None = None,
    encoding: None = None,
    **options: Unpack[RunOptions],
) -> CompletedProcess[bytes]: ...


@overload
def run(
    args: Command,
    *,
    input: str | None = None,
    text: Literal[True],
    encoding: str | None = None,
    **options: Unpack[RunOptions],
) -> CompletedProcess[str]: ...


@overload
def run(
    args: Command,
    *,
    input: str | None = None,
    text: bool | None = None,
    encoding: str,
    **options: Unpack[RunOptions],
) -> CompletedProcess[str]: ...


@overload
def run(
    args: Command,
    *,
    input: bytes | str | None = None,
    text: bool | None = None,
    encoding: str | None = None,
    **options: Unpack[RunOptions],
) -> CompletedProcess[Any]: ...


def run(args: Command, **options: Any) -> CompletedProcess[Any]:
    """As subprocess.run(). The app is tied, and a lost zygote raises ConnectionResetError."""
    return _run(args, options)


@overload
def check_output(
    args: Command,
    *,
    input: bytes | None = None,
    text: Literal[False] | None = None,
    encoding: None = None,
    **options: Unpack[WaitOptions],
) -> bytes: ...


@overload
def check_output(
    args: Command,
    *,
    input: str | None = None,
    text: Literal[True],
    encoding: str | None = None,
    **options: Unpack[WaitOptions],
) -> str: ...


@overload
def check_output(
    args: Command,
    *,
    input: str | None = None,
    text: bool | None = None,
    encoding: str,
    **options: Unpack[WaitOptions],
) -> str: ...


@overload
def check_output(
    args: Command,
    *,
    input: bytes | str | None = None,
    text: bool | None = None,
    encoding: str | None = None,
    **options: Unpack[WaitOptions],
) -> Any: ...


def check_output(args: Command, **options: Any) -> Any:
    _set_pipe(options, "stdout", "check_output")
    return _run(args, {**options, "check": True}).stdout


def call(args: Command, **options: Unpack[WaitOptions]) -> int:
    return _run(args, dict(options)).returncode


def check_call(args: Command, **options: Unpack[WaitOptions]) -> int:
    return _run(args, {**options, "check": True}).returncode


def explain(args: Command, **options: Unpack[AppOptions]) -> Way:
    """Which way the command would go. None of its code runs."""
    check_options(options, AppOptions)
    with open(os.devnull, "r+b", 0) as null:
        app = App(args, [null.fileno()] * 3, Flag.DRY_RUN | Flag.TIED, options)
    app.wait(None)
    if app.way is None:
        raise OSError(errno.EPROTO, "the zygote has not said which way")
    return app.way
