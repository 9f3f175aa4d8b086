"""The limits that a trajectory must keep, between its points too, to be accepted."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from festo_driver.config import Joint
from festo_driver.control.paths.spline import DERIVATIVE_FACTORS, TERMS, Array, Spline
from festo_driver.control.tracking import CORRECTION_SHARE
from festo_driver.errors import Refused

# Feedback needs the rest of the hard limits.
USABLE_SHARE = 1 - CORRECTION_SHARE
# A goal that keeps the limits with this much more time gets it.
MOST_STRETCH = 1.1
_FINE_GRID = np.linspace(0.0, 1.0, 257)
_FINE_POWERS = _FINE_GRID ** np.arange(TERMS)[:, None]
_CHUNK = 2048


def _to_control_points(terms: int) -> Array:
    """A polynomial on [0, 1] stays between the least and the greatest of its Bézier points."""
    return np.array(
        [[math.comb(j, k) / math.comb(terms - 1, k) for j in range(terms)] for k in range(terms)]
    )


_HULLS = [_to_control_points(TERMS - order).T for order in range(3)]
# A value outside the envelope: its order, its axis, itself, and where it lies.
_Peak = tuple[int, int, float, str]


class Excess(NamedTuple):
    stretch: float = 1.0  # by which all times must grow; infinite if that would not help
    reason: str = ""

    @property
    def refusal(self) -> str:
        return self.reason + "; allow more time" * (self.stretch < math.inf)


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

    def require_in_range(self, times: Array, positions: Array, axes: Sequence[int]) -> None:
        for axis in axes:
            beyond = self._beyond(positions[:, axis], 0, axis)
            if beyond[index := beyond.argmax()] > 0:
                where = f"at {times[index]:.3f} s"
                raise Refused(self._explain(0, axis, positions[index, axis], where))

    def excess(self, spline: Spline, axes: Sequence[int]) -> Excess:
        """The worst way in which one of `axes` leaves the envelope."""
        return self._worst(self._peaks(spline, axes))

    def _peaks(self, spline: Spline, axes: Sequence[int]) -> Iterator[_Peak]:
        spans = np.diff(spline.times)
        by_axis = np.ascontiguousarray(spline.coefficients.transpose(1, 2, 0))
        for order in range(3):
            scale = DERIVATIVE_FACTORS[order, order:, None] / spans**order
            curves = by_axis[:, order:] * scale
            points = _HULLS[order] @ curves
            least, most = self._least[order, :, None], self._most[order, :, None]
            inside = (points.min(axis=1) >= least) & (points.max(axis=1) <= most)
            for axis in axes:
                doubtful = np.flatnonzero(~inside[axis])  # also where it is NaN
                if len(doubtful) > _CHUNK and order:
                    # Of a large goal that is too fast all over, only the worst parts matter.
                    highest = abs(points[axis][[0, -1]]).max()
                    doubtful = doubtful[~(abs(points[axis][:, doubtful]).max(axis=0) < highest)]
                for first in range(0, len(doubtful), _CHUNK):
                    segments = doubtful[first : first + _CHUNK]
                    values = curves[axis].T[segments] @ _FINE_POWERS[: TERMS - order]
                    beyond = self._beyond(values, order, axis)
                    row, column = np.unravel_index(beyond.argmax(), beyond.shape)
                    if beyond[row, column] > 0:
                        segment = segments[row]
                        time = spline.times[segment] + spans[segment] * _FINE_GRID[column]
                        yield order, axis, values[row, column], f"at {time:.3f} s"

    def excess_at(self, samples: Array, where: str) -> Excess:
        """The same of samples shaped (derivative, time, axis).

        An axis that starts outside its range may come back in.
        """
        least, most = self._least.copy(), self._most.copy()
        least[0] = np.minimum(least[0], samples[0, 0] - 1e-6)
        most[0] = np.maximum(most[0], samples[0, 0] + 1e-6)
        beyond = np.maximum(least[:, None] - samples, samples - most[:, None])
        beyond[1:] /= most[1:, None]
        peaks = []
        for order in range(3):
            moment, axis = np.unravel_index(beyond[order].argmax(), beyond[order].shape)
            if not beyond[order, moment, axis] <= 0:
                peaks.append((order, int(axis), samples[order, moment, axis], where))
        return self._worst(peaks)

    def _worst(self, peaks: Iterable[_Peak]) -> Excess:
        worst = Excess()
        for order, axis, value, where in peaks:
            ratio = abs(value) / self._most[order, axis]
            if not (order and ratio < math.inf):
                return Excess(math.inf, self._explain(order, axis, value, where))
            if (stretch := float(ratio ** (1 / order))) > worst.stretch:
                worst = Excess(stretch, self._explain(order, axis, value, where))
        return worst

    def _beyond(self, values: Array, order: int, axis: int) -> Array:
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
            f"above its limit of {joint.show(self._most[order, axis], per)}"
        )
