"""A Python app that needs numpy and scipy.linalg."""

import contextlib
import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from bench.context import PROGRAMS, PYTHON, Contender, Context
from bench.processes import children, pss_megabytes, running
from bench.product import Launcher, supervised, zygote_service
from bench.programs.fork_peers import MODULES
from bench.report import Series, print_series

IMPORTS = f"import os, time, {', '.join(MODULES)}\n"
STAMP = "os.write(1, b'%d %d\\n' % (time.monotonic_ns(), os.getpid()))\n"
BATCH = 100


def python_zygote(pool: int) -> dict[str, object]:
    modules = [{"name": name, "required": True} for name in MODULES]
    return zygote_service(pool=pool, preload={"python": modules})


def write_app(context: Context, *lines: str) -> Path:
    path = context.directory / "app.py"
    path.write_text("".join([IMPORTS, *lines]))
    return path


@contextlib.contextmanager
def fork_peer(context: Context, function: str) -> Iterator[Contender]:
    command = [PYTHON, "-c", f"import fork_peers; fork_peers.{function}()"]
    variables = {"PYTHONPATH": str(PROGRAMS)}
    with running(command, variables, stdin=subprocess.PIPE, stdout=context.stamps.fd) as peer:
        assert peer.stdin
        requests = peer.stdin.fileno()

        def sample() -> float:
            start = time.monotonic_ns()
            os.write(requests, b"!")
            return context.stamps.next().since(start)

        yield sample


def start_up(context: Context) -> None:
    app, stdout = write_app(context, STAMP), context.stamps.fd
    services = {"pool": python_zygote(2), "none": python_zygote(0)}
    with (
        supervised(context.installation, services) as supervisor,
        fork_peer(context, "serve_by_fork") as bare_fork,
        fork_peer(context, "serve_by_forkserver") as forkserver,
    ):
        contenders = {
            "zygote, pool": context.from_zygote(Launcher(supervisor, "pool", [app], stdout)),
            "zygote, no pool": context.from_zygote(Launcher(supervisor, "none", [app], stdout)),
            "bare `os.fork()`": bare_fork,
            "`multiprocessing` forkserver": forkserver,
            "cold `python3`": context.from_exec([PYTHON, app]),
        }
        pool, no_pool, fork, server, cold = results = context.take_turns(100, contenders)
    print_series("Python with numpy and scipy.linalg: request to first line", *results)
    context.summary.at_least("Python: forkserver / pool", server.median / pool.median, 10)
    context.summary.at_least("Python: cold / pool", cold.median / pool.median, 80)
    context.summary.at_most("Python: no pool / bare fork", no_pool.median / fork.median, 1.3)


def memory(context: Context) -> None:
    work = "scipy.linalg.inv(numpy.eye(50) + 1)\n"
    app, count = write_app(context, work, STAMP, "time.sleep(3600)\n"), context.count(50)

    with supervised(context.installation, {"zygote": python_zygote(2)}) as supervisor:
        launcher = Launcher(supervisor, "zygote", [app], context.stamps.fd)
        for _ in range(count):
            launcher.forget(launcher.spawn())
            context.stamps.next()
        context.rest(0.2)
        zygote = supervisor.services()["zygote"]["pid"]
        ours = pss_megabytes([zygote, *children(zygote)])

    with contextlib.ExitStack() as stack:
        for _ in range(count):
            stack.enter_context(running([PYTHON, app], stdout=context.stamps.fd))
        cold = pss_megabytes([context.stamps.next().pid for _ in range(count)])

    print_series(
        f"Total PSS of {count} such apps, after a little linear algebra",
        Series("zygote, its pool and the apps", "MB", [ours]),
        Series("cold `python3`", "MB", [cold]),
    )
    context.summary.at_most("Memory: zygote / cold", ours / cold, 1 / 4)


def burst(context: Context) -> None:
    app, batch = write_app(context, STAMP, "os._exit(0)\n"), context.count(BATCH)
    n_alive, stamps = context.count(1000), context.stamps

    def rate_of(start_one: Contender) -> Contender:
        def sample() -> float:
            start = time.monotonic()
            for _ in range(batch):
                start_one()
            return batch / (time.monotonic() - start)

        return sample

    def starter(launcher: Launcher) -> Contender:
        def start_one() -> float:
            launcher.forget(launcher.spawn())
            return stamps.next().pid

        return start_one

    services = {"empty": python_zygote(2), "crowded": python_zygote(2)}
    with (
        supervised(context.installation, services) as supervisor,
        fork_peer(context, "serve_by_fork") as bare_fork,
    ):
        sleeper = [str(context.installation.stamp_library), "stay"]
        add_sleeper = starter(Launcher(supervisor, "crowded", sleeper, stamps.fd))
        for _ in range(n_alive):
            add_sleeper()
        starters = {key: starter(Launcher(supervisor, key, [app], stamps.fd)) for key in services}
        contenders = {
            "zygote": rate_of(starters["empty"]),
            f"zygote with {n_alive:,} apps alive": rate_of(starters["crowded"]),
            "bare `os.fork()` loop": rate_of(bare_fork),
        }
        empty, crowded, bare = context.take_turns(2000 // BATCH, contenders, "/s", rest=0)
    title = f"{batch * len(bare.samples):,} Python starts back to back, in batches of {batch}"
    print_series(title, empty, crowded, bare)
    context.summary.at_least("Burst: zygote / bare fork loop", empty.median / bare.median, 0.7)
    context.summary.at_least("Burst: crowded / empty", crowded.median / empty.median, 0.95)
