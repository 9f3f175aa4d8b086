"""The result of planning."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import Array
from .hermite import Hermite, Indices

LimitKind = Literal["velocity", "acceleration", "jerk", "tool speed"]


@dataclass(frozen=True)
class Stretch:
    """From `start` to `end`, in seconds, one limit sets the pace. The tool speed has no axis."""

    start: float
    end: float
    axis: str | None
    limit: LimitKind


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """Knots from rest to rest, to be joined by quintic Hermite segments.

    `times` is (N,) and starts at zero; `positions`, `velocities` and `accelerations` are
    (N, joints). `moves` holds, for each knot, the index of the move that leads to it.
    """

    times: Array
    positions: Array
    velocities: Array
    accelerations: Array
    moves: Indices
    limiting: tuple[Stretch, ...]
    duration_before_jerk_limiting: float

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def sample(self, times: ArrayLike) -> Array:
        """Positions, velocities, accelerations and jerks, each shaped (*times.shape, joints).

        Before the start and after the end the joints are at rest.
        """
        at = np.asarray(times, dtype=np.float64)
        if np.isnan(at).any():
            raise ValueError("the times to sample must not be NaN")
        inside = at.ravel().clip(0.0, self.duration)
        samples = self._curve(inside, 4)
        samples[1:, inside != at.ravel()] = 0.0
        return samples.reshape(4, *at.shape, self.positions.shape[1])

    @cached_property
    def _curve(self) -> Hermite:
        return Hermite(self.times, np.array([self.positions, self.velocities, self.accelerations]))

    def __repr__(self) -> str:
        return f"<Trajectory of {self.duration:.3f} s with {len(self.times)} knots>"
