"""Cost against the number of services, in zygotectl check and in the simulator."""

import random
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from bench.context import Contender, Context
from bench.report import print_series

DAY_MS = 24 * 3600 * 1000
GROUP = 10
# The definition of one service, from its index and the number of services.
Shape = Callable[[int, int], str]


def groups(index: int, count: int) -> str:
    """Groups of ten: a zygote, four services that it forks, and five in a ring of restarts."""
    first, place = index - index % GROUP, index % GROUP
    if place == 0:
        return f"zygote: {{abi: 64}}, on-restart: [restart s{first + 5}]"
    if place < 5:
        edge = f", on-restart: [restart s{first}]" if place == 1 else ""
        return f"forked-by: s{first}, command: s.so, ready: notify, watchdog: 30s{edge}"
    following = first + 5 + (place + 1) % 5
    return f"command: s, after: s{index - 1}, watchdog: 30s, on-restart: [restart s{following}]"


def ring(index: int, count: int) -> str:
    """The worst case: every fault restarts every service."""
    return f"command: s, watchdog: 30s, on-restart: [restart s{(index + 1) % count}]"


def dense(index: int, count: int) -> str:
    """Each requires all earlier ones."""
    return f"command: s, requires: [{', '.join(f's{each}' for each in range(index))}]"


def write_config(directory: Path, shape: Shape, count: int) -> Path:
    path = directory / f"{shape.__name__}-{count}.yaml"
    services = (f"  s{index}: {{{shape(index, count)}}}\n" for index in range(count))
    path.write_text("version: 1\nservices:\n" + "".join(services))
    return path


def write_day(config: Path, n_services: int, n_faults: int) -> Path:
    chance = random.Random(1)
    lines = [f"config: {config.name}", "steps:"]
    for _ in range(n_faults):
        lines.append(f"  - wait: {DAY_MS // n_faults}ms")
        fault = chance.choice(["kill", "kill", "exit", "hang"])
        lines.append(f"  - {fault}: s{chance.randrange(n_services)}")
    lines += ["  - wait: 5min", "  - expect: {recovered-within: 10min}", ""]
    path = config.with_suffix(".day.yaml")
    path.write_text("\n".join(lines))
    return path


def offline(context: Context) -> None:
    def zygotectl(*words: object) -> Contender:
        def sample() -> float:
            command = [str(context.installation.bin / "zygotectl"), *map(str, words)]
            start = time.monotonic()
            subprocess.run(command, check=True, capture_output=True)
            return (time.monotonic() - start) * 1e3

        return sample

    def check(count: int) -> Contender:
        return zygotectl("check", write_config(context.directory, groups, count))

    def day(shape: Shape, count: int, n_faults: int) -> Contender:
        config = write_config(context.directory, shape, count)
        return zygotectl("test", write_day(config, count, n_faults))

    # Even a smoke test plays one whole day, which must end well.
    sizes = [10, 20, 100] if context.is_smoke_test else [100, 1000, 10_000]
    checks = {f"`check`, {count:,} services": check(count) for count in sizes}
    days = {f"a day, {count:,} services": day(groups, count, 10_000) for count in sizes}
    days["a day, 100 services that all restart each time"] = day(ring, 100, context.count(10_000))
    checked, simulated = context.take_turns(5, checks), context.take_turns(3, days)

    print_series("`check`, and a simulated day of 10,000 faults", *checked, *simulated)
    few, many = (10, 40) if context.is_smoke_test else (250, 1000)
    configs = {count: write_config(context.directory, dense, count) for count in (few, many)}
    explains = {
        f"{n:,} services": zygotectl("explain", "--config", configs[n], "s0") for n in configs
    }
    sparse, crowded = context.take_turns(3, explains)
    print_series("`explain`, where each service requires all earlier ones", sparse, crowded)

    summary = context.summary
    summary.note("16 times the edges: explain", crowded.median / sparse.median)
    summary.note("10,000 / 1,000 services: check", checked[2].median / checked[1].median)
    summary.note("10,000 / 1,000 services: a day", simulated[2].median / simulated[1].median)
    summary.at_most("A simulated day with 100 services, in seconds", simulated[0].median / 1e3, 1)
