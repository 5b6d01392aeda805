"""Sees what preloaded code does as it is imported, and blames each thing on a module."""

import atexit
import os
import sys

from . import effects, files, imports, inputs, modules, native, ownership, paths, stdlib, switches

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator

bootstrap: "Any" = sys.modules["_frozen_importlib"]
real_variables: dict[bytes, bytes] = getattr(os.environ, "_data")
real_arguments = sys.argv
real_getcwd = os.getcwd
real_register = atexit.register

ITEM = "-"
loading = [modules.START]
searches: list[tuple[str, "Any"]] = []
unmade: dict[str, set[str]] = {}
extensions: set[str] = set()
warned: set[type] = set()
replaced: "list[tuple[Any, str, Any, Any]]" = []


class Recording:
    is_on = False


def frames() -> "Iterator[Any]":
    """Of those who led to this call, back to the top of the module that is being imported."""
    frame: "Any" = sys._getframe()
    while frame and frame.f_globals is not vars(bootstrap):
        if frame.f_globals.get("__package__") != __package__ and "__name__" in frame.f_globals:
            yield frame
        frame = frame.f_back


def blame(exempt: set[str]) -> set[str]:
    """The module that is being imported, and any whose function may keep the answer for it."""
    names = [frame.f_globals["__name__"] for frame in frames()]
    # site also runs the lines of .pth files, which have other code in between.
    if not exempt.isdisjoint(names) and not (names[-1] == "site" and is_in_pth_file()):
        return set()
    others = (each for each in names if each in sys.modules and not ownership.is_standard(each))
    return {loading[-1], *others}


def is_in_pth_file() -> bool:
    return any(frame.f_code.co_filename == "<string>" for frame in frames())


def note_variable(name: bytes) -> None:
    questions = [each for each in map(stdlib.question_in, frames()) if each]
    is_about_terminal = name in (b"COLUMNS", b"LINES")
    owners = blame(stdlib.INCURIOUS if is_about_terminal else stdlib.READ_AFRESH)
    if not owners or name in effects.setters or loading[-1] in inputs.read_every_variable:
        return
    if questions:
        note_question(questions[-1], owners).update([] if is_about_terminal else [name])
    else:
        inputs.variables.setdefault(name, set()).update(owners)


def note_question(question: "inputs.Question", owners: set[str]) -> set[bytes]:
    inputs.questions.setdefault(question, set()).update(owners)
    return inputs.read_by_question.setdefault(question, set())


class Variables:
    """Stands between os.environ and its dictionary."""

    def __getitem__(self, name: bytes) -> bytes:
        note_variable(name)
        return real_variables[name]

    def __setitem__(self, name: bytes, value: bytes) -> None:
        effects.setters[name] = loading[-1]
        real_variables[name] = value

    def __delitem__(self, name: bytes) -> None:
        effects.setters[name] = loading[-1]
        del real_variables[name]

    def __iter__(self) -> "Iterator[bytes]":
        inputs.read_every_variable.update(blame(stdlib.READ_AFRESH))
        return iter(real_variables)

    def __len__(self) -> int:
        return len(real_variables)

    def __getattr__(self, name: str) -> "Any":
        return getattr(real_variables, name)


def before_arguments(*_: object) -> None:
    inputs.read_arguments.update(blame(stdlib.READ_AFRESH))


# The type of sys.argv meanwhile. The object stays the same, since a module may keep it for later.
Arguments = type("list", (list,), {"__slots__": ()})
for method in "__contains__", "__getitem__", "__iter__", "__len__":
    spy = native.around(before_arguments, getattr(list, method), None)
    setattr(Arguments, method, native.as_method(spy))


def before_getcwd() -> None:
    if Recording.is_on:
        inputs.read_directory.update(blame(stdlib.INCURIOUS))


def register(function: "Callable[..., Any]", /, *arguments: "Any", **named: "Any") -> "Any":
    """atexit's. A module may keep this one, and call it in an app."""
    is_for_all = getattr(function, "__module__", None) in ownership.FOR_EVERY_PROCESS
    if not Recording.is_on or (is_for_all and not arguments):
        return real_register(function, *arguments, **named)
    heirloom = ownership.Heirloom(function, *arguments, **named)
    heirloom.module = loading[-1]
    real_register(heirloom)
    return function


class Bystander(type):
    """As the category of a warnings filter, it sees each warning pass and matches none."""

    def __subclasscheck__(cls, category: type) -> bool:
        warned.add(category)
        return False


BYSTANDER = ("ignore", None, Bystander("Bystander", (Warning,), {}), None, 0)


