"""The exit handlers and finalisers that preloaded code left. They are the zygote's to run.

Some also write out what their module has collected. So an app runs one if, and only if, the app has
changed an object that the handler looks at. The files that the zygote made are safe meanwhile.
"""

import gc
import io
import os
import sys

from . import modules, native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

# These handlers only work through registries, to which an app adds what it makes.
FOR_EVERY_PROCESS = ("logging", "multiprocessing.util", "weakref")
# Shared by everything, so that a change in one says nothing about a handler.
UNWATCHED = ("Logger", "RootLogger", "_Environ", "ReferenceType", "code", "frame")
WATCHED_MAX = 400
Function = type(lambda: None)

maker = os.getpid()
streams: "list[Any]" = [sys.__stdin__, sys.__stdout__, sys.__stderr__]
heirlooms: "list[Heirloom]" = []
watched: "list[list[Any]]" = []  # for each of those
finalisers: "list[Heirloom]" = []
files: "list[Any]" = []
inherited: "list[Any]" = []  # whatever has a finaliser


class Start:
    """As the app began."""

    digests: list[int] = []
    has_sizes = False


class Heirloom:
    """Stands in for a handler, also where atexit compares or shows it."""

    def __init__(
        self, function: "Callable[..., Any]", /, *arguments: "Any", **named: "Any"
    ) -> None:
        self.function, self.arguments, self.named = function, arguments, named
        self.roots: "list[Any]" = [function, *arguments, *named.values()]
        self.module = modules.START  # that registered it
        self.kept: list[object] = []
        self.index = len(heirlooms)
        self.sizes: "list[tuple[Callable[[], int], int | None]]" = []
        heirlooms.append(self)

    def __eq__(self, other: object) -> bool:
        return bool(self.function == other)

    def __repr__(self) -> str:
        return repr(self.function)

    def has_work(self) -> bool:
        if native.digests([watched[self.index]]) != [Start.digests[self.index]]:
            return True
        return any(measure(gauge) != size for gauge, size in self.sizes)

    def __call__(self) -> None:
        if os.getpid() == maker:
            self.function(*self.arguments, **self.named)
        elif self.module not in modules.forgotten and self.has_work():
            call_protected(self.function, *self.arguments, **self.named)


def call_protected(function: "Callable[..., Any]", /, *arguments: "Any", **named: "Any") -> "Any":
    native.protect_belongings(os.getpid() != maker)
    try:
        return function(*arguments, **named)
    finally:
        native.protect_belongings(False)


def measure(gauge: "Callable[[], int]") -> "int | None":
    try:
        return gauge()
    except (OSError, ValueError):
        return None


def is_standard(module: object) -> bool:
    return isinstance(module, str) and module.partition(".")[0] in sys.stdlib_module_names


class Survey:
    """Finds what a handler looks at: its arguments, the names in its code, and onward from both."""

    def __init__(self, heirloom: Heirloom) -> None:
        self.heirloom = heirloom
        self.watched: "list[Any]" = []
        self.names = {"__call__", "__del__"}
        self.spaces: "dict[int, dict[str, Any]]" = {}
        self.seen: "set[object]" = set(map(id, streams))

    def run(self) -> "list[Any]":
        objects = self.heirloom.roots
        while objects and len(self.watched) < WATCHED_MAX:
            room = WATCHED_MAX - len(self.watched)
            objects = [further for each in objects[:room] for further in self.visit(each)]
            objects += self.look_up_names()
            # So that no new object takes the address of one that an app has dropped.
            self.heirloom.kept += objects
        return self.watched

    def look_up_names(self) -> "list[Any]":
        found = []
        for key, space in self.spaces.items():
            for name in self.names:
                if name in space and (key, name) not in self.seen:
                    self.seen.add((key, name))
                    self.watched.append((space, name))
                    found.append(space[name])
        return found

    def add_names(self, code: "Any") -> None:
        self.names.update(code.co_names)
        for each in code.co_consts:
            if isinstance(each, type(code)):
                self.add_names(each)

    def visit(self, each: "Any") -> "list[Any]":
        """Returns the objects that it leads to."""
        kind = type(each)
        if id(each) in self.seen or kind.__name__ in UNWATCHED:
            return []
        self.seen.add(id(each))
        if issubclass(kind, (type, type(os), Function)):
            return self.visit_code(each)

        if issubclass(kind, (bytearray, io.StringIO, io.BytesIO)):
            gauge = each.__len__ if issubclass(kind, bytearray) else each.tell
            self.heirloom.sizes.append((gauge, measure(gauge)))
        try:
            object.__getattribute__(each, "__dict__")  # or the app's first look would be a change
        except AttributeError:
            pass
        further = gc.get_referents(each)[:WATCHED_MAX]
        if kind is not tuple and (further or kind in (dict, list, set) or gc.is_tracked(each)):
            self.watched.append(each)
        return further

    def visit_code(self, each: "Any") -> "list[Any]":
        """A function, class or module. The standard library's keep nothing for anybody."""
        if type(each) is Function:
            if self.enter(each.__globals__):
                self.add_names(each.__code__)
            return [each.__closure__, each.__defaults__]
        if not issubclass(type(each), type):
            self.enter(object.__getattribute__(each, "__dict__"))
            return []
        # The dictionary itself, behind its read-only view.
        return list(each.__mro__) if self.enter(gc.get_referents(vars(each))[0]) else []

    def enter(self, space: "dict[str, Any]") -> bool:
        if is_standard(space.get("__module__") or space.get("__name__", "builtins")):
            return False
        self.spaces[id(space)] = space
        return True


