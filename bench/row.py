"""One line of the table, and how long to measure it."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from festo_kinematics.inputs import Array


class Effort(NamedTuple):
    cycle_seconds: float
    memory_seconds: float
    sample_seconds: float  # for each case of jitter, work and CPU
    trials: int
    name: str = "short"

    def cases(self, short: int, full: int) -> int:
        """How many of a row's seeded cases to try."""
        return {"smoke": 1, "short": short, "full": full}[self.name]


SMOKE = Effort(cycle_seconds=2, memory_seconds=2, sample_seconds=2, trials=3, name="smoke")
SHORT = Effort(cycle_seconds=20, memory_seconds=30, sample_seconds=6, trials=30)
FULL = Effort(cycle_seconds=600, memory_seconds=3600, sample_seconds=24, trials=200, name="full")


@dataclass(frozen=True)
class Row:
    what: str
    goal: str
    measured: str
    reference: str
    met: bool
    figures: dict[str, float]  # in SI units
    cut_short: bool = False  # the goal names a longer run; `measured` says how long this one was
    virtual: bool = False  # measured in virtual time, which the table then says
    # For the plot: the figure over what its goal allows, so up to 1 is met. Of several, the worst.
    of_goal: float | None = None

    @property
    def title(self) -> str:
        return f"{self.what} (virtual time)" if self.virtual else self.what

    @property
    def verdict(self) -> str:
        if not self.met:
            return "missed"
        return "met so far" if self.cut_short else "met"


class Spread(NamedTuple):
    median: float
    p99: float
    worst: float

    @classmethod
    def of(cls, seconds: Sequence[float] | Array) -> "Spread":
        return cls(*np.percentile(seconds, (50, 99, 100), method="higher").tolist())

    def named(self, prefix: str) -> dict[str, float]:
        return {f"{prefix}_{name}": value for name, value in self._asdict().items()}

    def __str__(self) -> str:
        return f"p99 {show(self.p99)}, median {show(self.median)}"


def show(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def show_faults(reasons: Sequence[str]) -> str:
    if not reasons:
        return "no fault"
    count = "1 fault" if len(reasons) == 1 else f"{len(reasons)} faults"
    return f"{count} ({textwrap.shorten(reasons[0], 70, placeholder=' …')})"
