"""What the plug-in calls."""

import atexit
import gc
import os
import site
import sys

from . import effects, files, imports, inputs, modules, native, ownership, paths, process
from . import recorder, renewal, stdlib, teardown, verdict

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

COERCED_LOCALE = "C.UTF-8"
REHEARSAL = """import os, sys, time
def main(n=1):
    return [os.getpid(), time.monotonic(), f"{n}", {"a": 0.5}, b"%d" % (n,)]
if __name__ != "__main__":
    main()
"""


class Zygote:
    meant: list[str]
    items: list[str] = []
    lent: "dict[bytes, bytes | None]" = {}  # with their earlier values
    main: "dict[str, Any]"


def hide(package: str) -> None:
    for name in [each for each in sys.modules if each.startswith(package)]:
        del sys.modules[name]


def lend(name: bytes, value: str) -> None:
    Zygote.lent[name] = process.variables.get(name)
    os.environb[name] = os.fsencode(value)


def lend_login_variables() -> None:
    """A service has none, and the preloads are to see what its user's apps will."""
    for name, field in (b"HOME", 5), (b"LOGNAME", 0), (b"USER", 0):
        try:
            if name not in process.variables:
                lend(name, __import__("pwd").getpwuid(os.getuid())[field])
        except KeyError:
            return


def take_back_variables() -> None:
    for name, value in Zygote.lent.items():
        if value is None:
            os.environb.pop(name, None)
        else:
            os.environb[name] = value


def start(options: list[str], meant: list[str], encoding: str, is_coerced: bool) -> None:
    def values(prefix: str) -> list[str]:
        return [each[len(prefix):] for each in options if each.startswith(prefix)]

    verdict.start(native.take_journal(), encoding)
    inputs.Harmless.variables = values("--python-harmless-variable=")
    inputs.Harmless.files = values("--python-harmless-file=")
    inputs.Harmless.modules = values("--python-harmless-module=")
    Zygote.meant = meant
    lend_login_variables()
    if is_coerced:
        lend(b"LC_CTYPE", COERCED_LOCALE)
    inputs.environment.update(process.variables)
    process.start()
    paths.start(values("--python-path="))

    before = sys.path[:]
    site.ENABLE_USER_SITE = False
    native.take_journal()
    recorder.start()
    site.main()
    recorder.read_journal()
    inputs.read_distributions.clear()
    paths.after_site(before)
    process.after_site()
    effects.look(None)
    native.take_journal()


def preload(name: str) -> list[bytes]:
    """Returns the files of the modules that are new."""
    known = set(files.code)
    recorder.read_journal()
    try:
        recorder.import_item(name)
        Zygote.items.append(name)
    finally:
        for stream in sys.stdout, sys.stderr:
            stream.flush()
    new = [os.fsencode(path) for path in sorted(files.code - known)]
    recorder.note_libraries()
    return new


def finish_preloading() -> None:
    recorder.stop()
    process.finish_preloading()
    paths.finish_preloading()
    verdict.finish_preloading(Zygote.meant)
    stdlib.finish_preloading()
    modules.finish_preloading()
    imports.finish_preloading()
    inputs.finish_preloading()
    take_back_variables()
    Zygote.main = dict(vars(sys.modules["__main__"]))
    gc.collect()
    ownership.finish_preloading()
    gc.collect()
    gc.freeze()


def end_zygote() -> None:
    # After a warm restart, this is not the process that preloaded.
    ownership.maker = os.getpid()
    atexit._run_exitfuncs()
    ownership.finalise()
    ownership.flush_streams()


become_unique = stdlib.become_unique


def take_environment(environment: dict[bytes, bytes], executable: str) -> None:
    process.variables.clear()
    process.variables.update(environment)
    for name, value in verdict.Zygote.meant.items():
        if name not in environment:
            process.export(name, value)
    process.export_configured_path()
    if executable != sys.executable:
        if sys.prefix == sys.base_prefix:
            setattr(sys, "_base_executable", os.path.abspath(executable))
        sys.executable = os.path.abspath(executable)


