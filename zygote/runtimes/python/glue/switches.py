"""Settings of the whole process that a module makes by a call, such as sys.setrecursionlimit().

Like the other effects, they are undone in the zygote. An app that imports the module repeats the
calls, since their result may be its own, as with setlocale(LC_ALL, "").
"""

import sys

from . import imports, native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator


class Switch:
    """Given its module, read() returns the arguments that write() needs to put it back."""

    def __init__(
        self,
        setters: str,
        read: "Callable[[Any], tuple[Any, ...]]",
        write: "Callable[..., object] | None" = None,
    ) -> None:
        self.setters, self.read = setters.split(), read
        self.write = write or (lambda module, *values: getattr(module, setters)(*values))


class Calls:
    """Those of one module, to one switch."""

    def __init__(self, before: object) -> None:
        self.before = self.after = before
        self.made: "list[tuple[Callable[..., object], tuple[Any, ...], dict[str, Any]]]" = []

    def repeat(self) -> None:
        # A module that put back what it found would impose the zygote's value on the app. A last
        # call with "", as to setlocale(), puts nothing back: it asks for the app's own value.
        if len(self.made) > 1 and self.after == self.before and "" not in self.made[-1][1]:
            return
        for function, arguments, named in self.made:
            try:
                function(*arguments, **named)
            except Exception:
                pass  # as for a locale that is not installed, which modules go on without


def read_umask(os: "Any") -> tuple[int]:
    os.umask(mask := os.umask(0o077))
    return (mask,)


def stream_switch() -> Switch:
    names = "encoding", "errors", "line_buffering", "write_through"
    return Switch(
        "reconfigure",
        lambda stream: tuple(getattr(stream, each) for each in names),
        lambda stream, *values: None,  # process.py sets the streams up for each app
    )


# These count as modules here.
STREAMS = {"<stdin>": sys.stdin, "<stdout>": sys.stdout, "<stderr>": sys.stderr}
SWITCHES = {
    **{name: [stream_switch()] for name in STREAMS},
    "asyncio": [Switch("set_event_loop_policy", lambda m: (m.events._event_loop_policy,))],
    "csv": [Switch("field_size_limit", lambda m: (m.field_size_limit(),))],
    "gc": [
        Switch(
            "enable disable",
            lambda m: (m.isenabled(),),
            lambda m, is_on: m.enable() if is_on else m.disable(),
        ),
        Switch("set_threshold", lambda m: tuple(m.get_threshold())),
    ],
    "locale": [Switch("setlocale", lambda m: (m.LC_ALL, m.setlocale(m.LC_ALL)))],
    "logging": [
        Switch("captureWarnings", lambda m: (m._warnings_showwarning is not None,)),
        Switch("disable", lambda m: (m.root.manager.disable,)),
        Switch("setLoggerClass", lambda m: (m.getLoggerClass(),)),
        Switch("setLogRecordFactory", lambda m: (m.getLogRecordFactory(),)),
    ],
    "multiprocessing": [Switch("set_start_method", lambda m: (m.get_start_method(True), True))],
    "os": [Switch("umask", read_umask)],
    "socket": [Switch("setdefaulttimeout", lambda m: (m.getdefaulttimeout(),))],
    "sys": [
        Switch("setrecursionlimit", lambda m: (m.getrecursionlimit(),)),
        Switch("setswitchinterval", lambda m: (m.getswitchinterval(),)),
        Switch("set_int_max_str_digits", lambda m: (m.get_int_max_str_digits(),)),
    ],
}

originals: "dict[Switch, tuple[Any, tuple[Any, ...]]]" = {}
calls: dict[tuple[Switch, str], Calls] = {}


class Reading:
    is_on = False  # some switches are read through their setters


def read(switch: Switch, module: object) -> "tuple[Any, ...]":
    Reading.is_on = True
    try:
        return switch.read(module)
    finally:
        Reading.is_on = False


def is_query(name: str, arguments: "tuple[Any, ...]", named: "dict[str, Any]") -> bool:
    if name == "setlocale":
        return (*arguments, named.get("locale"))[1:2] in ((), (None,))
    return name == "field_size_limit" and not arguments and not named


def spy(switch: Switch, module: object, name: str, culprit: "Callable[[], str | None]") -> object:
    function = getattr(module, name)

    def before(*arguments: "Any", **named: "Any") -> None:
        if Reading.is_on or not (owner := culprit()) or is_query(name, arguments, named):
            return
        if (switch, owner) not in calls:
            originals.setdefault(switch, (module, now := read(switch, module)))
            calls[switch, owner] = Calls(now)
            imports.add_effect(owner, calls[switch, owner].repeat)
        calls[switch, owner].made.append((function, arguments, named))

    def after(_: object) -> None:
        if not Reading.is_on and (own := calls.get((switch, culprit() or ""))):
            own.after = read(switch, module)

    return native.around(before, function, after)


def spies(name: str, culprit: "Callable[[], str | None]") -> "Iterator[tuple[Any, str, object]]":
    """For the setters of a module that has been loaded. Calls count while there is a culprit."""
    module = STREAMS.get(name) or sys.modules.get(name)
    for switch in SWITCHES.get(name, ()):
        for setter in switch.setters:
            if hasattr(module, setter):
                yield module, setter, spy(switch, module, setter, culprit)


def undo() -> None:
    for switch, (module, values) in originals.items():
        switch.write(module, *values)
