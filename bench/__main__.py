"""Runs this project and its peers side by side, and prints the figures as Markdown."""

import argparse
import os
import platform
import re
import signal
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench import abi32, commands, growth, offline, other_apps, python_apps, supervision, warm
from bench.context import Context
from bench.processes import Stamps
from bench.product import Installation
from bench.report import Summary

BENCHMARKS: dict[str, Callable[[Context], None]] = {
    "run": commands.whole_commands,
    "python": python_apps.start_up,
    "memory": python_apps.memory,
    "burst": python_apps.burst,
    "native": other_apps.native,
    "abi32": abi32.starts,
    "java": other_apps.java,
    "restart": supervision.restarts,
    "recovery": supervision.recovery,
    "warm": warm.warm_restart,
    "live": supervision.live,
    "growth": growth.growth,
    "offline": offline.offline,
}


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{len(os.sched_getaffinity(0))} x {model[1] if model else platform.machine()}, "
        f"Linux {platform.release().partition('-')[0]}, Python {platform.python_version()}, "
        f"load {os.getloadavg()[0]:.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--prefix", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--smoke", action="store_true", help="tiny sizes; the figures mean nothing")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")

    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)  # so that what was started is stopped
    print(describe_machine())
    installation, summary = Installation(arguments.prefix), Summary()
    for name in arguments.names or BENCHMARKS:
        with tempfile.TemporaryDirectory(prefix="zygote-bench-") as directory:
            stamps = Stamps(Path(directory, "stamps"))
            context = Context(installation, Path(directory), stamps, summary, arguments.smoke)
            BENCHMARKS[name](context)
            os.close(stamps.fd)
    summary.print()


main()
