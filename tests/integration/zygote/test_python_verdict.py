"""An app gets the preload only if that is what python3 would load, and is told why if it is not."""

import contextlib
import os
import pty
import subprocess

import pytest

from harness import tree
from harness.preloading import PLAIN_ENVIRONMENT, PYTHON, SITE_PACKAGES
from harness.preloading import preloaded, run_alone, write_script
from harness.waiting import DEADLINE

SHOW = [PYTHON, "-B", "-c", "import mine; print(mine.value)"]


class Trial:
    """A zygote that has preloaded lib/mine.py, and a project directory to run apps in."""

    def __init__(self, zygote, workdir):
        self.zygote = zygote
        self.environment = {**PLAIN_ENVIRONMENT, "PYTHONPATH": workdir / "lib"}
        self.environment["HOME"] = workdir / "home"
        self.directory = workdir / "project"

    def options(self, variables):
        return {"cwd": self.directory, "env": {**self.environment, **variables}}

    def same(self, way="preloaded", argv=SHOW, **variables):
        return self.zygote.assert_as_direct(argv, way, **self.options(variables)).strip()

    def output(self, argv=SHOW, **variables):
        return self.zygote.output(*argv, **self.options(variables)).strip()

    def explain(self, argv=SHOW, **variables):
        return self.zygote.explain(*argv, **self.options(variables))


@pytest.fixture
def preload(workdir):
    for name in "home", "project":
        (workdir / name).mkdir()

    def start(source, bits=64, environment=(), harmless=None, also=(), **more):
        write_script(workdir / "lib", source, "mine.py")
        settings = {"pool": 1, "python": {"path": [workdir / "lib"], "harmless": harmless}}
        settings["preload"] = {"python": [{"name": n, "required": True} for n in ["mine", *also]]}
        variables = {"HOME": workdir / "home", **dict(environment)}
        return Trial(stack.enter_context(preloaded(bits, settings, variables, **more)), workdir)

    with contextlib.ExitStack() as stack:
        yield start


@pytest.mark.parametrize("how", ["in place", "by renaming", "by a package", "by a link"])
def test_a_module_has_changed(preload, workdir, how):
    lib = workdir / "lib"
    write_script(workdir / "v1", "value = 'old'", "part.py")
    write_script(workdir / "v2", "value = 'new'", "part.py")
    lib.mkdir()
    (lib / "part.py").symlink_to("../v1/part.py")
    trial = preload("from part import value")
    write_script(lib, "", "unrelated.py")
    assert trial.same() == "old"

    if how == "in place":
        write_script(workdir / "v1", "value = 'new'", "part.py")
    elif how == "by renaming":
        os.rename(workdir / "v2/part.py", workdir / "v1/part.py")
    elif how == "by a package":
        write_script(lib, "value = 'new'", "part/__init__.py")
    else:
        (lib / "part.py").unlink()
        (lib / "part.py").symlink_to("../v2/part.py")
    reason = "shadowed" if how == "by a package" else "changed-file"
    assert trial.same(f"fresh ({reason})") == "new"
    assert f"{lib}/part" in trial.explain()


def test_an_optional_module_has_come(preload, workdir):
    source = """
        value = []
        for name in "extra", "package.extra":
            try:
                value.append(__import__(name).__name__)
            except ImportError:
                pass
    """
    write_script(workdir / "lib", "", "package/__init__.py")
    trial = preload(source)
    assert trial.same() == "[]"
    write_script(trial.directory, "", "extra.py")
    assert trial.same("fresh (shadowed)") == "['extra']"
    (trial.directory / "extra.py").unlink()
    write_script(workdir / "lib", "", "package/extra.py")
    assert trial.same("fresh (changed-file)") == "['package']"


