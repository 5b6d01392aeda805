"""Python commands as people type them: by name, by their #! line, and with python3's options."""

import os
import re
import zipapp

import pytest

from harness.preloading import PLAIN_ENVIRONMENT, PYTHON, SITE_PACKAGES, STANDARD_LIBRARY
from harness.preloading import complete, make_venv, outcome, preloaded, write_script
from harness.waiting import wait_for

SHOW = """
import sys, warnings
print(sys.argv, sys.orig_argv[1:], sys.executable, sys.path, sys.flags, sys.warnoptions)
print(sorted(globals()), globals().get("__file__"), type(__loader__), sys.stdout.write_through)
warnings.warn("old", PendingDeprecationWarning)
1 / 0
"""
WAS_PRELOADED = "import sys; print('decimal' in sys.modules)"


@pytest.fixture(scope="module", params=[(64, 1), (32, 0)], ids=["64-bit-pool", "32-bit"])
def zygote(request):
    bits, pool = request.param
    with preloaded(bits, {"pool": pool, "preload": {"python": ["decimal", "json"]}}) as started:
        started.bits = bits
        yield started


@pytest.mark.parametrize(
    "words",
    [
        "python3 app.py -c x",
        f"{STANDARD_LIBRARY.name} -m app x",
        "python3 -uBmapp",
        "python3 -c TEXT -m x",
        "python3 - x",
        "python3",
        "python3 -I -- app.py",
        "python3 -E -sP -q app.py",
        "python3 -W error -Wignore::UserWarning app.py",
        "python3 -m absent",
        "python3 -c (",
    ],
)
def test_command_lines(zygote, workdir, words):
    write_script(workdir, SHOW)
    argv = [SHOW if word == "TEXT" else word for word in words.split()]
    environment = {**PLAIN_ENVIRONMENT, "PYTHONPATH": "/more", "PYTHONWARNINGS": "once"}
    zygote.assert_as_direct(argv, cwd=workdir, env=environment, input=SHOW.encode())


@pytest.mark.parametrize(
    "words, reason",
    [
        ("-O app.py", "option"),
        ("-X dev app.py", "option"),
        ("-S app.py", "option"),
        ("-V", "option"),
        ("folder", "program"),
        ("app.pyz", "program"),
    ],
)
def test_what_takes_a_fresh_interpreter(zygote, workdir, words, reason):
    write_script(workdir, SHOW)
    write_script(workdir, "print(__file__)", "folder/__main__.py")
    zipapp.create_archive(workdir / "folder", workdir / "app.pyz")
    zygote.assert_as_direct([PYTHON, *words.split()], f"fresh ({reason})", cwd=workdir)


def test_mistakes_are_python3s_to_report(zygote, workdir):
    zygote.assert_as_direct([PYTHON, "absent.py"], "fresh (program)", cwd=workdir)
    zygote.assert_as_direct([PYTHON, "-c"], "fresh (option)")


def test_odd_values_of_variables(zygote):
    source = "import sys; print(sys.flags, sys.stdout.write_through, sys.warnoptions)"
    argv = [PYTHON, "-W", "", "-c", source]
    names = "UNBUFFERED", "DONTWRITEBYTECODE", "NOUSERSITE", "SAFEPATH", "WARNINGS"
    for value in "00", " -0", "0 ", "-1", " once,, ":
        zygote.assert_as_direct(argv, env={f"PYTHON{name}": value for name in names})
    zygote.assert_as_direct(argv, "fresh (variable)", env={"PYTHONCOERCECLOCALE": "warn"})
    zygote.assert_as_direct([PYTHON, "-Ec", source], env={"PYTHONUTF8": "x"})


@pytest.mark.parametrize(
    "start, reason",
    [
        ("PYTHONUTF8=x", "variable"),
        ("PYTHONIOENCODING=x", "set-up"),
        ("PYTHONIOENCODING=hex", "set-up"),
        ("mkdir gone; cd gone; rmdir ../gone; PYTHONPATH=lib", "set-up"),
        ("exec </;", "set-up"),
    ],
)
def test_a_start_that_fails_is_python3s_to_report(zygote, workdir, start, reason):
    def run(*command):
        argv = ["sh", "-c", f'{start} "$@"', "sh", *command, PYTHON, "-c", ""]
        output, errors, status = outcome(complete(argv, cwd=workdir))
        return output, re.findall(rb"Fatal Python error.*", errors), status

    assert run(*zygote.command[:-1], "--explain", "--")[0].startswith(f"fresh ({reason})".encode())
    assert run(*zygote.command) == run() != (b"", [], 0)


def test_a_fresh_interpreter_is_of_the_zygotes_abi(zygote):
    output = zygote.output("python3", "-O", "-c", "import sys; print(sys.maxsize.bit_length())")
    assert int(output) + 1 == zygote.bits


@pytest.mark.parametrize(
    "line",
    [PYTHON, f" {PYTHON}  -Es ", "/usr/bin/env python3", "/usr/bin/env -S python3 -u -W error"],
)
@pytest.mark.parametrize("name", ["tool", "./bin/tool", "./bin/tool.py"])
def test_the_first_line(zygote, workdir, line, name):
    write_script(workdir / "bin", f"#!{line}\n{SHOW}", os.path.basename(name))
    environment = {"PATH": f"{workdir}/bin:/usr/bin"}
    zygote.assert_as_direct([name, "x"], cwd=workdir, env=environment)


@pytest.mark.parametrize("line", ["/bin/cat", "/usr/bin/env -S A=1 python3"])
def test_another_first_line_is_left_to_the_kernel(zygote, workdir, line):
    write_script(workdir, f"#!{line}\nimport os; print(os.environ['A'])")
    zygote.assert_as_direct(["./app.py"], "executed", cwd=workdir)


