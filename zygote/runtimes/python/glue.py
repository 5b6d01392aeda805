"""Makes an interpreter that started in the zygote look as if it had started for the app.

This is compiled into the plug-in. It imports only what python3 has anyway.
"""

import _signal  # type: ignore[import]
import codecs
import gc
import io
import os
import site
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    def set_flag(index: int, value: object) -> None:
        """From glue.c."""


REHEARSAL = """import os, sys, time
def main(n=1):
    return [os.getpid(), time.monotonic(), f"{n}", {"a": 0.5}, b"%d" % (n,)]
if __name__ != "__main__":
    main()
"""


class Zygote:
    """What was true before any app."""

    # sys.path, without PYTHONPATH, before and after the place of the user's site directory.
    library_path: list[str]
    site_path: list[str]
    allows_user_site: bool
    time_zone: "bytes | None"
    inherited_handlers: dict[int, object]
    app_handlers: dict[int, object]
    items: list[str] = []
    last_module: str
    has_finalisers: bool
    numpy_state: "memoryview | None"


flag_names: tuple[str, ...] = getattr(sys.flags, "__match_args__")
# Behind os.environ, os.environb and posix.environ. Writing here leaves the C library alone.
variables: dict[bytes, bytes] = getattr(os.environ, "_data")
streams: "list[Any]" = [sys.__stdin__, sys.__stdout__, sys.__stderr__]
# Preloaded code may hold these, and dropping one would close it.
retired_buffers: list[object] = []


def is_on(variable: bytes) -> bool:
    return variables.get(variable, b"") not in (b"", b"0")


def python_path() -> list[str]:
    value = variables.get(b"PYTHONPATH")
    return [os.path.abspath(each) for each in os.fsdecode(value).split(":")] if value else []


def signal_handlers() -> dict[int, object]:
    return {number: _signal.getsignal(number) for number in _signal.valid_signals()}


def start(directories: list[str]) -> None:
    own = python_path()
    standard = os.path.dirname(os.__file__)
    site_start = next(i for i, each in enumerate(sys.path) if each.endswith("lib-dynload")) + 1
    Zygote.library_path = [os.path.abspath(each) for each in directories] + [
        each for each in sys.path[:site_start] if each not in own or each == standard
    ]
    Zygote.site_path = sys.path[site_start:]
    Zygote.allows_user_site = sys.base_prefix in site.PREFIXES
    Zygote.time_zone = variables.get(b"TZ")
    Zygote.inherited_handlers = signal_handlers()
    sys.path[:] = own + Zygote.library_path + Zygote.site_path


def preload(name: bytes) -> list[bytes]:
    """Returns the files of the modules that are new."""
    known = set(sys.modules)
    try:
        __import__(os.fsdecode(name))
        Zygote.items.append(os.fsdecode(name))
    finally:
        for stream in sys.stdout, sys.stderr:
            stream.flush()
    # Not getattr(), which would wake lazy modules.
    new = (module for key, module in list(sys.modules.items()) if key not in known)
    spaces = (object.__getattribute__(m, "__dict__") for m in new if issubclass(type(m), type(os)))
    paths = (space.get("__file__") for space in spaces)
    return [os.fsencode(path) for path in paths if isinstance(path, str)]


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


def any_finalisers() -> bool:
    """Among the objects that are not frozen. The standard streams are flushed in any case."""
    objects = gc.get_objects()
    buffers = [*retired_buffers, *(stream.buffer for stream in streams)]
    standard = set(map(id, [*streams, *buffers, *(getattr(each, "raw", None) for each in buffers)]))
    try:
        kinds = {kind for kind in set(map(type, objects)) if hasattr(kind, "__del__")}
        found = (each for each in objects if type(each) in kinds and id(each) not in standard)
        return any(not (isinstance(each, io.IOBase) and each.closed) for each in found)
    except Exception:  # a metaclass or a property may do anything
        return True


