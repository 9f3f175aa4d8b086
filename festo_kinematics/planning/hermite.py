"""Quintic Hermite curves: joints over a path parameter, and joints over time."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..inputs import Array

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# From (rise, first slope, last slope, first bend, last bend) to the powers 1 to 5.
_TO_POWERS = np.array(
    [
        [0, 1, 0, 0, 0],
        [0, 0, 0, 0.5, 0],
        [10, -6, -4, -1.5, 0.5],
        [-15, 8, 7, 1.5, -1],
        [6, -3, -3, -0.5, 0.5],
    ]
)
_HULL_DEGREE = 6
# From the powers 1 to 5 to the Bézier points of the first, second and third derivative.
_TO_HULLS = np.array(
    [
        [
            [
                math.perm(power, order)
                * math.comb(point, power - order)
                / math.comb(_HULL_DEGREE, power - order)
                if power >= order
                else 0.0
                for power in range(1, 6)
            ]
            for point in range(_HULL_DEGREE + 1)
        ]
        for order in (1, 2, 3)
    ]
)


@dataclass(frozen=True, eq=False)
class Hermite:
    """`states` holds values, first and second derivatives, shaped (3, knot, joint)."""

    knots: Array
    states: Array

    @classmethod
    def through(cls, knots: Array, values: Array) -> "Hermite":
        """The cubic spline through the values; for two of them, the straight line."""
        if len(knots) == 2:
            states = np.zeros((3, *values.shape))
            states[0], states[1] = values, (values[1] - values[0]) / (knots[1] - knots[0])
            return cls(knots, states)
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(knots, values)
        return cls(knots, np.array([values, spline(knots, 1), spline(knots, 2)]))

    @property
    def end(self) -> float:
        return float(self.knots[-1])

    @cached_property
    def spans(self) -> Array:
        return self.knots[1:] - self.knots[:-1]

    @cached_property
    def _powers(self) -> Array:
        """Coefficients of the powers 1 to 5 of a parameter from 0 to 1: (power, span, joint)."""
        (values, slopes, bends), spans = self.states, self.spans[:, None]
        ends = np.array(
            [
                values[1:] - values[:-1],
                slopes[:-1] * spans,
                slopes[1:] * spans,
                bends[:-1] * spans**2,
                bends[1:] * spans**2,
            ]
        )
        powers: Array = (_TO_POWERS @ ends.reshape(5, -1)).reshape(ends.shape)
        return powers

    def span_at(self, at: Array) -> Indices:
        return self.knots[1:-1].searchsorted(at, "right")

    def __call__(self, at: Array, orders: int = 1) -> Array:
        """The values and the derivatives below `orders`, shaped (order, point, joint)."""
        index = self.span_at(at)
        spans = self.spans[index, None]
        terms = [self.states[0].take(index, axis=0), *self._powers.take(index, axis=1)]
        # Repeated, because NumPy is slow to broadcast along an axis as short as the joints'.
        u = ((at - self.knots[index])[:, None] / spans).repeat(terms[0].shape[1], axis=1)
        result = np.empty((orders, *terms[0].shape))
        for order, total in enumerate(result):
            total[:] = math.perm(5, order) * terms[5]
            for power in range(4, order - 1, -1):
                total *= u
                total += math.perm(power, order) * terms[power]
            if order:
                total /= spans**order
        return result

    def peaks(self) -> Array:
        """Tight upper bounds on the first three derivatives' sizes: (order, span, joint)."""
        flat = self._powers.reshape(5, -1)
        hulls = np.array([abs(matrix @ flat).max(axis=0) for matrix in _TO_HULLS])
        scales = self.spans[:, None] ** np.arange(1, 4)[:, None, None]
        peaks: Array = hulls.reshape(3, *self._powers.shape[1:]) / scales
        return peaks


def greatest(values: Array) -> Array:
    """Along the last axis. Where that is short, this is many times quicker than `max`."""
    return np.asarray(reduce(np.maximum, np.moveaxis(values, -1, 0)))


def subdivide(knots: Array, counts: Array) -> Array:
    """The knots, with each span cut into at least `counts` equal parts."""
    ends = np.concatenate([[0.0], np.ceil(counts).clip(1).cumsum()])
    return np.interp(np.arange(ends[-1] + 1), ends, knots)
