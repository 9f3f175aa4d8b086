"""Piecewise polynomials of up to fifth degree over time, for all axes at once."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from festo_driver.config import JOINT_NAMES

Array = NDArray[np.float64]
State = tuple[list[float], list[float], list[float]]

AXES = len(JOINT_NAMES)
TERMS = 6
_POWERS = np.arange(TERMS)
# Row `order` holds what differentiating that often multiplies each term by.
DERIVATIVE_FACTORS = np.array([[math.perm(k, order) for k in _POWERS] for order in range(3)], float)


class Spline:
    """Before its first knot and after its last, a spline rests at that knot's position.

    Coefficients have the shape (segment, axis, power), over a time that runs from 0 to 1.
    """

    def __init__(self, times: Array, coefficients: Array) -> None:
        self.times, self.coefficients = times, coefficients
        self.start, self.end = float(times[0]), float(times[-1])
        self._from, self._to = math.inf, -math.inf
        self._segment: list[list[float]] = []

    @classmethod
    def through(
        cls,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike,
        accelerations: ArrayLike | None = None,
    ) -> Self:
        """Quintic where both ends of a segment have accelerations (not NaN), else cubic."""
        times = np.asarray(times, float)
        q, v = np.asarray(positions, float), np.asarray(velocities, float)
        span = np.diff(times)[:, None]
        rise, v0, v1 = q[1:] - q[:-1], v[:-1] * span, v[1:] * span
        a0, a1 = 6 * rise - 4 * v0 - 2 * v1, -6 * rise + 2 * v0 + 4 * v1  # those of the cubic
        if accelerations is not None:
            a = np.asarray(accelerations, float)
            given = ~(np.isnan(a[:-1]) | np.isnan(a[1:]))
            a0, a1 = np.where(given, a[:-1] * span**2, a0), np.where(given, a[1:] * span**2, a1)
        terms = (
            q[:-1],
            v0,
            a0 / 2,
            10 * rise - 6 * v0 - 4 * v1 - 1.5 * a0 + 0.5 * a1,
            -15 * rise + 8 * v0 + 7 * v1 + 1.5 * a0 - a1,
            6 * rise - 3 * v0 - 3 * v1 - 0.5 * a0 + 0.5 * a1,
        )
        return cls(times, np.stack(terms, axis=-1))

    def to_array(self) -> Array:
        return np.concatenate((self.times, self.coefficients.ravel()))

    @classmethod
    def from_array(cls, values: Array) -> Self:
        """The inverse of `to_array`. It copies nothing, so its cost does not grow with the size."""
        knots = (len(values) - 1) // (AXES * TERMS + 1) + 1
        return cls(values[:knots], values[knots:].reshape(knots - 1, AXES, TERMS))

    def sample(self, time: float) -> State:
        """Positions, velocities and accelerations, in plain floats: this runs in the cycle."""
        inside = self.start <= time < self.end
        if not inside:
            time = min(max(time, self.start), self.end)
        if not self._from <= time < self._to:
            index = min(int(self.times.searchsorted(time, "right")), len(self.times) - 1) - 1
            self._from, self._to = float(self.times[index]), float(self.times[index + 1])
            self._segment = self.coefficients[index].tolist()
        span = self._to - self._from
        u = (time - self._from) / span
        rate = 1 / span if inside else 0.0
        positions, velocities, accelerations = [], [], []
        for c0, c1, c2, c3, c4, c5 in self._segment:
            positions.append(c0 + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5)))))
            slope = c1 + u * (2.0 * c2 + u * (3.0 * c3 + u * (4.0 * c4 + u * 5.0 * c5)))
            bend = 2.0 * c2 + u * (6.0 * c3 + u * (12.0 * c4 + u * 20.0 * c5))
            velocities.append(slope * rate)
            accelerations.append(bend * rate**2)
        return positions, velocities, accelerations

    def sample_many(self, times: Array) -> Array:
        """As `sample`, with the shape (derivative, time, axis)."""
        inside = (times >= self.start) & (times < self.end)
        times = times.clip(self.start, self.end)
        index = np.minimum(self.times.searchsorted(times, "right"), len(self.times) - 1) - 1
        span = self.times[index + 1] - self.times[index]
        powers = ((times - self.times[index]) / span)[:, None] ** _POWERS
        basis = np.zeros((len(times), TERMS, 3))
        for order in range(3):
            scale = (inside / span)[:, None] ** order
            basis[:, order:, order] = (
                DERIVATIVE_FACTORS[order, order:] * powers[:, : TERMS - order] * scale
            )
        values: Array = self.coefficients[index] @ basis
        return values.transpose(2, 0, 1)


def sample_sum(splines: Sequence[Spline], time: float) -> State:
    total = splines[0].sample(time)
    for spline in splines[1:]:
        for sums, values in zip(total, spline.sample(time), strict=True):
            for axis, value in enumerate(values):
                sums[axis] += value
    return total