def finish_preloading() -> None:
    inherited = Zygote.inherited_handlers
    Zygote.app_handlers = {
        **{number: _signal.SIG_DFL for number, handler in inherited.items() if handler},
        _signal.SIGINT: _signal.default_int_handler,
        _signal.SIGPIPE: _signal.SIG_IGN,
        _signal.SIGXFSZ: _signal.SIG_IGN,
        **{n: handler for n, handler in signal_handlers().items() if handler != inherited[n]},
    }
    Zygote.numpy_state = find_numpy_state()
    Zygote.last_module = next(reversed(sys.modules))
    gc.collect()
    Zygote.has_finalisers = any_finalisers()
    gc.freeze()


def become_unique() -> None:
    """What modules draw at import and do not draw again after a fork, as `random` does."""
    if Zygote.numpy_state:
        Zygote.numpy_state[:] = os.urandom(len(Zygote.numpy_state))
    elif numpy_random := sys.modules.get("numpy.random"):
        numpy_random.seed()
    if process := sys.modules.get("multiprocessing.process"):
        process.current_process().authkey = os.urandom(32)
    if threading := sys.modules.get("threading"):
        threading.main_thread()._native_id = threading.get_native_id()


def enter_environment(environment: dict[bytes, bytes]) -> None:
    variables.clear()
    variables.update(environment)

    no_bytecode = is_on(b"PYTHONDONTWRITEBYTECODE")
    no_user_site = is_on(b"PYTHONNOUSERSITE")
    sys.dont_write_bytecode = no_bytecode
    set_flag(flag_names.index("dont_write_bytecode"), int(no_bytecode))
    set_flag(flag_names.index("no_user_site"), int(no_user_site))
    set_flag(flag_names.index("safe_path"), bool(variables.get(b"PYTHONSAFEPATH")))
    if variables.get(b"TZ") != Zygote.time_zone:
        time.tzset()


def enter_streams(is_lenient: bool) -> None:
    """The objects stay the same, since preloaded code may hold them."""
    wanted = variables.get(b"PYTHONIOENCODING")
    encoding, _, errors = (os.fsdecode(wanted) if wanted else "").partition(":")
    errors = errors or ("surrogateescape" if is_lenient and not encoding else "strict")
    encoding = codecs.lookup(encoding).name if encoding else sys.getfilesystemencoding()
    unbuffered = is_on(b"PYTHONUNBUFFERED")

    for fd, name in enumerate(("<stdin>", "<stdout>", "<stderr>")):
        raw = io.FileIO(fd, "w" if fd else "r", False)
        raw.name = name
        buffering = io.BufferedWriter if fd else io.BufferedReader
        retired_buffers.append(streams[fd].buffer)
        streams[fd].__init__(
            raw if fd and unbuffered else buffering(raw, getattr(raw, "_blksize")),
            encoding,
            "backslashreplace" if fd == 2 else errors,
            "\n",
            not unbuffered and (fd == 2 or raw.isatty()),
            unbuffered,
        )


def find_user_site() -> "str | None":
    site.USER_BASE = site.USER_SITE = None
    # What site would work out, through a dozen calls.
    home = variables.get(b"HOME")
    if home and home.isascii() and b"PYTHONUSERBASE" not in variables:
        site.USER_BASE = home.decode().rstrip("/") + "/.local"
    site.ENABLE_USER_SITE = Zygote.allows_user_site and not sys.flags.no_user_site
    directory = site.getusersitepackages()
    return directory if site.ENABLE_USER_SITE and os.access(directory, os.X_OK) else None


def enter_path(first: "str | None") -> None:
    sys.path[:] = python_path() + Zygote.library_path
    if user_site := find_user_site():
        site.addsitedir(user_site)
    sys.path[:] = dict.fromkeys(sys.path + Zygote.site_path)
    if user_site:
        site.execusercustomize()
    if first and not getattr(sys.flags, "safe_path"):
        sys.path.insert(0, first)


