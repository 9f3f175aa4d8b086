"""The measured joint values of the last minute."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from festo_driver.cell.frames.tree import FrameError
from festo_kinematics.inputs import Array

KEPT = 60.0
# Over a longer gap between measurements, only a robot that stood still is known.
LONGEST_GAP = 0.2
_STILL = 5e-5  # metres or radians


class JointHistory:
    def __init__(self) -> None:
        self._times: list[float] = []
        self._positions: list[Sequence[float]] = []

    @property
    def newest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    def add(self, time: float, positions: Sequence[float]) -> None:
        if time <= self.newest:
            return
        self._times.append(time)
        self._positions.append(positions)
        if time - self._times[0] > KEPT + 1.0:  # a second's worth at once
            old = bisect.bisect_left(self._times, time - KEPT) - 1
            del self._times[:old], self._positions[:old]

    def at(self, time: float) -> Array:
        """On a cubic: straight lines would cut the corners of an acceleration."""
        index = bisect.bisect_right(self._times, time) - 1
        if index < 0:
            raise FrameError(
                f"that stamp is too old: the robot's pose is kept for {KEPT:g} s, once it is homed"
            )
        if index == len(self._times) - 1:
            return np.array(self._positions[index])
        span = self._times[index + 1] - self._times[index]
        start, end = np.array(self._positions[index : index + 2])
        if span > LONGEST_GAP and abs(end - start).max() > _STILL:
            raise FrameError("the robot moved, but was not measured, around that stamp")
        share = (time - self._times[index]) / span
        sag = (1 - share) * self._curvature(index) + share * self._curvature(index + 1, index)
        return np.asarray(start + share * (end - start) - share * (1 - share) * span**2 * sag / 2)

    def _curvature(self, index: int, otherwise: int | None = None) -> Array:
        """The acceleration at a measurement, from its neighbours."""
        if not 0 < index < len(self._times) - 1:
            return np.zeros(6) if otherwise is None else self._curvature(otherwise)
        spans = np.diff(self._times[index - 1 : index + 2])
        # Measurements that follow each other closely, after a late cycle, would magnify the noise.
        if spans.max() > min(LONGEST_GAP, 10 * spans.min()):
            return np.zeros(6)
        before, after = np.diff(self._positions[index - 1 : index + 2], axis=0) / spans[:, None]
        return np.asarray(2 * (after - before) / spans.sum())