def read_journal() -> None:
    owner = loading[-1]
    for entry in native.take_journal():
        kind, name = entry[0], entry[1:]
        if kind == "v" and owner not in stdlib.READ_AFRESH:
            if os.fsencode(name) not in effects.setters:
                inputs.variables.setdefault(os.fsencode(name), set()).add(owner)
        elif kind == "t" and owner not in extensions and owner not in stdlib.INCURIOUS:
            note_question((os.isatty, (int(name),)), {owner})
        elif kind == "f":
            files.note(name, {owner})
        elif kind == "l":
            inputs.note_listing(name, {owner})
        elif kind == "w" and not name.startswith(files.KERNEL):
            files.written.add(name)
            modules.only_once.add(owner)
        elif kind == "n":
            unmade.setdefault(name, set()).add(owner)
    native.take_journal()


def note_import(name: str) -> None:
    if loading[-1] != ITEM:
        modules.note_import(loading[-1], name)


def note_statement(wanted: str, space: "Any", fromlist: tuple[str, ...], level: int) -> None:
    for name in modules.names_in_import(wanted, space, fromlist, level):
        paths.missed.setdefault(name.partition(".")[0], set()).add(name)
        while name:
            note_import(name)
            name = name.rpartition(".")[0]


def before_search(name: str, path: "Any", target: object = None) -> None:
    read_journal()
    searches.append((name, path))


def after_search(spec: "Any") -> None:
    """What the search looked at is left out: paths.py does the same with less."""
    name, path = searches.pop()
    if spec is None and path is None:
        paths.missed.setdefault(name, set())
    for directory in path if spec is None and isinstance(path, list) else ():
        for suffix in "", ".py":
            files.note(f"{directory}/{name.rpartition('.')[2]}{suffix}", {loading[-1]})
    native.take_journal()


def note_effects() -> None:
    if ITEM in loading:
        effects.look(loading[-1])


def before_load(spec: "Any") -> None:
    read_journal()
    note_effects()
    note_import(spec.name)
    loading.append(spec.name)
    if spec.has_location:
        archive = getattr(spec.loader, "archive", None)
        files.note_code(archive if isinstance(archive, str) else spec.origin, spec.name)
    if not (spec.origin or ".py").endswith((".py", ".pyc", "frozen")):
        extensions.add(spec.name)


def after_load(module: object) -> None:
    read_journal()
    note_effects()
    watch_switches(loading.pop())


def module_at_work() -> "str | None":
    """What site does is every app's, and so is nobody's to repeat."""
    return loading[-1] if ITEM in loading else None


def watch_switches(module: str) -> None:
    for each in switches.spies(module, module_at_work):
        replace(*each)
    if module == "tempfile":
        tempfile, name = sys.modules[module], "_get_default_tempdir"
        search = native.around(note_effects, getattr(tempfile, name), effects.overlook_tempdir)
        replace(tempfile, name, search)


def replace(holder: object, name: str, substitute: object) -> None:
    replaced.append((holder, name, getattr(holder, name), substitute))
    setattr(holder, name, substitute)


def start() -> None:
    around = native.around
    replace(os.environ, "_data", Variables())
    replace(os.environb, "_data", Variables())
    replace(os, "getcwd", around(before_getcwd, os.getcwd, None))
    replace(os, "getcwdb", around(before_getcwd, os.getcwdb, None))
    replace(atexit, "register", register)
    replace(bootstrap, "_find_spec", around(before_search, bootstrap._find_spec, after_search))
    replace(bootstrap, "_load_unlocked", around(before_load, bootstrap._load_unlocked, after_load))
    for module in switches.SWITCHES:
        watch_switches(module)
    native.set_type(real_arguments, Arguments)
    effects.warning_filters().insert(0, BYSTANDER)
    imports.install_hook()
    imports.Hook.observer = note_statement
    Recording.is_on = True


def import_item(name: str) -> None:
    """Nobody imports it, so nobody depends on it."""
    loading.append(ITEM)
    try:
        __import__(name)
    finally:
        loading.pop()


def note_libraries() -> None:
    for path in native.loaded_libraries():
        files.note_code(os.path.join(real_getcwd(), path), modules.START)
    native.take_journal()


def note_what_was_refused() -> set[str]:
    """A directory that the preload could not make may hold settings for the app that can."""
    refused: set[str] = set()
    files.refused.update(unmade)
    for path, owners in unmade.items():
        if not os.path.lexists(path) and not any(each.startswith(path + "/") for each in unmade):
            inputs.note_listing(path, owners)
            refused |= owners
    return refused


def stop() -> None:
    read_journal()
    note_libraries()
    Recording.is_on = False
    imports.Hook.observer = None
    native.set_type(real_arguments, list)
    for holder, name, original, substitute in replaced:
        if getattr(holder, name) is substitute:  # or a module has its own in place
            setattr(holder, name, original)
    modules.only_once |= extensions
    if BYSTANDER in effects.warning_filters():
        effects.warning_filters().remove(BYSTANDER)
    switches.undo()
    effects.finish_preloading(note_what_was_refused())
