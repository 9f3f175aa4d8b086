"""Finds the rate at which a path keeps the speed caps near the ends of travel."""

from collections import deque
from collections.abc import Sequence

from festo_driver.control.axis import Axis
from festo_driver.control.paths.spline import Spline, sample_sum

# More of the path than braking from full speed uses up, in seconds.
LOOK_AHEAD = 0.35
_STRIDE = 3  # periods
_SLOWEST = 0.02


class EndsAhead:
    def __init__(
        self, axes: Sequence[Axis], splines: list[Spline], time: float, period: float
    ) -> None:
        self._axes, self._splines, self._seen, self._period = axes, splines, time, period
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
            if abs(velocity) > (most := axis.run_on.speed_at(begins, velocity)):
                rate = max(most / abs(velocity), _SLOWEST)
                self._caps.append((time, rate, f"overtravel of {axis.joint.name}"))
