"""A warm restart beside a cold one, with a preload of a second or more."""

import contextlib
import os
import signal
import time

from bench.context import Contender, Context
from bench.processes import ENVIRONMENT, children, pss_megabytes
from bench.product import Services, supervised, zygote_service
from bench.report import Series, print_series

MODULES = ["numpy", "scipy.stats", "pandas", "matplotlib.pyplot", "django.test", "pytest"]


def services(context: Context, is_warm: bool) -> Services:
    # Each run counts as healthy, so that no crash is delayed, and none makes the next start cold.
    restart = {"healthy-after": "0s"}
    modules = [{"name": name, "required": True} for name in MODULES]
    section: dict[str, object] = {"pool": 2, "warm-restart": is_warm}
    section["preload"] = {"python": modules, "user": os.geteuid()}
    environment: dict[str, object] = {**ENVIRONMENT, "MPLCONFIGDIR": context.directory}
    return {
        "zygote": {**zygote_service(**section), "restart": restart, "environment": environment},
        "system_server": {
            "forked-by": "zygote",
            "command": [context.installation.stamp_library],
            "environment": {"STAMP_FIFO": context.stamps.path},
            "restart": restart,
            "on-restart": ["restart zygote"],
        },
    }


def recovery_of(context: Context) -> Contender:
    """For the supervisor that has just been started."""
    pid = context.stamps.next().pid

    def sample() -> float:
        nonlocal pid
        start = time.monotonic_ns()
        os.kill(pid, signal.SIGKILL)
        stamp = context.stamps.next()
        pid = stamp.pid
        return stamp.since(start)

    return sample


def total_pss(context: Context, name: str) -> Series:
    """Alone, so that it shares no file with the other; at boot, and after a restart."""
    sizes = []
    with supervised(context.installation, services(context, name == "warm")) as supervisor:
        recover = recovery_of(context)
        for _ in range(2):
            context.rest(1)
            family = [supervisor.pid]
            for pid in family:
                family += children(pid)
            sizes.append(pss_megabytes(family))
            recover()
    return Series(name, "MB", [max(sizes)])


def warm_restart(context: Context) -> None:
    with contextlib.ExitStack() as stack:
        supervisors, contenders = {}, {}
        for name in "cold", "warm":
            config = services(context, name == "warm")
            supervisors[name] = stack.enter_context(supervised(context.installation, config))
            contenders[name] = recovery_of(context)
        cold, warm = context.take_turns(10, contenders, rest=0.3)
        if not supervisors["warm"].services()["zygote"]["warm"]:
            raise RuntimeError("the restart was not warm")
    sizes = [total_pss(context, name) for name in supervisors]

    print_series("system_server's death to its first line", cold, warm)
    print_series("PSS of the supervisor and all its processes", *sizes)
    context.summary.at_least("Recovery: cold / warm", cold.median / warm.median, 30)
    context.summary.at_most("PSS: with the copy / without", sizes[1].median / sizes[0].median, 1.1)