def test_a_script_needs_its_permission_unless_it_is_named_as_python(zygote, workdir):
    for name in "tool", "tool.py":
        (workdir / name).write_text(f"#!{PYTHON} -s\nimport sys; print(sys.flags.no_user_site)")
    assert zygote.run("./tool", cwd=workdir).returncode == 126
    assert zygote.output("./tool.py", cwd=workdir) == "1\n"


def test_a_script_may_be_a_pipe(zygote):
    assert zygote.output("python3", "/dev/stdin", input=WAS_PRELOADED.encode()) == "True\n"


def test_another_virtual_environment(zygote, workdir):
    venv = make_venv(workdir / "venv")
    write_script(venv / SITE_PACKAGES, "", "inside.py")
    source = "import inside, sys; print(sys.prefix)"
    write_script(workdir, f"#!{venv}/bin/python\n{source}")
    write_script(workdir, f"#!/usr/bin/env python3\n{source}", "tool")
    active = {"PATH": f"{venv}/bin:/usr/bin"}
    for argv, environment in (["./app.py"], {}), (["./tool"], active), (["python", "tool"], active):
        zygote.assert_as_direct(argv, "fresh (interpreter)", cwd=workdir, env=environment)
    assert f"{venv} is not the zygote's" in zygote.explain("./app.py", cwd=workdir)


def test_the_zygotes_virtual_environment(workdir):
    venv = make_venv(workdir / "venv")
    write_script(venv / SITE_PACKAGES, "", "inside.py")
    write_script(workdir, f"#!{venv}/bin/python\nimport inside{SHOW}", "tool")
    write_script(workdir, "#!/usr/bin/env python3\nimport inside")
    with preloaded(64, {"python": {"venv": venv}, "preload": {"python": ["inside"]}}) as zygote:
        zygote.assert_as_direct(["./tool"], cwd=workdir)
        zygote.assert_as_direct([PYTHON, "tool"], "fresh (interpreter)", cwd=workdir)
        assert zygote.run("app.py", cwd=workdir).returncode == 0


def test_explaining_runs_nothing(zygote, workdir):
    marks = f"open('{workdir}/ran', 'w')"
    write_script(workdir / ".local" / SITE_PACKAGES, f"import os; {marks}", "mark.pth")
    options = {"env": {**PLAIN_ENVIRONMENT, "HOME": workdir}}
    assert zygote.explain("python3", "-c", marks, **options).startswith("preloaded")
    assert not (workdir / "ran").exists()
    zygote.output("python3", "-c", "", **options)
    assert (workdir / "ran").exists()


def test_services(workdir):
    write_script(workdir, f"#!/usr/bin/env python3\n{WAS_PRELOADED}; print(sys.argv[1])", "tool")
    shared = {"forked-by": "zygote", "oneshot": True, "environment": PLAIN_ENVIRONMENT}
    services = {
        "a": {**shared, "command": [workdir / "tool", "from a"]},
        "b": {**shared, "command": ["python3", "-u", workdir / "tool", "from b"]},
    }
    with preloaded(64, {"preload": {"python": ["decimal"]}}, services=services) as zygote:
        log = zygote.supervisor.log
        wait_for(lambda: "from a" in log() and "from b" in log(), "both services")
        assert log().count(": True") == 2


def test_without_the_runtime_they_are_programs():
    with preloaded(64, {}) as zygote:
        zygote.assert_as_direct(["python3", "-c", WAS_PRELOADED], "executed")
        assert "no python runtime" in zygote.explain("python3")


def test_the_configured_path_reaches_children(workdir, bits):
    write_script(workdir / "lib", "print('mine')", "mine.py")
    source = "import os, sys; os.execv(sys.executable, ['python3', '-c', 'import mine'])"
    with preloaded(bits, {"python": {"path": [workdir / "lib"]}}) as zygote:
        assert zygote.output("python3", "-c", source) == "mine\n"
        assert zygote.output("python3", "-O", "-c", source) == "mine\n"


def test_every_variable_that_acts_at_the_start(zygote, workdir):
    """The list is python3's own, so it grows with each version."""
    values = {"PYTHON_CPU_COUNT": "7", "PYTHONINTMAXSTRDIGITS": "700", "PYTHONMALLOC": "malloc"}
    values |= {"PYTHONPYCACHEPREFIX": f"{workdir}/cache", "PYTHON_FROZEN_MODULES": "off"}
    noisy = "HOME PLATLIBDIR VERBOSE DEBUG PROFILEIMPORTTIME MALLOCSTATS IOENCODING _GIL".split()
    listing = complete([PYTHON, "--help-env"]).stdout.decode().splitlines()
    names = {line.split(":")[0].split("=")[0].strip() for line in listing if line[:6] == "PYTHON"}
    names = {each for each in names if each[6:] not in noisy and " " not in each}
    assert len(names) > 12
    source = """if 1:
        import _imp, faulthandler, os, sys, tracemalloc
        print(sys.flags, sys.pycache_prefix, os.cpu_count(), sys.get_int_max_str_digits())
        print(faulthandler.is_enabled(), tracemalloc.is_tracing(), _imp.is_frozen("os"), sys.path)
        print(hash("") or "PYTHONHASHSEED" in os.environ and sys.maxsize > 2 ** 32 and hash("a"))
    """
    if zygote.bits == 32:
        names = names & values.keys()
    for name in sorted(names - {"PYTHONPERFSUPPORT", "PYTHON_PERF_JIT_SUPPORT"}):
        options = {"env": {**PLAIN_ENVIRONMENT, name: values.get(name, "1")}}
        expected = complete([PYTHON, "-c", source], **options).stdout
        assert expected and zygote.run(PYTHON, "-c", source, **options).stdout == expected, name
