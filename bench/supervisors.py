"""This supervisor and its peers, each keeping the same trivial services alive."""

import contextlib
import os
import signal
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.context import Context
from bench.processes import Command, children, running, wait_until
from bench.product import supervised, zygote_service


@dataclass
class Fleet:
    """Services under one supervisor."""

    context: Context
    own_pids: list[int]
    service_pids: list[int]

    def time_restart(self) -> float:
        """Of the service that has run longest, so that nobody's back-off applies."""
        pid = self.service_pids.pop(0)
        start = time.monotonic_ns()
        os.kill(pid, signal.SIGKILL)
        stamp = self.context.stamps.next()
        self.service_pids.append(stamp.pid)
        return stamp.since(start)


def gather(context: Context, count: int) -> list[int]:
    return [context.stamps.next().pid for _ in range(count)]


@contextlib.contextmanager
def ours(context: Context, count: int, is_forked: bool = False) -> Iterator[Fleet]:
    installation = context.installation
    service: dict[str, object] = {
        "command": [installation.stamp_library if is_forked else installation.stamp],
        "environment": {"STAMP_FIFO": context.stamps.path},
    }
    services = {f"s{index}": service for index in range(count)}
    if is_forked:
        service["forked-by"] = "zygote"
        services["zygote"] = zygote_service(pool=2, preload={"libraries": service["command"]})
    with supervised(installation, services) as supervisor:
        yield Fleet(context, [supervisor.pid], gather(context, count))


def service_directories(context: Context, name: str, count: int) -> Path:
    """Each run file is the program itself, so that no shell is in the way."""
    for index in range(count):
        directory = context.directory / name / f"s{index}"
        directory.mkdir(parents=True)
        (directory / "run").symlink_to(context.installation.stamp)
    return context.directory / name


@contextlib.contextmanager
def peer(
    context: Context, command: Command, count: int, stop: signal.Signals, **variables: str
) -> Iterator[Fleet]:
    variables["STAMP_FIFO"] = str(context.stamps.path)
    with running(command, variables, stdout=subprocess.DEVNULL) as process:
        pids: list[int] = []
        try:
            services = gather(context, count)
            pids = [process.pid, *(pid for pid in children(process.pid) if pid not in services)]
            yield Fleet(context, pids, services)
        finally:
            process.send_signal(stop)
            process.wait()
            wait_until(lambda: not any(map(is_alive, pids)), f"{command[0]} to stop")


def is_alive(pid: int) -> bool:
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())
    except (FileNotFoundError, ProcessLookupError):
        return False


def runit(context: Context, count: int) -> contextlib.AbstractContextManager[Fleet]:
    directory = service_directories(context, "runit", count)
    return peer(context, ["runsvdir", directory], count, signal.SIGHUP)


def s6(context: Context, count: int) -> contextlib.AbstractContextManager[Fleet]:
    """It restarts at once only a service that has said that it is ready."""
    directory = service_directories(context, "s6", count)
    for service in directory.iterdir():
        (service / "notification-fd").write_text("3\n")
    return peer(context, ["s6-svscan", directory], count, signal.SIGTERM, STAMP_READY_FD="3")


def supervisord(context: Context, count: int) -> contextlib.AbstractContextManager[Fleet]:
    config = context.directory / "supervisord.conf"
    config.write_text(
        "[supervisord]\nnodaemon=true\nsilent=true\nlogfile=/dev/null\nlogfile_maxbytes=0\n"
        "pidfile=%(here)s/supervisord.pid\nchildlogdir=%(here)s\n"
        f"[program:s]\ncommand={context.installation.stamp}\nnumprocs={count}\n"
        "process_name=s%(process_num)d\nautorestart=true\nstartsecs=0\n"
        "stdout_logfile=NONE\nstderr_logfile=NONE\n"
    )
    return peer(context, ["supervisord", "-c", config], count, signal.SIGTERM)
