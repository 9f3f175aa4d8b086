"""Finds the SYNC that each of a drive's answers belongs to, and so when it was measured.

An answer carries no number, but they come in order: each belongs to the oldest open SYNC. A lost
one would make all later ones seem a period older than they are. So an answer that is late enough
to be the next SYNC's is in doubt. At speed, its position tells which it is. Otherwise no SYNC is
sent until the open ones are answered or overdue.
"""

import math
from collections import deque
from typing import NamedTuple

from festo_driver.config import Cycle, Joint

_ROUNDING = 1e-5
# In periods. A delay that falls by more than this has ended suddenly.
_SUDDEN = 0.25
# Of one period's travel: how near a position must be to where a SYNC would have found the axis.
_NEAR = 0.25
# Without a stamp, an answer to a SYNC whose moment is known no better than this has no time.
_VAGUE = 0.001


def longest_delay(cycle: Cycle) -> float:
    """The age up to which a measurement is used."""
    return min(3.5 * cycle.period, cycle.feedback_timeout / 2)


class Sync(NamedTuple):
    """It went on the wire between these two times."""

    earliest: float
    latest: float


class Answers:
    def __init__(self, joint: Joint, cycle: Cycle) -> None:
        self._period, self._longest = cycle.period, longest_delay(cycle)
        self._acceleration = joint.hard.acceleration
        most_open = math.ceil(cycle.feedback_timeout / cycle.period) + 2
        self.open: deque[Sync] = deque(maxlen=most_open)
        self._answered = Sync(0.0, 0.0)
        self._read_after = 0.0  # from the latest answer's SYNC until we read it
        self._believed: deque[float] = deque([0.0], maxlen=4)  # recent delays
        self._course: deque[tuple[float, float]] = deque(maxlen=2)  # times and positions
        self.restart()

    def restart(self) -> None:
        """The drive answers no SYNC that was sent before now."""
        self.open.clear()
        self._course.clear()
        self.measured_at: float | None = None  # of the latest answer, unless that is in doubt
        self.delay = 0.0  # of the latest answer
        self.proved = False  # the latest answer ended a pause
        self._pausing = False
        self._least = math.inf  # the shortest delay since the count was last proved
        self._doubted: list[float] = []  # the delays since an answer was last believed
        self._stamps_are_true = True

    def doubt(self) -> None:
        """Have the count proved again. A repeated answer may have left it one short."""
        self.open.appendleft(self._answered)
        self._least = math.inf

    def take(self, now: float, stamp: float | None) -> bool:
        """Note an answer, with the adapter's or the kernel's stamp. False if none was due."""
        if not self.open:
            return False
        earliest, latest = self._answered = self.open.popleft()
        if stamp is not None and stamp < earliest:
            self._stamps_are_true = False  # no answer comes before its SYNC
        if not self._stamps_are_true:
            stamp = None
        arrival = now if stamp is None else stamp
        self.delay, self._read_after = max(arrival - latest, 0.0), now - latest
        usual = self._least if self._least < math.inf else 0.0
        self._doubted.append(arrival - earliest)
        self.measured_at = None
        if self.open and arrival - self.open[0].earliest >= usual - _ROUNDING:
            return True
        self.proved = self._pausing and not self.open
        # When a delay ends, new answers may overtake those that were held.
        overtaking = not self.proved and arrival - earliest < usual - _SUDDEN * self._period
        self._believe(anew=self.proved)
        if not (overtaking or (stamp is None and latest - earliest > _VAGUE)):
            self.measured_at = min(max(arrival - self._least, earliest), latest)
        return True

    def _believe(self, anew: bool) -> None:
        self._least = min(self._doubted) if anew else min(self._least, *self._doubted)
        self._believed.extend(self._doubted)
        self._doubted.clear()
        self._pausing = False

    def place(self, position: float) -> None:
        """Take the position in the latest answer, once a cycle's frames are in."""
        if self._doubted and (lost := self._lost_by_travel(position)) is not None:
            if lost:
                for _ in range(lost):
                    self._answered = self.open.popleft()
                self._doubted.clear()
            else:
                self._believe(anew=True)
            self.measured_at, self.proved = self._answered.earliest, False
        if self.measured_at is not None:
            self._course.append((self.measured_at, position))

    def _lost_by_travel(self, position: float) -> int | None:
        """How many answers were lost, unless the axis is too slow to show that."""
        if len(self._course) < 2 or not self.open:
            return None
        (before, behind), (time, place) = self._course
        velocity = (place - behind) / max(time - before, _ROUNDING)
        stride, newest = abs(velocity) * self._period, self.open[-1].earliest
        if self._acceleration * (newest - time) * (newest - before) / 2 > (1 - _NEAR) * stride:
            return None
        fitting = [
            lost
            for lost, sync in enumerate((self._answered, *self.open))
            if abs(place + velocity * (sync.earliest - time) - position) < _NEAR * stride
        ]
        return fitting[0] if len(fitting) == 1 else None

    def needs_a_pause(self, now: float, at_any_delay: bool) -> bool:
        """Ask before each SYNC. A pause lasts as long as the delay that it is to prove."""
        if not (self._doubted and self.open and (at_any_delay or self.delay <= self._longest)):
            self._pausing = False
            return False
        # Until an answer has been believed, nothing says how far apart the adapter's batches are.
        known = self._least < math.inf
        batching = max(self._believed) - min(self._believed) if known else self._longest
        wait = min(self._read_after + batching, max(self.delay, self._longest))
        self._pausing = now < self.open[-1].latest + wait + self._period / 2
        if not self._pausing:  # they were lost
            self.open.clear()
            self._doubted.clear()
        return self._pausing