def forget_the_zygote() -> None:
    """What the standard library notes about its process on import or on first use."""
    if tempfile := sys.modules.get("tempfile"):
        setattr(tempfile, "tempdir", None)
    if logging := sys.modules.get("logging"):
        is_in_seconds = isinstance(logging._startTime, float)
        setattr(logging, "_startTime", time.time() if is_in_seconds else time.time_ns())
    if process := sys.modules.get("multiprocessing.process"):
        try:
            setattr(process, "ORIGINAL_DIR", os.getcwd())
        except OSError:
            setattr(process, "ORIGINAL_DIR", None)


def enter(
    argv: list[str], first_path: "str | None", environment: dict[bytes, bytes], is_lenient: bool
) -> None:
    sys.argv[:] = argv
    sys.orig_argv = [sys.executable, *argv]
    enter_environment(environment)
    enter_streams(is_lenient)
    for number, handler in Zygote.app_handlers.items():
        _signal.signal(number, handler)
    forget_the_zygote()
    enter_path(first_path)
    # A collection writes to every object that it looks at, which would unshare its page.
    gc.freeze()


def rehearse(argv: list[str], environment: dict[bytes, bytes]) -> str:
    """A start that runs nobody's code. Returns a script to practise on."""
    main = vars(sys.modules["__main__"])
    unused = dict(main)
    # No user's site directory can be found below this home.
    environment[b"HOME"] = b"/dev/null"
    environment.pop(b"PYTHONUSERBASE", None)
    enter(argv, "/", environment, True)
    prepare_script("app.py")
    main.clear()
    main.update(unused)
    imports = "".join(f"import {name}\n" for name in Zygote.items if name in sys.modules)
    return imports + REHEARSAL


def prepare_module(name: str) -> None:
    sys.argv[0] = "-m"
    sys.orig_argv[1:2] = ["-m", name]
    top = name.partition(".")[0]
    if top not in sys.modules and not any(each.find_spec(top, None) for each in sys.meta_path):
        raise FileNotFoundError(name)
    # runpy would warn that it has been imported already.
    if name != top and not hasattr(sys.modules.get(name), "__path__"):
        sys.modules.pop(name, None)


def prepare_script(name: str) -> None:
    loader = sys.modules["_frozen_importlib_external"].SourceFileLoader("__main__", name)
    vars(sys.modules["__main__"]).update(__loader__=loader, __file__=name, __cached__=None)


def exit_status(request: SystemExit) -> int:
    if request.code is None or isinstance(request.code, int):
        return (request.code or 0) & 0xFF
    print(request.code, file=sys.stderr)
    return 1


def flush_streams() -> None:
    for stream in sys.stdout, sys.stderr, *streams[1:]:
        if stream is not None and not getattr(stream, "closed", False):
            stream.flush()


def release_app() -> bool:
    """Tears down the app's modules, as CPython would. True if that leaves nothing to finalise.

    The process can then just exit. Tearing down what was preloaded would copy every shared page.
    """
    has_threads = len(sys._current_frames()) > 1
    if has_threads or Zygote.has_finalisers or Zygote.last_module not in sys.modules:
        return False
    names = ["__main__", "__mp_main__"]
    names += iter(reversed(sys.modules).__next__, Zygote.last_module)

    flush_streams()
    gc.collect()
    for name in "last_value", "last_traceback", "last_exc":
        vars(sys).pop(name, None)
    for name in names:
        sys.modules.pop(name, None)
    gc.collect()
    if any_finalisers():
        return False

    # Globals that preloaded code keeps alive, through a callback perhaps.
    for each in gc.get_objects():
        if type(each) is dict and "__builtins__" in each and each.get("__name__") in names:
            each.clear()
    gc.collect()
    flush_streams()
    return True


def thaw() -> None:
    """Ahead of a full teardown, in which neither the frozen nor this may keep anything alive."""
    gc.unfreeze()
    globals().clear()
