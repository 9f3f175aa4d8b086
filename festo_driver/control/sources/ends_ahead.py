"""Finds the rate at which a path keeps the speed caps near the ends of travel and near boxes."""

import math
from collections import deque
from collections.abc import Sequence

from festo_driver.config import Cycle
from festo_driver.control.axis import Axis
from festo_driver.control.paths.spline import Spline, sample_sum
from festo_driver.control.safety.obstacles import GRAZE, Obstacles

# More of the path than braking from full speed uses up, in seconds.
LOOK_AHEAD = 0.35
_STRIDE = 3  # periods
_SLOWEST = 0.02


class EndsAhead:
    def __init__(
        self,
        axes: Sequence[Axis],
        obstacles: Obstacles,
        splines: list[Spline],
        time: float,
        cycle: Cycle,
    ) -> None:
        self._axes, self._obstacles, self._splines, self._seen = axes, obstacles, splines, time
        self._period, self._stall = cycle.period, cycle.planned_stall
        self._caps: deque[tuple[float, float, str]] = deque()  # the time, the rate and the limit

    def rate(self, time: float) -> tuple[float, str]:
        """At this time on the path's clock, and the limit that sets it."""
        caps, stride = self._caps, _STRIDE * self._period
        while self._seen < time + LOOK_AHEAD:
            self._seen += stride
            self._look_at(self._seen)
        while caps and caps[0][0] < time - stride:
            caps.popleft()
        return min((cap[1:] for cap in caps), default=(1.0, ""))

    def _look_at(self, time: float) -> None:
        positions, velocities, _ = sample_sum(self._splines, time)
        for axis, position, velocity in zip(self._axes, positions, velocities, strict=True):
            # The guard judges a period's velocity by where that period begins.
            begins = position + axis.offset - velocity * self._period / 2
            for cap in axis.caps:
                if abs(velocity) > (most := cap.speed_at(begins, velocity)):
                    self._caps.append((time, max(most / abs(velocity), _SLOWEST), cap.name))
        if self._obstacles and self._stall:
            self._leave_room_for_a_stall(time, positions, velocities)

    def _leave_room_for_a_stall(
        self, time: float, positions: list[float], velocities: list[float]
    ) -> None:
        """The robot would coast straight on, and then brake."""
        states = list(zip(self._axes, positions, velocities, strict=True))
        stall, braking = self._stall, max(abs(v) / a.joint.hard.acceleration for a, _, v in states)
        way = stall + braking / 2  # in seconds at this velocity
        end, name = self._obstacles.clearance([q + a.offset + v * way for a, q, v in states])
        if end >= -GRAZE:
            return
        gap = self._obstacles.clearance([q + a.offset for a, q, _ in states])[0]
        if (room := max(gap, 0.0) + GRAZE) < gap - end:
            free = way * room / (gap - end)
            rate = 2 * free / (stall + math.sqrt(stall**2 + 2 * braking * free))
            self._caps.append((time, max(rate, _SLOWEST), f"keep-out {name}"))
