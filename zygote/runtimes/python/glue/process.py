"""The app's variables, flags, streams and signals, in an interpreter that had others."""

import _signal  # type: ignore[import]
import codecs
import io
import os
import stat
import sys
import time

from . import inputs, native, ownership, paths, recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Of the variables that python3 reads as it starts, these are applied here. The others must be as
# they were in the zygote.
APPLIED = set(b"""
    LC_ALL PATH PYTHONCOERCECLOCALE PYTHONDONTWRITEBYTECODE PYTHONIOENCODING PYTHONNOUSERSITE
    PYTHONPATH PYTHONSAFEPATH PYTHONUNBUFFERED PYTHONUTF8 PYTHONWARNINGS
""".split())

flag_names: tuple[str, ...] = getattr(sys.flags, "__match_args__")
# Behind os.environ, os.environb and posix.environ. Writing here leaves the C library alone.
variables = recorder.real_variables
# Preloaded code may hold these, and dropping one would close it.
retired_buffers: list[object] = []
# By descriptor: what the stream was last made for. A parked child makes them for the zygote's own
# /dev/null and pipes, which is what a service has too.
stream_kinds: "list[object]" = [None] * 3
NULL_DEVICE = os.makedev(1, 3)


class Zygote:
    inherited_handlers: dict[int, object]
    app_handlers: dict[int, object]
    warnings: list[str]


class App:
    is_rehearsal = False
    flags = ""  # the letters of its options
    warnings: list[str] = []


def setting(name: bytes) -> bytes:
    """One of python3's own variables. To it, an empty one is unset."""
    return b"" if "E" in App.flags or "I" in App.flags else variables.get(name, b"")


def is_on(letters: str, variable: bytes) -> bool:
    """The variable is off if it is empty, or if strtol() takes all of it for zero."""
    value = setting(variable)
    is_zero = value.endswith(b"0") and value.lstrip().rstrip(b"0") in (b"", b"+", b"-")
    return any(each in App.flags for each in letters) or bool(value and not is_zero)


def is_unbuffered() -> bool:
    return is_on("u", b"PYTHONUNBUFFERED")


def has_safe_path() -> bool:
    return "P" in App.flags or "I" in App.flags or bool(setting(b"PYTHONSAFEPATH"))


def export(name: bytes, value: bytes) -> None:
    """Also for a fresh interpreter, and for the app's children."""
    variables[name] = value
    if not App.is_rehearsal:
        os.putenv(name, value)


def set_flag(name: str, value: object) -> None:
    native.set_flag(flag_names.index(name), value)


def signal_handlers() -> dict[int, object]:
    return {number: _signal.getsignal(number) for number in _signal.valid_signals()}


def start() -> None:
    Zygote.inherited_handlers = signal_handlers()
    Zygote.warnings = sys.warnoptions[:]
    set_flag("no_site", 0)


def after_site() -> None:
    inherited = Zygote.inherited_handlers
    Zygote.app_handlers = {
        _signal.SIGINT: _signal.default_int_handler,
        _signal.SIGPIPE: _signal.SIG_IGN,
        _signal.SIGXFSZ: _signal.SIG_IGN,
        **{n: handler for n, handler in signal_handlers().items() if handler != inherited[n]},
    }


def finish_preloading() -> None:
    others = {number: _signal.SIG_DFL for number, handler in signal_handlers().items() if handler}
    Zygote.app_handlers = others | Zygote.app_handlers


def export_configured_path() -> None:
    given = variables.get(b"PYTHONPATH")
    present = paths.split(given) if paths.Zygote.configured else []
    more = [os.fsencode(each) for each in paths.Zygote.configured if each not in present]
    if more:
        export(b"PYTHONPATH", b":".join(filter(None, [given, *more])))


def enter_flags(is_utf8_mode: bool) -> None:
    sys.dont_write_bytecode = is_on("B", b"PYTHONDONTWRITEBYTECODE")
    set_flag("dont_write_bytecode", int(sys.dont_write_bytecode))
    set_flag("no_user_site", int(is_on("sI", b"PYTHONNOUSERSITE")))
    set_flag("safe_path", has_safe_path())
    set_flag("utf8_mode", int(is_utf8_mode))
    if App.flags:
        set_flag("ignore_environment", int("E" in App.flags or "I" in App.flags))
        set_flag("isolated", int("I" in App.flags))
        set_flag("quiet", App.flags.count("q"))
    if variables.get(b"TZ") != inputs.environment.get(b"TZ"):
        time.tzset()


def enter_other_locales() -> None:
    """Where python3 replaces the C locale for LC_CTYPE, it takes up the other categories too."""
    names = (name for name in variables if name.startswith(b"LC_") or name == b"LANG")
    if not App.is_rehearsal and any(name != b"LC_CTYPE" for name in names):
        locale = __import__("_locale")
        try:
            locale.setlocale(locale.LC_ALL, "")
        except locale.Error:
            pass  # one of them is not installed, so all stay as they are


def enter_warnings() -> None:
    if new := App.warnings[len(Zygote.warnings):]:
        warnings: "Any" = __import__("warnings")
        sys.warnoptions += new
        warnings._processoptions(new)


def kind_of_stream(fd: int) -> object:
    """Equal for two files that a stream cannot tell apart: it notes a position and a terminal."""
    file = os.fstat(fd)
    is_null = stat.S_ISCHR(file.st_mode) and file.st_rdev == NULL_DEVICE
    return (is_null, file.st_blksize) if is_null or stat.S_ISFIFO(file.st_mode) else object()


def enter_streams(is_lenient: bool) -> None:
    """The objects stay the same, since preloaded code may hold them."""
    unbuffered = is_unbuffered()
    wanted = setting(b"PYTHONIOENCODING")
    encoding, _, errors = (os.fsdecode(wanted) if wanted else "").partition(":")
    errors = errors or ("surrogateescape" if is_lenient and not encoding else "strict")
    encoding = codecs.lookup(encoding).name if encoding else sys.getfilesystemencoding()

    for fd, name in enumerate(("<stdin>", "<stdout>", "<stderr>")):
        kind = kind_of_stream(fd), encoding, errors, unbuffered
        if kind == stream_kinds[fd]:
            continue
        stream_kinds[fd] = kind
        raw = io.FileIO(fd, "w" if fd else "r", False)
        raw.name = name
        buffering = io.BufferedWriter if fd else io.BufferedReader
        retired_buffers.append(ownership.streams[fd].buffer)
        ownership.streams[fd].__init__(
            raw if fd and unbuffered else buffering(raw, getattr(raw, "_blksize")),
            encoding,
            "backslashreplace" if fd == 2 else errors,
            "\n",
            not unbuffered and (fd == 2 or raw.isatty()),
            unbuffered,
        )


def enter_signals() -> None:
    for number, handler in Zygote.app_handlers.items():
        _signal.signal(number, handler)
