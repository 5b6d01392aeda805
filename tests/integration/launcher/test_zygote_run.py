"""zygote-run: its command line, and its place in a #! line. test_run.py has what it shares."""

import re
import subprocess

import pytest

from harness import tree
from harness.preloading import complete

LAUNCHER = tree.BIN / "zygote-run"
SHOW = "import os, sys; print(os.getppid(), sys.flags.optimize, sys.argv)"


@pytest.fixture
def shell(workdir):
    def run(*command):
        path = f"{tree.BIN}:{workdir}/bin:/usr/bin:/bin"
        variables = {"PATH": path, "ZYGOTE_RUNTIME_DIR": workdir}
        return complete(command, env=variables, cwd=workdir, text=True, input="")

    return run


def write_script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


@pytest.mark.unsanitized
def test_it_loads_the_c_library_alone():
    listing = subprocess.check_output(["readelf", "--dynamic", LAUNCHER], text=True)
    needed = re.findall(r"NEEDED.*\[(.*)\]", listing)
    assert [name for name in needed if not name.startswith("ld-linux")] == ["libc.so.6"]


def test_its_command_line(start_zygote, shell, workdir):
    zygote = start_zygote(64)
    for words, status, text in [
        (["sh", "-c", "echo $PPID $0; exit 3", "--help"], 3, f"{zygote.pid} --help"),
        (["--abi=64", "--name", "x", "--", "hello.so"], 0, "pointer size 8"),
        (["--runtime-dir", workdir / "none", "true"], 125, "cannot connect"),
        (["no-such-command"], 127, "zygote-run: no-such-command: command not found"),
        (["--help"], 0, "Usage: zygote-run"),
        (["--version"], 0, "zygote-run 0."),
        ([], 2, "name a target"),
        (["--abi"], 2, "--abi needs a value"),
        (["--abi=", "true"], 2, "is empty"),
        (["--explain", "-xy", "true"], 2, "unknown option -xy"),
    ]:
        result = shell(LAUNCHER, *words)
        assert result.returncode == status and text in result.stdout + result.stderr, words


@pytest.mark.parametrize(
    "line, zygote, optimize",
    [
        (f"#!{LAUNCHER}", "zygote", 0),
        (f"#! {LAUNCHER}\t python3  -O ", "zygote", 1),
        (f"#!{LAUNCHER} --zygote other", "other", 0),
        (f"#!{LAUNCHER} --zygote=other /usr/bin/python3 -OO", "other", 2),
        ("#!/usr/bin/env zygote-run", "zygote", 0),
        ("#!/usr/bin/env -S zygote-run --zygote other", "other", 0),
        ("#!/usr/bin/env -S zygote-run --zygote other python3 -O", "other", 1),
    ],
    ids=lambda value: str(value).replace(str(tree.BIN), ""),
)
def test_in_a_scripts_first_line(start_zygote, shell, workdir, line, zygote, optimize):
    pids = {name: start_zygote(64, name=name).pid for name in ("zygote", "other")}
    tool = workdir / "bin/tool"
    write_script(tool, f"{line}\n{SHOW}\n")
    for command, name in [
        (["bin/tool"], "bin/tool"),
        (["zygote-run", "bin/tool"], "bin/tool"),
        (["zygotectl", "run", "tool"], str(tool)),
    ]:
        result = shell(*command, "--abi", "a b")
        assert result.stdout == f"{pids[zygote]} {optimize} {[name, '--abi', 'a b']}\n", result


def test_a_first_line_with_another_interpreter_or_a_mistake(start_zygote, shell, workdir):
    zygote = start_zygote(64)
    write_script(workdir / "good", f'#!{LAUNCHER} sh -u\necho $PPID $- "$@"\n')
    assert shell("./good", "a").stdout == f"{zygote.pid} u a\n"
    asked_directly = zygote.run(f"--env=ZYGOTE_RUNTIME_DIR={workdir}", workdir / "good")
    assert asked_directly.stdout == f"{zygote.pid} u\n"

    write_script(workdir / "bad", f"#!{LAUNCHER} --fast sh\n")
    result = shell("./bad")
    assert result.returncode == 125 and "./bad:1: unknown option --fast" in result.stderr


def test_an_argument_that_is_a_pipe_is_left_for_the_app(start_zygote, shell):
    start_zygote(64)
    assert shell("sh", "-c", "echo '#!x' | zygote-run cat /dev/stdin").stdout == "#!x\n"