@pytest.mark.slow
def test_shadows(preload, workdir, bits):
    trial = preload("import secrets; value = secrets.__file__", bits)
    write_script(trial.directory, "import mine; print(mine.value)", "sub/app.py")
    for name in "os.py", "time.py", "secrets/data.txt", "secrets.txt":
        write_script(trial.directory / "sub", "raise SystemExit", name)
    script = [PYTHON, "sub/app.py"]
    trial.same(argv=script)

    write_script(trial.directory, "", "sub/secrets.py")
    assert trial.same("fresh (shadowed)", script) == f"{trial.directory}/sub/secrets.py"
    assert "sub/secrets.py shadows the preloaded secrets" in trial.explain(script)
    trial.same(argv=[PYTHON, "-P", "sub/app.py"])
    trial.same()
    trial.same("fresh (shadowed)", PYTHONPATH=f"sub:{workdir}/lib")
    trial.same(PYTHONPATH=f"{workdir}/lib:/nonexistent")
    trial.same("fresh (shadowed)", [PYTHON, "-E", *SHOW[1:]])


def test_the_users_site_shadows(preload, workdir):
    trial = preload("import pluggy; value = pluggy.__file__")
    packages = workdir / "home/.local" / SITE_PACKAGES
    write_script(packages, "", "mine.py")  # it comes too late in the path
    trial.same()
    write_script(workdir / "checkout", "", "pluggy.py")
    write_script(packages, f"{workdir}/checkout\n", "editable.pth")
    assert trial.same("fresh (shadowed)") == f"{workdir}/checkout/pluggy.py"
    trial.same(argv=[PYTHON, "-s", *SHOW[1:]])


@pytest.mark.parametrize("first", ["", "import mine"])
@pytest.mark.parametrize("how", ["__import__", "importlib.import_module"])
def test_a_shadow_on_a_path_that_the_app_adds(preload, first, how):
    trial = preload("import secrets")
    write_script(trial.directory, "", "vendor/secrets.py")
    source = f"import importlib, sys\n{first}\nsys.path[:0] = ['vendor']; print({how}('secrets'))"
    assert ("vendor" in trial.same(argv=[PYTHON, "-Bc", source])) == (not first)


@pytest.mark.parametrize(
    "expression",
    [
        "os.environ.get('MODE')",
        "b'MODE' in os.environb",
        "ctypes.CFUNCTYPE(ctypes.c_char_p)(('getenv', ctypes.CDLL(None)))(b'MODE')",
    ],
    ids=["python", "bytes", "c"],
)
def test_variables(preload, expression):
    trial = preload(f"import ctypes, os; value = {expression}")
    assert trial.same(UNRELATED="1", TERM="xterm") != trial.same("fresh (variable)", MODE="secret")
    explanation = trial.explain(MODE="secret")
    assert "MODE is set here, and mine read it" in explanation and "secret" not in explanation


@pytest.mark.unsanitized  # numpy leaks as it is imported
def test_the_variables_of_a_library_under_numpy(preload):
    source = """
        import ctypes, numpy
        value = ctypes.CDLL("libopenblas.so.0").openblas_get_num_threads()
    """
    trial = preload(source)
    trial.same()
    assert trial.same("fresh (variable)", OMP_NUM_THREADS="1") == "1"


def test_a_configured_variable_stands(preload):
    source = "import os; value = os.environ.get('MODE')"
    trial = preload(source, environment={"MODE": "meant", "PYTHONOPTIMIZE": "1", "OTHER": "1"})
    argv = [PYTHON, "-O", "-c", "import mine, os; print(mine.value, __debug__, os.getenv('OTHER'))"]
    assert trial.explain(argv).startswith("preloaded")
    assert trial.output(argv) == "meant False None"
    assert trial.output([PYTHON, "-Xdev", *argv[2:]]) == "meant False None"
    assert trial.same("fresh (variable)", MODE="own") == "own"


def test_an_inherited_variable_does_not(preload):
    trial = preload("import os; value = os.environ.get('MODE')", inherited={"MODE": "inherited"})
    assert trial.same("fresh (variable)") == "None"
    trial.same(MODE="inherited")


@pytest.mark.parametrize(
    "harmless", [{"variables": ["HO*"], "files": ["*.ini"]}, {"modules": ["mine"]}], ids=str
)
def test_harmless_differences(preload, workdir, harmless):
    source = "import os; value = os.path.expanduser('~'), os.path.exists('my.ini')"
    trial = preload(source, harmless=harmless)
    write_script(trial.directory, "", "my.ini")
    assert trial.output(HOME="/elsewhere") == f"('{workdir}/home', False)"
    write_script(workdir / "lib", "value = 1", "mine.py")
    trial.same("fresh (changed-file)")


