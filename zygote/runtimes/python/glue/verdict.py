"""Whether the preload is what python3 would load for this app."""

import builtins
import os
import sys

from . import files, inputs, modules, paths, process, recorder, renewal
from .inputs import Difference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator

OF_THE_LINKER = {b"GLIBC_TUNABLES", b"LD_AUDIT", b"LD_LIBRARY_PATH", b"LD_PRELOAD"}
OF_THE_PATH = {b"HOME", b"PYTHONNOUSERSITE", b"PYTHONPATH", b"PYTHONUSERBASE"}
STARTS = {modules.START}


class Zygote:
    encoding: str
    at_start: set[bytes] = set()  # the variables that the interpreter read
    had: dict[bytes, bytes]  # those of them that were set
    meant: dict[bytes, bytes] = {}
    telling: set[bytes]  # all that settle() looks at
    python_path: list[str]  # the part of PYTHONPATH and python.path that modules came from


class Settled:
    """What follows from the environment and the options alone. A parked child works it out for the
    likeliest request: one without options, that has the zygote's values where they matter."""

    premises: object = None
    differences: list[Difference]
    python_path: list[str]
    path: list[str]  # without the script's directory and the user's site
    user_site: "str | None"


class App:
    first: list[str]  # the script's directory, or what stands for it
    user_site: "str | None"
    renewed: set[str]


def start(journal: list[str], encoding: str) -> None:
    """Given what was consulted until the interpreter had started."""
    names = {os.fsencode(entry[1:]) for entry in journal if entry[0] == "v"}
    own = {name for name in names if b"PYTHON" in name or b"PYVENV" in name}
    Zygote.encoding = encoding
    Zygote.at_start = own - process.APPLIED
    for name in (names - own - process.APPLIED) | OF_THE_LINKER:
        inputs.variables[name] = {modules.START}
    for path in (entry[1:] for entry in journal if entry[0] == "f"):
        files.note(path, STARTS)


def finish_preloading(meant: list[str]) -> None:
    """Ahead of inputs, which forgets the harmless."""
    given = inputs.environment
    own = paths.split(given.get(b"PYTHONPATH"))
    standard = paths.Zygote.library + paths.Zygote.site
    Zygote.python_path = [
        each for each in own + paths.Zygote.configured
        if each not in standard and paths.found_in([each])
    ]
    read = Zygote.at_start.union(inputs.variables, *inputs.read_by_question.values())
    read |= {b"PYTHONWARNINGS"}
    if not set(own).isdisjoint(Zygote.python_path):
        read.add(b"PYTHONPATH")
    for name in map(os.fsencode, meant):
        if name in given and (name in read or inputs.read_every_variable):
            Zygote.meant[name] = given[name]
    Zygote.at_start = {name for name in Zygote.at_start if not inputs.is_harmless(name)}
    Zygote.had = {name: given[name] for name in Zygote.at_start if given.get(name)}
    Zygote.telling = Zygote.at_start.union(inputs.variables, OF_THE_PATH)


def start_differences(encoding: str) -> "Iterator[Difference]":
    if encoding != Zygote.encoding:
        text = f"file names are {encoding} here and {Zygote.encoding} in the zygote; see LANG"
        yield Difference("variable", STARTS, text)

    names = (name for name in process.variables if name in Zygote.at_start)
    here = {name: value for name in names if (value := process.setting(name))}
    level = process.App.flags.count("O")
    if level > sys.flags.optimize:
        text = "-O changes how modules are compiled; give the zygote PYTHONOPTIMIZE"
        yield Difference("option", STARTS, text)
    elif level == sys.flags.optimize > 0 and b"PYTHONOPTIMIZE" in Zygote.had:
        here.setdefault(b"PYTHONOPTIMIZE", Zygote.had[b"PYTHONOPTIMIZE"])
    for name, _ in sorted(here.items() ^ Zygote.had.items()):
        text = (
            f"{os.fsdecode(name)} acts only as one starts, and is different in the zygote; give it"
            " one value here and in the zygote's environment"
        )
        yield Difference("variable", STARTS, text)


def would_show_a_warning(option: str) -> bool:
    """Of those that the preloads gave as they were imported."""
    action, _, category, *_ = (each.strip() for each in f"{option}::".split(":"))
    if action and "ignore".startswith(action):
        return False
    kind = getattr(builtins, category, Warning)
    return any(not isinstance(kind, type) or issubclass(each, kind) for each in recorder.warned)


