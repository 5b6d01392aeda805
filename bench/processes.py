"""Starting processes, hearing from them, and reading what they cost."""

import contextlib
import os
import select
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

PATIENCE = 120.0
Command = Sequence[str | Path]
# For every contender. Threads would only slow a cold numpy down.
ENVIRONMENT = {
    "PATH": "/usr/bin:/bin",
    "HOME": "/nonexistent",
    "LANG": "C.UTF-8",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONDONTWRITEBYTECODE": "1",
}


class Stamp(NamedTuple):
    nanoseconds: int
    pid: int

    def since(self, start: int) -> float:
        return (self.nanoseconds - start) / 1e6


class Stamps:
    """A FIFO on which apps report the time of their first line."""

    def __init__(self, path: Path) -> None:
        os.mkfifo(path)
        self.path = path
        self.fd = os.open(path, os.O_RDWR)
        self.unread = b""

    def next(self) -> Stamp:
        while b"\n" not in self.unread:
            if not select.select([self.fd], [], [], PATIENCE)[0]:
                raise TimeoutError("an app did not start")
            self.unread += os.read(self.fd, 65536)
        line, _, self.unread = self.unread.partition(b"\n")
        return Stamp(*map(int, line.split()))


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)


def spawn(command: Command, stdout: int) -> int:
    actions = [(os.POSIX_SPAWN_DUP2, stdout, 1)]
    return os.posix_spawn(command[0], tuple(command), ENVIRONMENT, file_actions=actions)


def reap(pid: int) -> None:
    if status := os.waitpid(pid, 0)[1]:
        raise RuntimeError(f"an app ended with wait status {status}")


@contextlib.contextmanager
def running(
    command: Command, environment: Mapping[str, str] = {}, **options: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """A process in a session of its own, which is asked to end afterwards."""
    variables = {**ENVIRONMENT, **environment}
    with subprocess.Popen(command, env=variables, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def children(pid: int) -> list[int]:
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def proc_number(pid: int, file: str, field: str) -> int:
    return int(Path(f"/proc/{pid}/{file}").read_text().partition(f"\n{field}:")[2].split()[0])


def cpu_milliseconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e6


def pss_megabytes(pids: Sequence[int]) -> float:
    return sum(proc_number(pid, "smaps_rollup", "Pss") for pid in pids) / 1024


def context_switches(pids: Sequence[int]) -> int:
    fields = "voluntary_ctxt_switches", "nonvoluntary_ctxt_switches"
    return sum(proc_number(pid, "status", field) for pid in pids for field in fields)
