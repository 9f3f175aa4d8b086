"""Closed-form IK of a wrist whose axes are not quite square.

ROTY cannot change the angle between its own axis and ROTX's. That gives ROTZ two values, one for
each branch, and ROTY and ROTX then follow. Around ROTZ's axis is a narrow cone that the tool cannot
enter at all, and near it ROTZ would swing wildly. There ROTZ is left alone.
"""

import math

import numpy as np

from ..inputs import Array

# Each pass leaves a share of ROTX's overrun that is about the square of the tool's lean.
_SHARING_PASSES = 3
_SHARING_SLACK = 1e-6


class SkewedWrist:
    def __init__(self, axes: Array, lower: Array, upper: Array) -> None:
        """The columns of `axes` are those of ROTZ, ROTY and ROTX with all joints at zero."""
        self.axes, self._lower, self._upper = axes.T, lower, upper

    def candidates(self, turns: Array, seeds: Array, tolerance: float, singular: float) -> Array:
        """(N, K, 3) angles, in range or not, for N rotations away from the wrist's zero."""
        rotz, roty, rotx = self.axes
        aim, seed = turns @ rotx, seeds[:, :1]
        # Solve cos_part cos q4 + sin_part sin q4 = rest.
        along = (aim @ rotz * (roty @ rotz))[:, None]
        cos_part, sin_part = aim @ roty[:, None] - along, aim @ np.cross(rotz, roty)[:, None]
        rest, lean = roty @ rotx - along, np.hypot(cos_part, sin_part)
        spread = np.arccos((rest / np.maximum(lean, 1e-300)).clip(-1, 1))
        roots = self._repeats(np.arctan2(sin_part, cos_part) + spread * [1, -1], 0)

        down = lean <= max(singular, tolerance)
        q4 = roots
        for wanted in (roots.clip(self._lower[0], self._upper[0]), self._clip(seed, 0)):
            miss = abs(cos_part * np.cos(wanted) + sin_part * np.sin(wanted) - rest)
            q4 = np.where(down | ((miss <= tolerance) & (abs(wanted - roots) < 1)), wanted, q4)

        q6 = self._repeats(self._finish(turns, q4)[1], 2, reach=self._upper[0] - self._lower[0])
        q4 = np.tile(q4, q6.shape[1] // q4.shape[1])
        for _ in range(_SHARING_PASSES if down.any() else 1):
            # With the tool down, ROTZ takes what ROTX has no room for.
            taken = np.where(down, self._clip(q4 + q6 - self._clip(q6, 2), 0) - q4, 0.0)
            q4, q6 = q4 + taken, q6 - taken
            q5, exact = self._finish(turns, q4)
            q6 += (exact - q6 + math.pi) % math.tau - math.pi
        slack = np.where(down, max(tolerance, _SHARING_SLACK), tolerance)
        q6 = np.where(abs(q6 - self._clip(q6, 2)) <= slack, self._clip(q6, 2), q6)
        return np.stack([q4, q5, q6], axis=-1)

    def _finish(self, turns: Array, q4: Array) -> tuple[Array, Array]:
        """The q5 and q6 that come nearest to each rotation, for each q4 in its row."""
        rotz, roty, rotx = self.axes
        q5 = _angle(roty, rotx, _turned(rotz, -q4, (turns @ rotx)[:, None]))
        sideways = _turned(roty, -q5, _turned(rotz, -q4, (turns @ roty)[:, None]))
        return q5, _angle(rotx, roty, sideways)

    def _clip(self, angles: Array, joint: int) -> Array:
        return angles.clip(self._lower[joint], self._upper[joint])

    def _repeats(self, angles: Array, joint: int, reach: float = 0.0) -> Array:
        """Further columns for every full turn that may lie within `reach` of the joint's range."""
        low, high = self._lower[joint], self._upper[joint]
        middle = (low + high) / 2
        central = (angles - middle + math.pi) % math.tau - math.pi + middle
        most = math.floor((high - middle + reach + math.pi + 1e-3) / math.tau)
        return np.hstack([central + math.tau * count for count in range(most, -most - 1, -1)])


def _turned(axis: Array, angles: Array, vectors: Array) -> Array:
    along, angles = (vectors @ axis)[..., None] * axis, angles[..., None]
    turned: Array = along + np.cos(angles) * (vectors - along)
    return turned + np.sin(angles) * (vectors @ np.cross(axis, np.eye(3)))


def _angle(axis: Array, start: Array, ends: Array) -> Array:
    """The turn about `axis` that brings `start` nearest to each of `ends`."""
    across = start - (start @ axis) * axis
    return np.arctan2(ends @ np.cross(axis, across), ends @ across)
