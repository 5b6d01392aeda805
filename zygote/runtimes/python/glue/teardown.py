"""Finalises what an app made, and leaves alone what was preloaded.

CPython's own finalisation would run the zygote's finalisers, and copy every page that is shared.
"""

import gc
import sys

from . import modules, native, ownership

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class App:
    # Made after the last freeze, it shows whether the app has frozen objects of its own.
    marker: list[object]


def begin_app() -> None:
    # A collection writes to every object that it looks at, which would unshare its page.
    gc.freeze()
    App.marker = []


def drop_modules() -> None:
    """As CPython does, so that globals die in the order that their authors have seen."""
    newest_first = []
    for name in reversed(sys.modules):
        if name in modules.preloaded:
            break
        newest_first.append(name)

    for name in "last_value", "last_traceback", "last_exc":
        vars(sys).pop(name, None)
    for name in "stdin", "stdout", "stderr":
        setattr(sys, name, getattr(sys, f"__{name}__", None))
    for name in "__main__", "__mp_main__", *reversed(newest_first):
        sys.modules.pop(name, None)


def finalise_survivors(objects: "list[Any]") -> None:
    """Those that preloaded code holds on to."""
    found = native.select_finalisable(objects)
    if found:
        inherited = set(map(id, ownership.inherited))
        found = [each for each in found if id(each) not in inherited and not is_stream(each)]
    if len(found) > 1:
        found = ownership.in_order(found, set(map(id, objects)))
    for each in found:
        native.finalise(each)


def is_stream(each: object) -> bool:
    return getattr(type(each), "__module__", None) == "_io" and ownership.is_standard_stream(each)


def drop_opaque_objects(space: "dict[str, Any]") -> None:
    """From a script's globals that a callback keeps alive: those that the collector cannot see."""
    for name, value in list(space.items()):
        if not gc.is_tracked(value) and type(value).__module__ != "builtins":
            space[name] = None


def end_app() -> None:
    sys.is_finalizing = lambda: True
    if not native.is_among(id(App.marker), gc.get_objects()):
        gc.unfreeze()
    if gc.isenabled():
        gc.collect()
    main_id = id(getattr(sys.modules.get("__main__"), "__dict__", None))
    drop_modules()
    gc.collect()

    objects = gc.get_objects()
    finalise_survivors(objects)
    ownership.finalise()
    if native.is_among(main_id, objects):
        spaces = [each for each in objects if id(each) == main_id and type(each) is dict]
        del objects
        for space in spaces:
            drop_opaque_objects(space)
    ownership.flush_streams()