@pytest.mark.slow
def test_files(preload, workdir, bits):
    source = """
        import configparser, ctypes, os
        parser = configparser.ConfigParser()
        value = parser.read(["my.ini", os.path.expanduser("~/.myrc")])
        value += os.listdir(os.path.expanduser("~/plugins"))
        value += [ctypes.CDLL(None).access(b"for-c", os.F_OK)]
        os.path.exists(os.path.expanduser("~/.cache/mine"))
    """
    (workdir / "home/plugins").mkdir()
    trial = preload(source, bits)
    for name in "project/other", "home/other", "home/.cache/mine":
        write_script(workdir, "", name)
    trial.same()
    trial.same("fresh (variable)", HOME="/nonexistent")

    changes = {"project/my.ini": "file", "project/for-c": "file"}
    changes |= {"home/.myrc": "changed-file", "home/plugins/new": "changed-file"}
    for name, reason in changes.items():
        write_script(workdir, "", name)
        trial.same(f"fresh ({reason})")
        assert name.split("/")[1] in trial.explain()
        (workdir / name).unlink()
        trial.same()


@pytest.mark.root
def test_settings_where_the_preload_could_not_write(preload, workdir):
    source = """
        import os
        try:
            os.makedirs(os.path.expanduser("~/.config/mine"), exist_ok=True)
            value = os.listdir(os.path.expanduser("~/.config/mine"))
        except OSError:
            value = []
    """
    trial = preload(source)
    assert trial.same() == trial.same() == "[]"
    write_script(workdir, "", "home/.config/mine/rc")
    assert trial.same("fresh (changed-file)") == "['rc']"


@pytest.mark.root
def test_a_preload_that_needs_its_home_names_the_key(workdir):
    source = """
        import os
        try:
            os.mkdir(os.path.expanduser("~/state"))
        except OSError:
            raise RuntimeError("no state directory") from None
    """
    write_script(workdir, source, "mine.py")
    options = [f"--python-path={workdir}", "--preload-required=python:mine", "true"]
    assert b"preload.user" in run_alone(64, *options, env={"HOME": workdir}).stderr
    assert run_alone(64, "--preload-user=root", *options, env={"HOME": workdir}).returncode == 0


@pytest.mark.parametrize(
    "expression",
    [
        "os.getcwd()",
        "__import__('argparse').ArgumentParser().prog",
        "os.environ.get('DISPLAY')",
        "sorted(name for name in os.environ if name.startswith('DIS'))",
        "wsgiref.handlers.BaseHandler.os_environ.get('DISPLAY')",
    ],
)
def test_a_login_does_not_cost_the_gain(preload, workdir, expression):
    lib = workdir / "lib"
    write_script(lib, "hooks = []; import os; pid = os.getpid()", "base.py")
    source = f"""
        import base, os, wsgiref.handlers
        def hook():
            return {expression}
        base.hooks.append(hook)
        early = None if "wsgiref" in {expression!r} else hook()
    """
    write_script(lib, source, "part.py")
    trial = preload("import base; from part import early")
    source = "import mine; print(mine.early, [each() for each in mine.base.hooks])"
    trial.same(argv=[PYTHON, "-Bc", source], DISPLAY=":7")
    source = "import base, os; print(base.pid != os.getpid())"
    assert trial.output([PYTHON, "-c", source], DISPLAY=":7") == "True"


def test_a_module_that_cannot_be_imported_twice(preload):
    source = """
        import logging, os
        logging.getLogger("mine").addHandler(logging.StreamHandler())
        value = os.getcwd(), len(logging.getLogger("mine").handlers)
    """
    trial = preload(source)
    trial.same("fresh (directory)")
    assert "mine read the working directory" in trial.explain()


def test_only_the_answer_of_a_search_counts(preload, workdir):
    source = """
        import logging, subprocess
        logging.getLogger("mine").addHandler(logging.NullHandler())
        value = subprocess.check_output(["uname"])
    """
    trial = preload(source)
    write_script(workdir, "#!/bin/sh\necho Other", "bin/uname")
    trial.same(PATH=f"/nonexistent:/bin:{workdir}/bin")
    assert trial.same("fresh (variable)", PATH=f"{workdir}/bin") == "b'Other\\n'"


