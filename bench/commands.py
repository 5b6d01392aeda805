"""Debian's Python tools as people type them, from the start of the command until its exit."""

import contextlib
import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

from bench.context import PROGRAMS, PYTHON, Contender, Context
from bench.processes import ENVIRONMENT, Command, reap, running
from bench.product import Supervisor, supervised
from bench.report import Series, number, print_row

MODULES = ["black", "pytest", "django.core.management", "pandas", "matplotlib.pyplot"]
REPORT = """\
import json, matplotlib.pyplot, pandas
table = pandas.DataFrame({"key": list("abab"), "value": range(4)})
print(json.dumps(table.groupby("key").value.sum().to_dict()))
"""
# The target: no more than this many times the floor, and this many milliseconds.
FACTOR, ALLOWANCE = 1.25, 5


class Setting:
    """The environment and the output file that all contenders share."""

    def __init__(self, directory: Path, output: IO[bytes]) -> None:
        self.environment = {**ENVIRONMENT, "HOME": str(directory)}
        self.output = output

    def take_output(self) -> bytes:
        self.output.seek(0)
        written = self.output.read()
        self.output.truncate(0)
        return written

    def run(self, command: Command, stdin: str = os.devnull) -> None:
        """In a new session, which opening a terminal gives a controlling one."""
        actions: list[tuple[Any, ...]] = [(os.POSIX_SPAWN_OPEN, 0, stdin, os.O_RDWR, 0)]
        actions += [(os.POSIX_SPAWN_DUP2, self.output.fileno(), fd) for fd in (1, 2)]
        words = tuple(command)
        reap(os.posix_spawn(words[0], words, self.environment, file_actions=actions, setsid=True))

    def output_of(self, command: Command) -> bytes:
        self.run(command)
        return self.take_output()

    def timed(self, run: Callable[[], None], expected: bytes) -> Contender:
        """A quick wrong answer does not count."""

        def sample() -> float:
            start = time.monotonic_ns()
            run()
            elapsed = (time.monotonic_ns() - start) / 1e6
            if (written := self.take_output()) != expected:
                raise RuntimeError(f"{written!r} is not the output of a direct run, {expected!r}")
            return elapsed

        return sample


@contextlib.contextmanager
def bare_fork(setting: Setting) -> Iterator[Callable[[Command], None]]:
    command: Command = [PYTHON, PROGRAMS / "bare_fork.py", *MODULES]
    pipes = {"stdin": subprocess.PIPE, "stdout": setting.output, "stderr": subprocess.PIPE}
    with running(command, setting.environment, bufsize=0, **pipes) as server:

        def run(argv: Command) -> None:
            assert server.stdin and server.stderr
            server.stdin.write(json.dumps(argv, default=str).encode() + b"\n")
            if (status := server.stderr.read(32)) != b"0\n":
                raise RuntimeError(f"the bare fork of {argv[0]} gave {status!r}")

        yield run


@contextlib.contextmanager
def terminal() -> Iterator[str]:
    master, slave = os.openpty()
    try:
        yield os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


def zygote(setting: Setting, pool: int) -> dict[str, object]:
    preload = {"python": [{"name": name, "required": True} for name in MODULES], "user": "root"}
    return {
        "zygote": {"abi": 64, "pool": pool, "preload": preload},
        "environment": setting.environment,
    }


def launcher(supervisor: Supervisor, name: str) -> Command:
    program = supervisor.installation.bin / "zygote-run"
    return [program, "--runtime-dir", supervisor.runtime_dir, "--zygote", name]


def write_works(directory: Path) -> dict[str, Command]:
    (directory / "report.py").write_text(REPORT)
    (directory / "hi.py").write_text('print("hi")\n')
    return {
        "`black -c`": ["/usr/bin/black", "-c", "x=1"],
        "`pytest --version`": ["/usr/bin/pytest-3", "--version"],
        "`django-admin version`": ["/usr/bin/django-admin", "version"],
        "a script with pandas and matplotlib": [PYTHON, "report.py"],
        '`print("hi")`': [PYTHON, "hi.py"],
    }


def print_table(rows: Mapping[str, list[Series]]) -> None:
    names = [series.name for series in next(iter(rows.values()))]
    print("\n### Whole commands, until exit: medians\n")
    print_row("", *names)
    print("|---|" + "--:|" * len(names))
    for work, row in rows.items():
        print_row(work, *(f"{number(series.median)} {series.unit}" for series in row))


def judge(context: Context, work: str, medians: Mapping[str, float]) -> None:
    ours, target = medians["`zygote-run`"], FACTOR * medians["floor"] + ALLOWANCE
    context.summary.note(f"{work}: direct / zygote-run", medians["direct"] / ours)
    name = f"{work}: zygote-run / ({FACTOR} x floor + {ALLOWANCE} ms)"
    context.summary.at_most(name, ours / target, 1)


def whole_commands(context: Context) -> None:
    rows = {}
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.chdir(context.directory))
        setting = Setting(context.directory, stack.enter_context(open("output", "a+b", 0)))
        works = write_works(context.directory)
        # First, since matplotlib leaves a cache in HOME that a preload would otherwise race for.
        expected = {work: setting.output_of(command) for work, command in works.items()}
        services = {"pool": zygote(setting, 2), "none": zygote(setting, 0)}
        supervisor = stack.enter_context(supervised(context.installation, services))
        fork, device = stack.enter_context(bare_fork(setting)), stack.enter_context(terminal())

        for work, command in works.items():
            pooled = [*launcher(supervisor, "pool"), *command]
            way = setting.output_of([*launcher(supervisor, "pool"), "--explain", *command])
            if not way.startswith(b"preloaded"):
                raise RuntimeError(f"{work} misses the preload: {way!r}")
            zygotectl = [*supervisor.zygotectl, "run", "--zygote", "pool", *command]
            runs = {
                "direct": partial(setting.run, command),
                "floor": partial(fork, command[1:] if command[0] == PYTHON else command),
                "`zygote-run`": partial(setting.run, pooled),
                "on a terminal": partial(setting.run, pooled, device),
                "no pool": partial(setting.run, [*launcher(supervisor, "none"), *command]),
                "`zygotectl run`": partial(setting.run, zygotectl),
            }
            contenders = {name: setting.timed(run, expected[work]) for name, run in runs.items()}
            rows[work] = context.take_turns(20, contenders, rest=0.1)
            judge(context, work, {series.name: series.median for series in rows[work]})
    print_table(rows)