def fire(finaliser: "Any", entry: "Any") -> None:
    """weakref itself calls none once its own exit handler has run."""
    if finaliser.detach():
        entry.func(*entry.args, **(entry.kwargs or {}))


def adopt_weakref_finalisers() -> None:
    """They fire at exit, and also when an app drops the object."""
    weakref = sys.modules.get("weakref")
    for finaliser, entry in reversed(weakref.finalize._registry.items()) if weakref else ():
        if entry.atexit:
            heirloom = Heirloom(fire, finaliser, entry)
            heirloom.roots = [entry.func, entry.args, entry.kwargs]
            finalisers.append(heirloom)
        entry.atexit = False
        entry.func, entry.args = call_protected, (entry.func, *entry.args)


def in_order(objects: "list[Any]", within: "set[int] | None" = None) -> "list[Any]":
    """For finalising: each comes before those that it holds, as a wrapper before its file."""
    wanted = set(map(id, objects))
    seen: set[int] = set()
    backwards = []
    pending = [(each, False) for each in objects]
    while pending:
        each, is_left = pending.pop()
        if is_left:
            backwards.append(each)
        elif id(each) not in seen and not issubclass(type(each), (type, type(os), Function)):
            seen.add(id(each))
            if id(each) in wanted:
                pending.append((each, True))
            held = filter(gc.is_tracked, gc.get_referents(each))
            pending += ((one, False) for one in held if within is None or id(one) in within)
    return backwards[::-1]


def is_standard_stream(file: "Any") -> bool:
    layers = [(each, each.buffer, getattr(each.buffer, "raw", None)) for each in streams]
    return any(file is each for stream in layers for each in stream)


def flush(objects: "list[Any]") -> None:
    for each in objects:
        try:
            each.flush()
        except (OSError, ValueError):  # closed; and python3 says nothing of such a failure
            pass


def finish_preloading() -> None:
    adopt_weakref_finalisers()
    inherited.extend(native.select_finalisable(gc.get_objects()))
    for each in in_order(inherited):
        if issubclass(type(each), sys.modules["_io"]._IOBase):
            if not is_standard_stream(each):
                files.append(each)
        else:
            finalisers.append(Heirloom(native.finalise, each))
    flush(files)
    watched.extend(Survey(each).run() for each in heirlooms)
    Start.has_sizes = any(each.sizes for each in finalisers)


def begin_app() -> None:
    Start.digests = native.digests(watched)


def finalise() -> None:
    """What is left after the exit handlers, in an app or in the zygote."""
    is_maker = os.getpid() == maker
    if is_maker or Start.has_sizes or native.digests(watched) != Start.digests:
        for each in finalisers:
            try:
                each()
            except Exception:
                sys.excepthook(*sys.exc_info())
    flush(files)
    for each in files if is_maker else ():
        native.finalise(each)


def flush_streams() -> None:
    flush(streams[1:])