def warning_differences() -> "Iterator[Difference]":
    inherited = process.Zygote.warnings
    remedy = "give the zygote the same PYTHONWARNINGS"
    if process.App.warnings[: len(inherited)] != inherited:
        yield Difference("variable", STARTS, f"the zygote has other warning options; {remedy}")
    for option in filter(would_show_a_warning, process.App.warnings[len(inherited):]):
        text = f"a preloaded module gave a warning that -W {option} is about; {remedy}"
        yield Difference("option", STARTS, text)


def module_differences(news: dict[str, set[str]], path: list[str]) -> "Iterator[Difference]":
    lost = [each for each in Zygote.python_path if each not in path]
    for name in paths.suspects(news) + (paths.found_in(lost) if lost else []):
        place = paths.find_other_place(name, path if name in paths.early else App.first + path)
        if place is None:
            continue
        if not place:
            text = f"{name} was preloaded from {paths.places[name][0]}, which is not on this path"
        elif paths.places[name]:
            text = f"{place[0]} shadows the preloaded {name}; rename it, or do not preload that"
        else:
            text = f"the preload did without {name}, but here is {place[0]}; see python.path"
        yield Difference("shadowed", STARTS, text)


def site_differences(news: dict[str, set[str]]) -> "Iterator[Difference]":
    for directory, names in news.items():
        for name in sorted(each for each in names if each.endswith((".pth", *paths.METADATA))):
            path = os.path.join(directory, name)
            if name.endswith(".pth"):
                if directory in paths.Zygote.site and name not in paths.listings[directory]:
                    yield Difference("changed-file", STARTS, f"{path} is new; restart the zygote")
            elif inputs.read_distributions:
                owners = inputs.read_distributions
                text = f"{inputs.OWNER} listed what is installed, without {path}"
                if renewal.is_possible(owners) or paths.declares_plugins(path):
                    yield Difference("file", owners, text, True)


def path_differences() -> "Iterator[Difference]":
    user = paths.directories_of_site(App.user_site) if App.user_site else []
    path = Settled.python_path + paths.Zygote.library + user + paths.Zygote.site
    own = App.first + Settled.python_path + user
    is_as_preloaded = Settled.python_path == paths.Zygote.whole[: len(Settled.python_path)]
    news = paths.find_news(App.first + user if is_as_preloaded else own)
    yield from module_differences(news, path)
    yield from site_differences(news)


def premises_of(encoding: str) -> object:
    given = process.variables
    names = given if inputs.read_every_variable else Zygote.telling.intersection(given)
    return {name: given[name] for name in names}, process.App.flags, process.App.warnings, encoding


def settle(encoding: str) -> None:
    given = process.variables
    Settled.differences = [*start_differences(encoding)]
    if process.App.warnings or process.Zygote.warnings:
        Settled.differences += warning_differences()
    Settled.differences += inputs.variable_differences(given)
    python_path = process.setting(b"PYTHONPATH")
    Settled.python_path = paths.split(python_path)
    Settled.path = [*dict.fromkeys(Settled.python_path + paths.Zygote.library + paths.Zygote.site)]
    Settled.user_site = paths.find_user_site(given, not process.is_on("sI", b"PYTHONNOUSERSITE"))

    # Without HOME the paths depend on the app's user, and if one is relative, on its directory.
    is_absolute = not python_path or all(map(os.path.isabs, python_path.split(b":")))
    lasts = process.App.is_rehearsal and b"HOME" in given and is_absolute
    Settled.premises = premises_of(encoding) if lasts else None


def differences() -> "Iterator[Difference]":
    """The cheapest first."""
    yield from Settled.differences
    yield from inputs.answer_differences(process.variables)
    yield from inputs.process_differences()
    yield from path_differences()
    yield from inputs.file_differences()


def judge(first: "str | None", encoding: str) -> tuple[str, str]:
    """The reason for a fresh interpreter, which is empty if there is none, and an explanation."""
    App.first = [] if first is None or process.has_safe_path() else [first]
    if Settled.premises is None or Settled.premises != premises_of(encoding):
        settle(encoding)
    user_site = Settled.user_site
    App.user_site = user_site if user_site and os.access(user_site, os.X_OK) else None
    App.renewed = set()

    for difference in differences():
        if not difference.is_usual or not renewal.is_possible(difference.owners):
            return difference.reason, difference.describe()
        App.renewed |= difference.owners
    text = "it runs in the zygote's Python, with the preloaded modules"
    if owners := App.renewed | inputs.renewed:
        names = ", ".join(sorted(owners))
        text += f", except {names}, which read something that is different here"
    return "", text