def test_a_module_that_looks_for_a_terminal(preload):
    trial = preload("import sys; value = sys.stdout.isatty()")
    assert trial.same() == "False"
    argv = [PYTHON, "-c", "import mine; raise SystemExit(2 + mine.value)"]
    master, slave = pty.openpty()
    with open(master), open(slave) as terminal:
        command = [*trial.zygote.command, *argv]
        assert subprocess.call(command, stdout=terminal, timeout=DEADLINE, **trial.options({})) == 3


def test_what_an_import_does_to_the_process(preload, workdir):
    source = """
        import logging, os, signal, sys, warnings
        os.environ.setdefault("SETTINGS", "mine")
        sys.path = ["/a", "/b", *sys.path, "/vendor", "/for-a-while"]
        import json
        sys.path.pop()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        warnings.simplefilter("ignore")
        sys.excepthook = lambda *_: print("mine")
        logging.basicConfig(format="mine: %(message)s")
    """
    trial = preload(source)
    show = """import logging, os, signal, sys, warnings
print(os.getenv("SETTINGS"), sys.path, signal.getsignal(signal.SIGTERM), warnings.filters)
logging.error("text")
1 / 0"""
    without = trial.same(argv=[PYTHON, "-c", show])
    assert trial.same(argv=[PYTHON, "-Bc", f"import mine; {show}"]) != without


def test_an_app_that_has_set_up_logging_keeps_it(preload):
    configure = "import logging; logging.basicConfig(format='{}: %(message)s')"
    trial = preload(configure.format("module"))
    trial.same(argv=[PYTHON, "-Bc", configure.format("app") + "; import mine; logging.error('x')"])


def test_a_root_handler_joins_the_apps_unless_the_module_looked_first(preload, workdir):
    add = "logging.root.addHandler(logging.StreamHandler())"
    write_script(workdir / "lib", f"import logging; {add}", "adds.py")
    trial = preload(f"import logging; logging.root.hasHandlers() or {add}", also=["adds"])
    for imports in "import mine", "import adds":
        for own in "pass", "logging.basicConfig()":
            source = f"import logging; {own}; {imports}; print(len(logging.root.handlers))"
            trial.same(argv=[PYTHON, "-Bc", source + "; logging.error('x')"])


def test_a_temporary_directory_that_was_set_and_one_that_was_found(preload, workdir):
    write_script(workdir / "lib", "import tempfile; tempfile.tempdir = '/chosen'", "sets.py")
    harmless = {"variables": ["TMPDIR"]}
    trial = preload("import tempfile; tempfile.gettempdir()", harmless=harmless, also=["sets"])
    for module, expected in ("mine", str(workdir)), ("sets", "/chosen"):
        argv = [PYTHON, "-Bc", f"import {module}, tempfile; print(tempfile.gettempdir())"]
        assert trial.same(argv=argv, TMPDIR=workdir) == expected


SHOW_SWITCHES = """
import asyncio, csv, decimal, gc, locale, logging, multiprocessing, os, socket, sys, threading
print(sys.getrecursionlimit(), sys.getswitchinterval(), sys.get_int_max_str_digits(), os.umask(0))
print(gc.isenabled(), gc.get_threshold(), socket.getdefaulttimeout(), csv.field_size_limit())
print(locale.setlocale(locale.LC_TIME), decimal.Decimal(1) / 3, threading.excepthook.__name__)
print(multiprocessing.get_start_method(True), type(asyncio.get_event_loop_policy()).__name__)
print(logging.getLoggerClass(), logging.root.manager.disable, sys.stdout.encoding, sys.stdin.errors)
__import__("warnings").warn("is seen")
"""


