"""In an app: what has to happen as it comes to import a module that is there already."""

import builtins
import sys

from . import modules, native, paths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

# By module: what its import does to a process, and has therefore not done to this one.
effects: "dict[str, list[tuple[Callable[..., None], tuple[Any, ...]]]]" = {}
# By module: those with effects that importing it would import.
triggers: dict[str, list[str]] = {}
# By top-level package: what to try at each import from it, until that returns True.
attempts: "dict[str, Callable[[], bool]]" = {}


class Hook:
    # Is told of each import statement: first the recorder, and in an app notice_import().
    observer: "Callable[[str, Any, tuple[str, ...], int], None] | None" = None


class App:
    path: list[str] = []  # as it was at the last import
    statements: "set[object]" = set()
    asked: set[str] = set()
    applied: set[str] = set()  # the modules whose effects it has had
    is_rehearsal = False


def add_effect(module: str, effect: "Callable[..., None]", *arguments: object) -> None:
    effects.setdefault(module, []).append((effect, arguments))


def finish_preloading() -> None:
    for module in effects:
        for name in modules.with_dependants([module]):
            triggers.setdefault(name, []).append(module)


def reach(name: str) -> None:
    top = name.partition(".")[0]
    if top in attempts and not App.is_rehearsal and attempts[top]():
        del attempts[top]
    while name and name not in App.asked:
        App.asked.add(name)
        for module in triggers.get(name, ()) if name in modules.preloaded else ():
            apply_effects(module)
        name = name.rpartition(".")[0]


def apply_effects(module: str) -> None:
    if module not in App.applied and module not in modules.forgotten:
        App.applied.add(module)
        for effect, arguments in effects.get(module, ()):
            if App.is_rehearsal:
                rehearse(*arguments)
            else:
                effect(*arguments)


def rehearse(*arguments: object) -> None:
    """Passing an object changes its reference count, and so copies its page ahead of the start."""


def release(name: str) -> bool:
    """Makes it as if the module were not preloaded, unless the app has come to import it."""
    dependants = modules.with_dependants([name])
    if name not in modules.preloaded or not dependants.isdisjoint(App.asked):
        return False
    if not dependants.isdisjoint(modules.only_once):
        dependants = {each for each in dependants if (each + ".").startswith(name + ".")}
    modules.forget(dependants)
    return True


def notice_path() -> None:
    """Test runners and servers put a project's directory first, and its modules must then win."""
    path = [each for each in sys.path if isinstance(each, str)]
    news = {each: paths.entries(each) for each in path if each not in App.path}
    App.path = sys.path[:]
    for name in paths.suspects(news):
        if name not in paths.early and paths.find_other_place(name, path):
            release(name)


def notice_import(name: str, space: "Any", fromlist: "tuple[str, ...]", level: int) -> None:
    if sys.path != App.path:
        notice_path()
    statement = name, level and space["__name__"], level, fromlist
    if statement not in App.statements:
        App.statements.add(statement)
        for each in modules.names_in_import(name, space, fromlist, level):
            reach(each)


def before_import(
    name: "Any", globals: "Any" = None, locals: "Any" = None, fromlist: "Any" = (), level: "Any" = 0
) -> None:
    try:
        if Hook.observer:
            inner = tuple(fromlist) if type(fromlist) in (tuple, list) else ()  # not an iterator
            Hook.observer(name, globals, inner, level)
    except (AttributeError, KeyError, TypeError):
        pass  # the import itself says what is wrong with its arguments


def before_import_module(name: "Any", package: "Any" = None, level: "Any" = 0) -> None:
    before_import(name, {"__name__": package}, None, (), level)


def install_hook() -> None:
    """Once and for good, since a preloaded module may wrap it in turn."""
    bootstrap: "Any" = sys.modules["_frozen_importlib"]
    builtins.__import__ = native.as_import(native.around(before_import, builtins.__import__, None))
    bootstrap._gcd_import = native.around(before_import_module, bootstrap._gcd_import, None)


def begin_app() -> None:
    App.path = sys.path[:]
    App.asked = {modules.START}
    App.statements = set()
    Hook.observer = notice_import


def rehearse_imports(names: list[str]) -> None:
    App.is_rehearsal = True
    for name in names:
        before_import(name)
    App.is_rehearsal = False
    App.applied = set()
    Hook.observer = None
