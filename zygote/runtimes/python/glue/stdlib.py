"""What the standard library notes about its process, and has to note again in each app.

Two others are here because nothing shows what they do: numpy seeds a generator, and pytest wants to
be the first to import its plug-ins.
"""

import os
import sys
import time

from . import imports, inputs, modules, native, paths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What these modules read of the process is either not kept, or is read again for each app by the
# functions below. So it is not held against the module that imported or called them.
READ_AFRESH = {"multiprocessing.process", "readline", "site", "wsgiref.handlers"}
# These look at the working directory and the terminal for nothing that lasts.
INCURIOUS = {"argparse", "inspect", "optparse", "tempfile", *READ_AFRESH}


class Numpy:
    state: "memoryview | None" = None


def find_program(name: "Any") -> "str | None":
    for directory in os.get_exec_path():
        if os.access(path := os.path.join(directory, os.fsdecode(name)), os.X_OK):
            return os.path.realpath(path)
    return None


def default_locale(start: int) -> "tuple[str | None, ...]":
    """The language and the encoding, from that index on. Most callers want only the second."""
    names = ("LC_ALL", "LC_CTYPE", "LANG", "LANGUAGE")
    given = next(filter(None, map(os.environ.get, names)), "C")
    return tuple(sys.modules["locale"]._parse_localename(given.partition(":")[0])[start:])


def question_in(frame: "Any") -> "inputs.Question | None":
    """If this is a function whose answer is all that its caller learns of the variables."""
    module, name = frame.f_globals["__name__"], frame.f_code.co_name
    if (module, name) == ("subprocess", "_execute_child"):
        return find_program, (frame.f_locals["executable"],)
    if (module, name) == ("shutil", "which"):
        return find_program, (frame.f_locals["cmd"],)
    if (module, name) == ("gettext", "find"):
        return frame.f_globals[name], (frame.f_locals["domain"], frame.f_locals["localedir"])
    if (module, name) == ("posixpath", "expanduser"):
        return frame.f_globals[name], ("~",)
    if (module, name) == ("locale", "getdefaultlocale"):
        # A caller that takes only the encoding, as Django does, is the same in every language.
        caller = frame.f_back
        line = paths.lines_of(caller.f_code.co_filename)[caller.f_lineno - 1:][:1]
        return default_locale, (1 if "getdefaultlocale()[1]" in "".join(line) else 0,)
    if (module, name) == ("shutil", "get_terminal_size"):
        return frame.f_globals[name], ()
    return None


def find_numpy_state() -> "memoryview | None":
    """The memory of the global generator. Filling it is far quicker than numpy's own seeding."""
    try:
        random = sys.modules["numpy.random"]
        random.seed()
        generator = random.mtrand._rand._bit_generator
        key = generator.state["state"]["key"].tobytes()
        array = sys.modules["ctypes"].c_ubyte * len(key)
        memory = memoryview(array.from_address(generator.ctypes.state_address)).cast("B")
    except (AttributeError, KeyError):
        return None
    return memory if memory == key else None


def resume_readline() -> None:
    path = getattr(sys.modules["readline"], "__file__", None)
    native.resume_readline(os.fsencode(path) if path else None)


def refresh_wsgiref() -> None:
    handlers = sys.modules["wsgiref.handlers"]
    handlers.BaseHandler.os_environ = handlers.read_environ()


def release_plugins(hook: object, *names: str) -> None:
    """pytest rewrites their asserts as they are imported, and complains if it comes too late."""
    for name in names:
        below = modules.with_dependants([name])
        if any((each + ".").startswith(name + ".") for each in below & modules.only_once):
            if name in modules.preloaded and below.isdisjoint(imports.App.asked):
                sys.modules[name].__doc__ = f"{sys.modules[name].__doc__}\nPYTEST_DONT_REWRITE"
        else:
            imports.release(name)


def yield_to_pytest() -> bool:
    hook = getattr(sys.modules.get("_pytest.assertion.rewrite"), "AssertionRewritingHook", None)
    if hook:
        wrapped = native.around(release_plugins, hook.mark_rewrite, None)
        hook.mark_rewrite = native.as_method(wrapped)
    return bool(hook)


def finish_preloading() -> None:
    Numpy.state = find_numpy_state()
    if "readline" in sys.modules:
        native.suspend_readline()
        imports.add_effect("readline", resume_readline)
    if "wsgiref.handlers" in sys.modules:
        imports.add_effect("wsgiref.handlers", refresh_wsgiref)
    if not yield_to_pytest():
        imports.attempts["_pytest"] = yield_to_pytest


def become_unique() -> None:
    """What modules draw at import and do not draw again after a fork, as `random` does."""
    if Numpy.state:
        Numpy.state[:] = os.urandom(len(Numpy.state))
    elif numpy_random := sys.modules.get("numpy.random"):
        numpy_random.seed()
    if process := sys.modules.get("multiprocessing.process"):
        process.current_process().authkey = os.urandom(32)
    if threading := sys.modules.get("threading"):
        threading.main_thread()._native_id = threading.get_native_id()


def begin_app() -> None:
    if logging := sys.modules.get("logging"):
        is_in_seconds = isinstance(logging._startTime, float)
        setattr(logging, "_startTime", time.time() if is_in_seconds else time.time_ns())
    if process := sys.modules.get("multiprocessing.process"):
        setattr(process, "ORIGINAL_DIR", inputs.working_directory())
