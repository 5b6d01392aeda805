"""What every benchmark is given, and how contenders take turns."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from bench.processes import Command, Stamps, reap, spawn
from bench.product import Installation, Launcher
from bench.report import Series, Summary

PROGRAMS = Path(__file__).parent / "programs"
PYTHON = "/usr/bin/python3"
# Takes one sample.
Contender = Callable[[], float]


@dataclass
class Context:
    installation: Installation
    directory: Path
    stamps: Stamps
    summary: Summary
    is_smoke_test: bool

    def count(self, full: int) -> int:
        return 1 + full // 500 if self.is_smoke_test else full

    def rest(self, seconds: float) -> None:
        if not self.is_smoke_test:
            time.sleep(seconds)

    def take_turns(
        self, rounds: int, contenders: Mapping[str, Contender], unit: str = "ms", rest: float = 0.03
    ) -> list[Series]:
        """So that a change in the machine's load hits all alike. The first round only warms up,
        and the rest after each sample lets exits and refills finish."""
        results = [Series(name, unit, []) for name in contenders]
        for turn in range(self.count(rounds) + 1):
            for series in results[turn % len(results):] + results[:turn % len(results)]:
                series.samples.append(contenders[series.name]())
                self.rest(rest)
        return [Series(each.name, unit, each.samples[1:]) for each in results]

    def from_zygote(self, launcher: Launcher) -> Contender:
        def sample() -> float:
            start = time.monotonic_ns()
            app = launcher.spawn()
            launcher.reap(app)
            return self.stamps.next().since(start)

        return sample

    def from_exec(self, command: Command) -> Contender:
        words = [str(word) for word in command]

        def sample() -> float:
            start = time.monotonic_ns()
            reap(spawn(words, self.stamps.fd))
            return self.stamps.next().since(start)

        return sample