def test_settings_wait_for_the_import_that_makes_them(preload, workdir):
    source = """
        import asyncio, csv, decimal, gc, locale, logging, multiprocessing, os, socket, sys
        import threading
        from sys import setrecursionlimit
        setrecursionlimit(3000), sys.setswitchinterval(1), sys.set_int_max_str_digits(0)
        gc.disable(), gc.set_threshold(5), socket.setdefaulttimeout(3), csv.field_size_limit(9)
        os.umask(0o77), locale.setlocale(locale.LC_ALL, ""), logging.captureWarnings(True)
        decimal.getcontext().prec, threading.excepthook = 5, print
        multiprocessing.set_start_method("spawn"), logging.disable(level=10)
        asyncio.set_event_loop_policy(type("Mine", (asyncio.DefaultEventLoopPolicy,), {})())
        logging.setLoggerClass(type("Mine", (logging.Logger,), {}))
        sys.stdout.reconfigure(encoding="ascii"), sys.stdin.reconfigure(errors="replace")
    """
    write_script(workdir / "lib", "import sys; sys.setrecursionlimit(3000)", "again.py")
    write_script(workdir / "lib", "import os; os.umask(os.umask(0))", "looks.py")
    trial = preload(source, also=["again", "looks"])
    results = {
        trial.same(argv=[PYTHON, "-Bc", first + SHOW_SWITCHES], LANG="C.UTF-8")
        for first in ("", "import mine", "import again", "import os; os.umask(7); import looks")
    }
    assert len(results) == 4


def test_the_other_categories_of_a_coerced_locale(preload):
    trial = preload("")
    argv = [PYTHON, "-c", "import locale; print(locale.setlocale(locale.LC_ALL))"]
    assert "LC_TIME=C.UTF-8" in trial.same(argv=argv, LC_TIME="C.UTF-8")
    assert "LC_TIME=C;" in trial.same(argv=argv, LC_TIME="C.UTF-8", LC_NAME="missing")


def test_a_module_may_wrap_import(preload):
    source = """
        import builtins, pickle
        real, value = builtins.__import__, [repr(__import__)]
        assert pickle.loads(pickle.dumps(real)) is real
        builtins.__import__ = lambda name, *rest: (value.append(name), real(name, *rest))[1]
    """
    argv = [PYTHON, "-Bc", "import mine, os; print(mine.value[0], mine.value[-1])"]
    assert preload(source).same(argv=argv) == "<built-in function __import__> os"


def test_a_warning_at_import(preload):
    trial = preload("import warnings; warnings.warn('old', DeprecationWarning); value = 1")
    trial.same("fresh (option)", [PYTHON, "-Werror", *SHOW[1:]])
    trial.same(argv=[PYTHON, "-Werror::UserWarning", "-Wignore", *SHOW[1:]])


def test_a_distribution_beside_the_script(preload):
    trial = preload("from importlib.metadata import *; value = entry_points(group='mine').names")
    write_script(trial.directory, "[mine]\nplug = in\n", "plug-1.dist-info/entry_points.txt")
    write_script(trial.directory, "Name: plug\n", "plug-1.dist-info/METADATA")
    assert trial.same() == "{'plug'}"


@pytest.mark.parametrize("also", [[], ["xdist.plugin"]], ids=["alone", "with pytest"])
def test_pytest_can_rewrite_a_preloaded_plugin(preload, also):
    trial = preload("def check(n):\n    assert n == 2", also=also)
    write_script(trial.directory, "[pytest]\nfilterwarnings = error", "pytest.ini")
    write_script(trial.directory, "pytest_plugins = ['mine']", "conftest.py")
    write_script(trial.directory, "import mine\ndef test():\n    mine.check(1)", "test_it.py")
    argv = [PYTHON, "-Bm", "pytest", "-qq", "--tb=line", "-pno:cacheprovider"]
    assert "assert 1 == 2" in trial.same(argv=argv)


def test_a_library_that_is_preloaded_as_such(workdir):
    library = workdir / "libpreloaded.so"
    library.write_bytes(tree.fixture("libpreloaded.so").read_bytes())
    with preloaded(64, {"runtimes": ["python"], "preload": {"libraries": [library]}}) as zygote:
        argv = [PYTHON, "-c", "print(1)"]
        zygote.assert_as_direct(argv)
        environment = {**PLAIN_ENVIRONMENT, "LD_LIBRARY_PATH": "/other"}
        zygote.assert_as_direct(argv, "fresh (variable)", env=environment)
        library.unlink()
        zygote.assert_as_direct(argv, "fresh (changed-file)")
