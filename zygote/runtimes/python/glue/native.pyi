"""The functions of native*.c."""

from typing import Any, Callable

def set_flag(index: int, value: object) -> None:
    """Writes to sys.flags."""

def around(
    before: Callable[..., None], function: Callable[..., Any], after: Callable[[Any], None] | None
) -> Callable[..., Any]:
    """The function, with a hook that gets its arguments and one that gets its result or None.

    It adds no frame, which would show in tracebacks and change the meaning of a stack level.
    """

def as_import(function: Callable[..., Any]) -> Callable[..., Any]:
    """Makes one function look like builtins.__import__, also to pickle."""

def as_method(function: Callable[..., Any]) -> Any:
    """Makes a function of C take "self" as one of Python does."""

def set_type(each: object, kind: type) -> None:
    """Between a built-in type and a subclass that adds no fields."""

def take_journal() -> list[str]:
    """Empties the zygote's journal (RuntimeSettings in runtime.h)."""

def protect_belongings(on: bool) -> None:
    """As in RuntimeSettings."""

def matches(pattern: str, text: str) -> bool:
    """fnmatch(3)."""

def suspend_readline() -> None:
    """Makes input() as it is before readline is imported."""

def resume_readline(path: bytes | None) -> None:
    """Undoes that, for the terminal of now. The path is the module's, unless it is built in."""

def stamp(path: str) -> bytes:
    """Its first byte is "d" for a directory, "f" for a regular file, and NUL if nothing is there."""

def find_changed(table: bytes) -> list[str]:
    """The paths whose stamps are out of date, in a sorted table of: stamp, path, NUL."""

def watch(table: bytes) -> bytes:
    """Has the zygote watch those paths, so that find_changed() need not look at them all."""

def loaded_libraries() -> list[str]: ...
def digests(watched: list[list[Any]]) -> list[int]:
    """For each list, a number that changes with what its objects refer to.

    A tuple in the list stands for one entry: a dictionary and a key.
    """

def select_finalisable(objects: list[Any]) -> list[Any]:
    """Those that have something to do as they die."""

def finalise(each: object) -> None:
    """Has it do that now, once."""

def is_among(address: int, objects: list[Any]) -> bool:
    """Whether one of them has this id()."""
