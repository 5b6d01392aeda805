"""What the preload consulted, which modules did, and what of it is different for an app."""

import os
import sys

from . import files, modules, native, renewal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator

    Question = tuple[Callable[..., Any], tuple[Any, ...]]

# Every login has its own values of these. That is no reason to slow down the apps that do not use
# a module which read one, so such a module is imported anew if it can be.
OF_A_LOGIN = """
    _ COLORTERM COLUMNS DBUS_SESSION_BUS_ADDRESS DESKTOP_SESSION DISPLAY EDITOR LANG LANGUAGE LC_*
    LESS* LINES LOGNAME LS_COLORS MAIL OLDPWD PAGER PATH PWD SHELL SHLVL SSH_* STY TERM TERM_* TMUX*
    USER VISUAL WAYLAND_DISPLAY XAUTHORITY XDG_*_DIRS XDG_CURRENT_DESKTOP XDG_RUNTIME_DIR
    XDG_SESSION_*
""".split()
# To give one of these its default is to leave it unset.
BELOW_HOME = {
    b"XDG_CACHE_HOME": b"/.cache",
    b"XDG_CONFIG_HOME": b"/.config",
    b"XDG_DATA_HOME": b"/.local/share",
    b"XDG_STATE_HOME": b"/.local/state",
}
EXEMPT_IT = "if that is no matter, list the module in python.harmless.modules"
OWNER = "\0"  # in the text of a difference, stands for the module


class Harmless:
    """Patterns from the configuration."""

    variables: list[str] = []
    files: list[str] = []
    modules: list[str] = []


class Zygote:
    directory: "str | None"
    had: dict[bytes, bytes]  # those of the consulted variables that were set


# The zygote's, before anything was loaded.
environment: dict[bytes, bytes] = {}
# Each set has the modules that asked.
variables: dict[bytes, set[str]] = {}
read_every_variable: set[str] = set()
read_directory: set[str] = set()
read_arguments: set[str] = set()
read_distributions: set[str] = set()
NEVER_THE_SAME = read_every_variable, read_directory, read_arguments
# Functions of the standard library whose answer counts, and not the variables that they read.
questions: "dict[Question, set[str]]" = {}
read_by_question: "dict[Question, set[bytes]]" = {}
answers: "dict[Question, object]" = {}

renewed: set[str] = set()  # taken out of the preload, for having read what is never the same


class Difference:
    def __init__(self, reason: str, owners: set[str], text: str, is_usual: bool = False) -> None:
        """A usual one is like those in OF_A_LOGIN."""
        self.reason, self.owners, self.text, self.is_usual = reason, owners, text, is_usual

    def describe(self) -> str:
        named = [each for each in self.owners if each and not renewal.plans.get(each)]
        return self.text.replace(OWNER, min(named or self.owners) or "the zygote")


def matches(patterns: list[str], text: str) -> bool:
    return any(native.matches(pattern, text) for pattern in patterns)


def note_listing(path: str, owners: set[str]) -> None:
    if path in sys.path:
        read_distributions.update(owners)
    else:
        files.note_listing(path, owners)


def ask(question: "Question") -> object:
    try:
        return question[0](*question[1])
    except Exception as error:
        return type(error)


def working_directory() -> "str | None":
    try:
        return os.getcwd()
    except OSError:
        return None


def matters(owners: set[str]) -> bool:
    """Also takes the harmless ones out."""
    patterns = Harmless.modules + [f"{each}.*" for each in Harmless.modules]
    owners -= {each for each in owners if matches(patterns, each)} if patterns else set()
    return bool(owners)


def is_harmless(name: bytes) -> bool:
    return matches(Harmless.variables, os.fsdecode(name))


def is_of_a_login(name: bytes) -> bool:
    return matches(OF_A_LOGIN, os.fsdecode(name))


def settle_files() -> None:
    # A cache is by definition something that makes no difference.
    cache = environment.get(b"XDG_CACHE_HOME") or environment.get(b"HOME", b"") + b"/.cache"
    caches = (os.fsdecode(cache).rstrip("/") + "/", "/var/cache/")
    for path, owners in list(files.owners.items()):
        is_input = path in files.code or (
            path not in files.written and not (path + "/").startswith(caches) and matters(owners)
        )
        if not is_input or matches(Harmless.files, path):
            del files.owners[path]
    files.finish_preloading()


