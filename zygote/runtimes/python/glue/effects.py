"""What importing a module did to the whole process, such as to replace sys.stdout.

It is undone in the zygote, and done again in each app that imports the module (imports.py).
"""

import _signal  # type: ignore[import]
import _warnings
import os
import sys

from . import imports, inputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator

    Setting = tuple[Any, str]

ATTRIBUTES = {
    "sys": "stdin stdout stderr breakpointhook displayhook excepthook unraisablehook".split(),
    "tempfile": ["tempdir"],
    "threading": ["excepthook"],
    "warnings": ["formatwarning", "showwarning"],
}
SIGNALS = sorted(_signal.valid_signals())

# What each setting was at first, and when last looked at.
originals: "dict[Setting, Any]" = {}
latest: "dict[Setting, Any]" = {}
signal_handlers: list[object] = []
# By variable: the module that last set or removed it.
setters: dict[bytes, str] = {}


class Additions:
    """To a list in which order matters. Some are there only while another module is imported."""

    def __init__(self, find: "Callable[[], list[Any]]", add: "Callable[[Any, bool], None]") -> None:
        self.find, self.add = find, add
        self.seen: "list[Any]" = []
        self.made: "list[tuple[str, Any, bool]]" = []

    def look(self, module: "str | None") -> None:
        items = self.find()
        new = [each for each in items if each not in self.seen]
        first = [each for each, there in zip(new, items) if each is there]
        if module is not None:
            self.made += ((module, each, True) for each in reversed(first))
            self.made += ((module, each, False) for each in new if each not in first)
        self.seen += new

    def undo(self) -> None:
        for module, item, comes_first in self.made:
            if item in self.find():
                self.find().remove(item)
                imports.add_effect(module, self.add, item, comes_first)


class RootHandlers(list["Any"]):
    """Shows whether a module looks at them before it adds one, as basicConfig() does."""

    were_seen = False  # since the last look
    seen_by: "set[str | None]" = set()

    def __len__(self) -> int:
        RootHandlers.were_seen = True
        return super().__len__()

    def __iter__(self) -> "Iterator[Any]":
        RootHandlers.were_seen = True
        return super().__iter__()


def warning_filters() -> "list[Any]":
    filters: "list[Any]" = sys.modules.get("warnings", _warnings).filters
    return filters


def add_filter(item: object, comes_first: bool) -> None:
    warning_filters().insert(0 if comes_first else len(warning_filters()), item)
    getattr(_warnings, "_filters_mutated")()


def add_to_path(entry: str, comes_first: bool) -> None:
    for path in sys.path, imports.App.path:
        path.insert(0 if comes_first else len(path), entry)


lists = Additions(lambda: sys.path, add_to_path), Additions(warning_filters, add_filter)


def read(setting: "Setting") -> "Any":
    value = getattr(*setting, None)
    return value[:] if isinstance(value, list) else value


def change(setting: "Setting", before: object, after: object) -> None:
    # Otherwise the app has its own, which the module would have wrapped or left.
    is_plain = isinstance(after, (int, str))  # so it owes nothing to the value before it
    if read(setting) == before or (is_plain and read(setting) == originals[setting]):
        setattr(*setting, after)


def handle_signal(number: int, handler: object) -> None:
    try:
        _signal.signal(number, handler)
    except ValueError:
        pass  # only the main thread can


def assign(name: bytes, value: "bytes | None", was_read: bool) -> None:
    # The module might have kept the app's own value.
    if was_read and os.environb.get(name) not in (None, inputs.environment.get(name)):
        return
    if value is None:
        os.environb.pop(name, None)
    else:
        os.environb[name] = value


def overlook_tempdir(found: object) -> None:
    """What gettempdir() has merely found and kept is no setting: each app finds its own."""
    latest[sys.modules["tempfile"], "tempdir"] = found


def look_at_handlers(root: "Any", module: "str | None") -> None:
    """Those that a module adds without looking join the app's. Any other change is a setting."""
    if RootHandlers.were_seen:
        RootHandlers.seen_by.add(module)
    before, now = latest.get((root, "handlers")), root.handlers[:]
    if module is not None and module not in RootHandlers.seen_by and before is not None:
        if now[: len(before)] == before:
            for handler in now[len(before):]:
                imports.add_effect(module, root.addHandler, handler)
            latest[root, "handlers"] = now
    if not isinstance(root.handlers, RootHandlers):
        root.handlers = RootHandlers(now)
    RootHandlers.were_seen = False


def look_at_settings(module: "str | None") -> None:
    settings: "list[Setting]" = [
        (holder, name)
        for owner, names in ATTRIBUTES.items()
        for name in names
        if hasattr(holder := sys.modules.get(owner), name)
    ]
    if get_context := getattr(sys.modules.get("decimal"), "getcontext", None):
        settings += (get_context(), "prec"), (get_context(), "rounding")
    if root := getattr(sys.modules.get("logging"), "root", None):
        look_at_handlers(root, module)
        settings += (root, "handlers"), (root, "level")
    for setting in settings:
        now = read(setting)
        if module is None or setting not in originals:
            originals[setting] = read(setting)  # a list of its own, since apps get it and add to it
        elif now != latest[setting]:
            imports.add_effect(module, change, setting, latest[setting], read(setting))
        latest[setting] = now


def look(module: "str | None") -> None:
    """Blames the module for what has changed since the last look. With None, every app keeps it."""
    look_at_settings(module)
    for each in lists:
        each.look(module)
    now = list(map(_signal.getsignal, SIGNALS))
    for number, before, handler in zip(SIGNALS, signal_handlers, now):
        if module is not None and handler != before:
            imports.add_effect(module, handle_signal, number, handler)
    signal_handlers[:] = now


def finish_preloading(refused: set[str]) -> None:
    """The refused modules could not make a directory, perhaps only because of the preload's user.

    The variables that they set were their way round that, and are not given to apps.
    """
    for setting, value in originals.items():
        setattr(*setting, value)
    for each in lists:
        each.undo()
    for name, module in setters.items():
        value = os.environb.get(name)
        if value != inputs.environment.get(name) and module not in refused:
            imports.add_effect(module, assign, name, value, name in inputs.variables)
