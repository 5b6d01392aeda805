"""Cost against the number of services: live, in check, and in the simulator."""

import random
import subprocess
import time
from pathlib import Path

from bench import supervisors
from bench.context import Contender, Context
from bench.processes import pss_megabytes
from bench.product import write_yaml
from bench.report import Series, print_series

SECONDS_PER_DAY = 24 * 60 * 60


def live(context: Context) -> None:
    rows: list[list[Series]] = []
    for count in context.count(100), context.count(1000):
        with supervisors.ours(context, count) as fleet:
            cpu = int(Path(f"/proc/{fleet.own_pids[0]}/schedstat").read_text().split()[0])
            rows.append(
                [
                    Series(f"{count:,}: the supervisor's CPU time to boot", "ms", [cpu / 1e6]),
                    Series(f"{count:,}: its PSS", "MB", [pss_megabytes(fleet.own_pids)]),
                    *context.take_turns(50, {f"{count:,}: a restart": fleet.time_restart}),
                ]
            )
    print_series("Live services", *(series for pair in zip(*rows) for series in pair))
    for name, few, many in zip(("boot", "PSS", "a restart"), *rows):
        context.summary.note(f"1,000 / 100 live services: {name}", many.median / few.median)


def write_services(context: Context, count: int) -> Path:
    """In groups of ten, each of which follows its first and restarts with it."""
    services: dict[str, dict[str, object]] = {}
    for index in range(count):
        first = index - index % 10
        others = [f"restart s{other}" for other in range(first + 1, min(first + 10, count))]
        edges = {"on-restart": others} if index == first else {"after": [f"s{first}"]}
        services[f"s{index}"] = {"command": [context.installation.stamp], **edges}
    return write_yaml(context.directory / f"{count}.yaml", {"version": 1, "services": services})


def write_day(context: Context, n_services: int, n_faults: int) -> Path:
    victims = random.Random(1).choices(range(n_services), k=n_faults)
    pause = {"wait": f"{SECONDS_PER_DAY * 1000 // n_faults}ms"}
    steps: list[object] = [step for index in victims for step in (pause, {"kill": f"s{index}"})]
    steps += [{"wait": "1min"}, {"expect": {"state": {"s0": "running"}}}]
    scenario = {"config": write_services(context, n_services), "steps": steps}
    return write_yaml(context.directory / f"day-{n_services}.yaml", scenario)


def offline(context: Context) -> None:
    def zygotectl(verb: str, path: Path) -> Contender:
        def sample() -> float:
            command = [str(context.installation.bin / "zygotectl"), verb, str(path)]
            start = time.monotonic()
            subprocess.run(command, check=True, capture_output=True)
            return (time.monotonic() - start) * 1e3

        return sample

    sizes, n_faults = [context.count(size) for size in (100, 1000, 10_000)], context.count(10_000)
    checks = {f"`check`, {n:,}": zygotectl("check", write_services(context, n)) for n in sizes}
    days = {
        f"a simulated day of {n_faults:,} faults, {n:,}": zygotectl(
            "test", write_day(context, n, n_faults)
        )
        for n in sizes
    }
    checked, simulated = context.take_turns(5, checks), context.take_turns(3, days)
    print_series("Services in `check` and the simulator", *checked, *simulated)
    summary = context.summary
    summary.note("10,000 / 1,000 services: check", checked[2].median / checked[1].median)
    summary.note("10,000 / 1,000 services: a day", simulated[2].median / simulated[1].median)
    summary.at_most("A simulated day with 100 services, in seconds", simulated[0].median / 1e3, 1)