def settle_variables() -> None:
    for name, owners in list(variables.items()):
        if is_harmless(name) or not matters(owners):
            del variables[name]
    for question, owners in questions.items():
        if matters(owners):
            answers[question] = ask(question)
    Zygote.had = {name: value for name, value in environment.items() if name in variables}
    Zygote.directory = working_directory()
    if is_harmless(b"PWD"):
        read_directory.clear()
    for owners in *NEVER_THE_SAME, read_distributions:
        matters(owners)


def finish_preloading() -> None:
    settle_files()
    settle_variables()
    usual = [owners for name, owners in variables.items() if is_of_a_login(name)]
    usual += (questions[each] for each in answers if is_usual(each))
    renewal.plan_for(read_distributions.union(*NEVER_THE_SAME, *usual))

    # No app will have the same, so these need not wait for one.
    renewed.update(filter(renewal.plans.get, set[str]().union(*NEVER_THE_SAME)))
    renewal.renew(renewed)
    for owners in *variables.values(), *questions.values(), *NEVER_THE_SAME, read_distributions:
        owners.difference_update(modules.forgotten)


def is_usual(question: "Question") -> bool:
    return all(map(is_of_a_login, read_by_question[question]))


def value_of(name: bytes, given: dict[bytes, bytes]) -> "bytes | None":
    value = given.get(name)
    is_default = name in BELOW_HOME and value == given.get(b"HOME", b"") + BELOW_HOME[name]
    return None if is_default else value


def variable_differs(name: bytes, owners: set[str], given: dict[bytes, bytes]) -> Difference:
    """Values are not shown, since they may be secrets."""
    how = "is different" if name in given else "is unset"
    how = how if name in environment else "is set"
    text = (
        f"{os.fsdecode(name)} {how} here, and {OWNER} read it as it was preloaded; give it one"
        " value here and in the zygote's environment, or list it in python.harmless.variables"
    )
    return Difference("variable", owners, text, is_of_a_login(name))


def variable_differences(given: dict[bytes, bytes]) -> "Iterator[Difference]":
    here = {name: value for name, value in given.items() if name in variables}
    for name in sorted({name for name, _ in here.items() ^ Zygote.had.items()}):
        if variables[name] and value_of(name, given) != value_of(name, environment):
            yield variable_differs(name, variables[name], given)

    others = given.items() ^ environment.items() if read_every_variable else ()
    for name in sorted(name for name, _ in others if not is_harmless(name))[:1]:
        text = (
            f"{OWNER} read the whole environment as it was preloaded, and {os.fsdecode(name)} is"
            f" different here; {EXEMPT_IT}"
        )
        yield Difference("variable", read_every_variable, text)


def answer_differences(given: dict[bytes, bytes]) -> "Iterator[Difference]":
    for question, answer in answers.items():
        read = read_by_question[question]
        names = [name for name in read if given.get(name) != environment.get(name)]
        if not questions[question] or (read and all(map(is_harmless, names))):
            continue
        if ask(question) == answer:
            continue
        if names:
            yield variable_differs(min(names), questions[question], given)
            continue
        text = f"{OWNER} looked at the terminal as it was preloaded; {EXEMPT_IT}"
        yield Difference("terminal", questions[question], text, True)


def process_differences() -> "Iterator[Difference]":
    if read_directory and working_directory() != Zygote.directory:
        text = f"{OWNER} read the working directory as it was preloaded; {EXEMPT_IT}"
        yield Difference("directory", read_directory, text)
    if read_arguments:
        text = f"{OWNER} read sys.argv as it was preloaded; {EXEMPT_IT}"
        yield Difference("arguments", read_arguments, text)


def file_differences() -> "Iterator[Difference]":
    for path in files.find_changed():
        if path in files.code:
            text = f"{path} has changed since it was preloaded; restart the zygote"
            yield Difference("changed-file", files.owners[path], text)
        elif path.startswith("/"):
            text = (
                f"{OWNER} consulted {path} as it was preloaded, and that has changed; restart the"
                " zygote, or list the file in python.harmless.files"
            )
            yield Difference("changed-file", files.owners[path], text)
        else:
            text = (
                f"{OWNER} looked for ./{path} as it was preloaded, and that is different in this"
                " directory; if that is no matter, list the file in python.harmless.files"
            )
            yield Difference("file", files.owners[path], text)
