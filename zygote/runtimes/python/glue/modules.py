"""The preloaded modules, which of them imports which, and taking some out again."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterable

# Stands for a module's name where none is being imported: the interpreter, site, or a C library.
START = ""

preloaded: set[str] = set()
imported_by: dict[str, set[str]] = {}
# Those that cannot be imported twice: extensions, and those that made files.
only_once = {START}
# Those that were taken out, which are still the zygote's to finalise.
forgotten: dict[str, object] = {}


def names_in_import(name: str, space: "Any", fromlist: tuple[str, ...], level: int) -> list[str]:
    """What __import__() may mean by these arguments."""
    if level > 0:
        base = (space.get("__package__") or space["__name__"]).rsplit(".", level - 1)[0]
        name = f"{base}.{name}" if name else base
    return [name, *(f"{name}.{each}" for each in fromlist)]


def note_import(importer: str, name: str) -> None:
    imported_by.setdefault(name, set()).add(importer)


def finish_preloading() -> None:
    preloaded.update(sys.modules)
    for name in list(imported_by):
        if name not in preloaded:
            del imported_by[name]
    for name in preloaded:
        if "." in name:
            note_import(name, name.rpartition(".")[0])


def with_dependants(names: "Iterable[str]") -> set[str]:
    """These modules, and all whose import would import one of them."""
    found = set(names)
    pending = list(found)
    while pending:
        new = imported_by.get(pending.pop(), found) - found
        found |= new
        pending += new
    return found


def forget(names: "Iterable[str]") -> None:
    """The next import of each loads it anew."""
    gone = {name: sys.modules.pop(name) for name in names if name in sys.modules}
    preloaded.difference_update(gone)
    forgotten.update(gone)
    for name, module in gone.items():
        parent, _, child = name.rpartition(".")
        space = getattr(sys.modules.get(parent), "__dict__", {})
        if space.get(child) is module:
            del space[child]
