"""When each cycle is due: on a fixed grid, and never in a burst to catch up."""

import math
from collections import deque

LATE_SHARE = 0.25
WINDOW = 10.0


class Pacer:
    def __init__(self, period: float, start: float) -> None:
        self._period, self._start = period, start
        self._slot = 0
        self._lateness: deque[float] = deque(maxlen=math.ceil(WINDOW / period))
        self.cycles = self.late_cycles = 0

    @property
    def due(self) -> float:
        return self._start + self._slot * self._period

    @property
    def lateness(self) -> float:
        """Of the latest cycle."""
        return self._lateness[-1]

    def begin(self, now: float) -> float:
        """Note that a cycle starts now. Returns the grid time that it stands for."""
        lateness = max(now - self.due, 0.0)
        self._lateness.append(lateness)
        self.cycles += 1
        self.late_cycles += lateness > LATE_SHARE * self._period
        self._slot += math.floor(lateness / self._period)
        slot_time = self.due
        # Two SYNCs are never nearer than half a period.
        self._slot += 1 if now - slot_time <= self._period / 2 else 2
        return slot_time

    def skip_if_off_grid(self, now: float) -> bool:
        """Give up a cycle that would start well between two grid points, for the next of them."""
        missed, offset = divmod(max(now - self.due, 0.0), self._period)
        if offset <= LATE_SHARE * self._period:
            return False
        self._lateness.append(now - self.due)
        self.late_cycles += 1
        self._slot += int(missed) + 1
        return True

    def jitter(self) -> tuple[float, float]:
        """The 99th percentile and the maximum of recent lateness."""
        ordered = sorted(self._lateness) or [0.0]
        return ordered[int(0.99 * (len(ordered) - 1))], ordered[-1]
