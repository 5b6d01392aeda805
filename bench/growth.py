"""Two things that a client can make dear for others: waiting for a boot, and a long environment."""

import json
import subprocess

from bench.context import Contender, Context
from bench.processes import cpu_milliseconds, running, wait_until
from bench.product import Launcher, Supervisor, string_array, supervised, zygote_service
from bench.report import print_series


def boot_of_chain(context: Context, count: int, is_awaited: bool) -> Contender:
    """Each service requires the one before."""
    installation, config = context.installation, context.directory / "chain.yaml"
    service = {"command": [installation.stamp], "environment": {"STAMP_FIFO": context.stamps.path}}
    services = {f"s{n}": service | {"requires": [f"s{n - 1}"] if n else []} for n in range(count)}
    config.write_text(json.dumps({"version": 1, "services": services}, default=str))
    runtime_dir = context.directory / "run"
    command = [
        str(installation.bin / "zygote-supervisor"),
        *(f"--config={config}", f"--runtime-dir={runtime_dir}", "--bus=none", "--record-reboots"),
        f"--state-dir={context.directory / 'state'}",
    ]

    def sample() -> float:
        with running(command, stderr=subprocess.DEVNULL) as process:
            wait = [*Supervisor(installation, runtime_dir, process.pid).zygotectl, "wait"]
            if is_awaited:
                wait_until(lambda: subprocess.run(wait).returncode == 0, "the boot")
            for _ in range(count):
                context.stamps.next()
            return cpu_milliseconds(process.pid)

    return sample


def start_with_variables(context: Context, supervisor: Supervisor, count: int) -> Contender:
    launcher = Launcher(
        supervisor, "zygote", [context.installation.stamp_library], context.stamps.fd
    )
    variables = string_array([f"V{index}=1" for index in range(count)])
    if launcher.library.zygote_request_set_environment(launcher.request, variables) < 0:
        raise MemoryError
    return context.from_zygote(launcher)


def growth(context: Context) -> None:
    count = context.count(1000)
    ways = {"alone": False, "with `zygotectl wait`": True}
    alone, awaited = context.take_turns(
        3, {name: boot_of_chain(context, count, way) for name, way in ways.items()}
    )
    print_series(f"The supervisor's CPU time to boot a chain of {count:,}", alone, awaited)
    context.summary.note("A boot with / without `zygotectl wait`", awaited.median / alone.median)

    with supervised(context.installation, {"zygote": zygote_service()}) as supervisor:
        counts = context.count(6500), context.count(65_000)
        few, many = context.take_turns(
            10, {f"{n:,} variables": start_with_variables(context, supervisor, n) for n in counts}
        )
    print_series("A native app with a long environment: request to first line", few, many)
    context.summary.note("10 times the variables: a start", many.median / few.median)
