"""The limits that a trajectory must keep, between its points too, to be accepted."""

import math
from collections.abc import Sequence

import numpy as np

from festo_driver.config import Joint
from festo_driver.control.spline import DERIVATIVE_FACTORS, TERMS, Array, Spline
from festo_driver.control.tracking import CORRECTION_SHARE
from festo_driver.errors import Refused

# Feedback needs the rest of the hard limits.
USABLE_SHARE = 1 - CORRECTION_SHARE
_FINE_GRID = np.linspace(0.0, 1.0, 257)
_CHUNK = 2048


def _to_control_points(terms: int) -> Array:
    """A polynomial on [0, 1] stays between the least and the greatest of its Bézier points."""
    return np.array(
        [[math.comb(j, k) / math.comb(terms - 1, k) for j in range(terms)] for k in range(terms)]
    )


class Envelope:
    def __init__(self, joints: Sequence[Joint]) -> None:
        self._joints = joints
        # A path that touches an end of travel may pass it by a hair; the guard trims that off.
        slack = np.array([joint.tolerance.goal / 2 for joint in joints])
        lower, upper = np.array([joint.range for joint in joints]).T
        self.velocity = USABLE_SHARE * np.array([joint.hard.velocity for joint in joints])
        self.acceleration = USABLE_SHARE * np.array([joint.hard.acceleration for joint in joints])
        self._least = np.array([lower - slack, -self.velocity, -self.acceleration])
        self._most = np.array([upper + slack, self.velocity, self.acceleration])

    def check(self, spline: Spline, axes: Sequence[int]) -> None:
        """Refuse a spline on which one of `axes` leaves the envelope."""
        spans = np.diff(spline.times)
        by_axis = np.ascontiguousarray(spline.coefficients.transpose(1, 2, 0))
        for order in range(3):
            terms = TERMS - order
            hull = _to_control_points(terms)
            grid = _FINE_GRID ** np.arange(terms)[:, None]
            scale = DERIVATIVE_FACTORS[order, order:, None] / spans**order
            for axis in axes:
                curves = by_axis[axis, order:] * scale
                points, least, most = hull.T @ curves, self._least[order], self._most[order]
                inside = (points.min(axis=0) >= least[axis]) & (points.max(axis=0) <= most[axis])
                doubtful = np.flatnonzero(~inside)  # also where it is NaN
                for first in range(0, len(doubtful), _CHUNK):
                    segments = doubtful[first : first + _CHUNK]
                    values = curves.T[segments] @ grid
                    excess = self._excess(values, order, axis)
                    row, column = np.unravel_index(excess.argmax(), excess.shape)
                    if excess[row, column] > 0:
                        segment = segments[row]
                        time = spline.times[segment] + spans[segment] * _FINE_GRID[column]
                        where = f"at {time:.3f} s"
                        raise Refused(self._explain(order, axis, values[row, column], where))

    def violation(self, samples: Array, where: str) -> str:
        """What is wrong with samples shaped (derivative, time, axis), if anything.

        An axis that starts outside its range may come back in.
        """
        least, most = self._least.copy(), self._most.copy()
        least[0] = np.minimum(least[0], samples[0, 0] - 1e-6)
        most[0] = np.maximum(most[0], samples[0, 0] + 1e-6)
        excess = np.maximum(least[:, None] - samples, samples - most[:, None])
        for order in range(3):
            moment, axis = np.unravel_index(excess[order].argmax(), excess[order].shape)
            if not excess[order, moment, axis] <= 0:
                return self._explain(order, int(axis), samples[order, moment, axis], where)
        return ""

    def _excess(self, values: Array, order: int, axis: int) -> Array:
        excess = np.maximum(self._least[order, axis] - values, values - self._most[order, axis])
        return np.where(np.isnan(excess), np.inf, excess)

    def _explain(self, order: int, axis: int, value: float, where: str) -> str:
        joint = self._joints[axis]
        if order == 0:
            return (
                f"{joint.name} would reach {joint.show(value)} {where}, "
                f"outside its range of {joint.show_range()}"
            )
        what, per = ("a velocity", "/s") if order == 1 else ("an acceleration", "/s²")
        return (
            f"{joint.name} would need {what} of {joint.show(abs(value), per)} {where}, "
            f"above its limit of {joint.show(self._most[order, axis], per)}; allow more time"
        )
