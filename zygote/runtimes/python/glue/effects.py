"""What importing a module did to the whole process, such as to replace sys.stdout.

It is undone in the zygote, and done again in each app that imports the module (imports.py).
"""

import os
import sys

from . import imports, inputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    Setting = tuple[Any, str]

OF_SYS = ("stdin", "stdout", "stderr", "displayhook", "excepthook", "unraisablehook")

# What each setting was at first, and when last looked at.
originals: "dict[Setting, Any]" = {}
latest: "dict[Setting, Any]" = {}
known_path: list[str] = []
# By variable: the module that last set or removed it.
setters: dict[bytes, str] = {}


def read(setting: "Setting") -> "Any":
    value = getattr(*setting, None)
    return value[:] if type(value) is list else value


def changing(setting: "Setting", before: object, after: object) -> "Callable[[], None]":
    def change() -> None:
        # Otherwise the app has its own, which the module would have wrapped or left.
        if read(setting) == before:
            setattr(*setting, after)

    return change


def adding_to_path(entry: str, comes_first: bool) -> "Callable[[], None]":
    def add() -> None:
        for path in sys.path, imports.App.path:
            path.insert(0 if comes_first else len(path), entry)

    return add


def assigning(name: bytes, value: "bytes | None", was_read: bool) -> "Callable[[], None]":
    def assign() -> None:
        # The module might have kept the app's own value.
        if was_read and os.environb.get(name) not in (None, inputs.environment.get(name)):
            return
        if value is None:
            os.environb.pop(name, None)
        else:
            os.environb[name] = value

    return assign


def begin() -> None:
    """What has been done so far, by site, is every app's."""
    known_path[:] = sys.path
    look("")


def look(module: str) -> None:
    """Blames it for what has changed since the last look."""
    settings: "list[Setting]" = [(sys, name) for name in OF_SYS]
    if root := getattr(sys.modules.get("logging"), "root", None):
        settings += (root, "handlers"), (root, "level")
    for setting in settings:
        now = read(setting)
        if setting not in originals:
            originals[setting] = now
        elif now != latest[setting]:
            imports.add_effect(module, changing(setting, latest[setting], read(setting)))
        latest[setting] = now

    if sys.path != known_path:
        for index, entry in enumerate(sys.path):
            if entry not in known_path:
                imports.add_effect(module, adding_to_path(entry, index == 0))
        known_path[:] = sys.path


def finish_preloading(refused: set[str]) -> None:
    """What a module set after it was refused a directory was its way round that, not an app's."""
    for setting, value in originals.items():
        setattr(*setting, value)
    for name, module in setters.items():
        value = os.environb.get(name)
        if value != inputs.environment.get(name) and module not in refused:
            imports.add_effect(module, assigning(name, value, name in inputs.variables))