def judge(
    flags: str, warnings: list[str], first: "str | None", encoding: str, is_coerced: bool
) -> tuple[str, bytes]:
    if is_coerced:  # not yet exported: a fresh interpreter would take it for the user's
        process.variables[b"LC_CTYPE"] = COERCED_LOCALE.encode()
    process.App.flags = flags
    given = process.setting(b"PYTHONWARNINGS")
    options = [each for each in os.fsdecode(given).split(",") if each] if given else []
    options = ["default"] * sys.flags.dev_mode + options + warnings
    process.App.warnings = [*dict.fromkeys(options)]
    reason, text = verdict.judge(first, encoding)
    return reason, os.fsencode(text)


enter_streams = process.enter_streams


def enter_path() -> None:
    app = verdict.App
    if app.user_site:
        sys.path[:] = verdict.Settled.python_path + paths.Zygote.library
        site.addsitedir(app.user_site)
        sys.path[:] = dict.fromkeys(sys.path + paths.Zygote.site)
        site.execusercustomize()
    else:
        sys.path[:] = verdict.Settled.path
    sys.path[:0] = app.first


def enter_main(program: str, name: str, source_name: "str | None") -> None:
    main = vars(sys.modules["__main__"])
    if source_name:
        main.update(__file__=source_name, __cached__=None)
    if program == "s":
        loader = sys.modules["_frozen_importlib_external"].SourceFileLoader
        main["__loader__"] = loader("__main__", source_name)
    # runpy would warn that it has been imported already.
    if program == "m" and "." in name and not hasattr(sys.modules.get(name), "__path__"):
        modules.forget([name])


def enter(
    words: list[str],
    program: str,
    name: str,
    arguments: list[str],
    source_name: "str | None",
    is_utf8_mode: bool,
    is_coerced: bool,
) -> bool:
    """Returns whether the streams are unbuffered."""
    sys.argv[:] = [f"-{program}" if program in "cm" else name, *arguments]
    sys.orig_argv = words
    if is_coerced:
        process.export(b"LC_CTYPE", COERCED_LOCALE.encode())
        process.enter_other_locales()
    process.enter_flags(is_utf8_mode)
    process.enter_signals()
    stdlib.begin_app()
    ownership.begin_app()
    teardown.begin_app()
    if not process.App.is_rehearsal:
        renewal.renew(verdict.App.renewed)
        imports.apply_effects(modules.START)
        process.enter_warnings()
    enter_path()
    enter_main(program, name, source_name)
    imports.begin_app()
    return process.is_unbuffered()


def require_module(name: str) -> None:
    top = name.partition(".")[0]
    if top not in sys.modules and not any(each.find_spec(top, None) for each in sys.meta_path):
        raise FileNotFoundError(name)


def remember_source(code: object, text: str) -> None:
    """Of -c, which tracebacks quote from Python 3.13 on."""
    if sys.version_info >= (3, 13):
        register = __import__("linecache")._register_code
        key = code if register.__code__.co_varnames[0] == "code" else "<string>"
        register(key, text, "<string>")


def begin_rehearsal(
    flags: str, warnings: list[str], first: "str | None", encoding: str, is_coerced: bool
) -> tuple[str, bytes]:
    """Of a start that runs nobody's code."""
    process.App.is_rehearsal = True
    # It makes the streams anew, as a start on a terminal or on files will.
    process.stream_kinds[:] = [None] * 3
    take_environment(inputs.environment, sys.executable)
    outcome = judge(flags, warnings, None, encoding, is_coerced)
    verdict.App.user_site = None
    return outcome


def end_rehearsal() -> str:
    """Returns a script to practise on."""
    imports.rehearse_imports(["os", *Zygote.items])
    process.App.is_rehearsal = False
    main = vars(sys.modules["__main__"])
    main.clear()
    main.update(Zygote.main)
    return "".join(f"import {name}\n" for name in Zygote.items if name in sys.modules) + REHEARSAL


end_app = teardown.end_app
