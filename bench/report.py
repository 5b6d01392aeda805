"""Samples, and the Markdown tables that show them."""

import math
import statistics
from dataclasses import dataclass


@dataclass
class Series:
    name: str
    unit: str
    samples: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def p99(self) -> float:
        """By nearest rank, so it is the largest of fewer than 100."""
        return sorted(self.samples)[math.ceil(0.99 * len(self.samples)) - 1]


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or value == 0 else f"{value:#.3g}"


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_series(title: str, *all_series: Series) -> None:
    print(f"\n### {title}\n\n| | median | p99 | samples |\n|---|--:|--:|--:|")
    for each in all_series:
        p99 = f"{number(each.p99)} {each.unit}" if len(each.samples) > 1 else ""
        print_row(each.name, f"{number(each.median)} {each.unit}", p99, str(len(each.samples)))


class Summary:
    """Ratios of medians, and whether each meets its target."""

    def __init__(self) -> None:
        self.rows: list[tuple[str, ...]] = []

    def note(self, name: str, value: float) -> None:
        self.rows.append((name, number(value), "", ""))

    def unmeasured(self, name: str, why: str) -> None:
        self.rows.append((name, "", "", f"not measured: {why}"))

    def at_least(self, name: str, value: float, target: float) -> None:
        self._judge(name, value, f"at least {target:.3g}", value >= target)

    def at_most(self, name: str, value: float, target: float) -> None:
        self._judge(name, value, f"at most {target:.3g}", value <= target)

    def _judge(self, name: str, value: float, target: str, is_met: bool) -> None:
        self.rows.append((name, number(value), target, "met" if is_met else "missed"))

    def print(self) -> None:
        print("\n### Summary\n\n| | measured | target | |\n|---|--:|---|---|")
        for row in self.rows:
            print_row(*row)
