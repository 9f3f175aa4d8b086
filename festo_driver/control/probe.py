"""The decisions of a guarded move: when to move, how fast, and when it is over."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from festo_driver.control.paths.spline import Array
from festo_driver.errors import MotionFailed, Refused
from festo_driver.formats.quantities import show

SLOWEST, FASTEST = 0.0001, 0.1
LONGEST = 5.0
TARE_TIME = 0.2
# A new subscription takes a moment to find its publisher.
FIRST_SAMPLE_TIME = 5.0
# The speed is at most this many times the way left, per second: low enough not to overshoot.
APPROACH_GAIN = 3.0
NEAR_ENOUGH = 0.0001
# A move that gains less than this distance in this time is blocked.
_HEADWAY, _PATIENCE = 0.00002, 2.0


@dataclass(frozen=True)
class Guard:
    """A threshold of zero is not watched."""

    topic: str
    max_distance: float
    speed: float
    force: float
    torque: float
    tare: bool

    def __post_init__(self) -> None:
        if not NEAR_ENOUGH < self.max_distance <= LONGEST:
            raise Refused(
                f"max_distance must be above {NEAR_ENOUGH:g} and at most {LONGEST:g} m, "
                f"not {self.max_distance:g}"
            )
        if not SLOWEST <= self.speed <= FASTEST:
            raise Refused(
                f"speed must lie between {SLOWEST:g} and {FASTEST:g} m/s, not {self.speed:g}"
            )
        thresholds = self.force, self.torque
        if not (all(0 <= each < math.inf for each in thresholds) and any(thresholds)):
            raise Refused(
                f"give a positive force or torque to stop at, not {self.force:g} N "
                f"and {self.torque:g} N m"
            )


class Sample(NamedTuple):
    time: float
    wrench: Array  # force, then torque


class Probe:
    """Its methods raise MotionFailed when the robot must brake without a contact."""

    def __init__(self, guard: Guard, timeout: float, now: float) -> None:
        self._guard, self._timeout, self._began = guard, timeout, now
        self._at_rest: list[Sample] = []
        self._tare: Array | None = None if guard.tare else np.zeros(6)
        self._heard: float | None = None
        self._headway: tuple[float, float] | None = None  # the time and the distance of the last

    def feel(self, now: float, sample: Sample) -> Sample | None:
        """Returns the sample, less the tare, if it is a contact."""
        guard = self._guard
        if not np.isfinite(sample.wrench).all():
            raise MotionFailed(f"{guard.topic} sent NaN or infinity")
        if abs(now - sample.time) > self._timeout:
            raise MotionFailed(
                f"a stamp on {guard.topic} is more than {self._timeout:g} s from now; "
                "synchronise the clocks, or send a zero stamp"
            )
        self._heard = min(sample.time, now)
        if self._tare is None:
            self._at_rest.append(sample)
            if sample.time - self._at_rest[0].time >= TARE_TIME:
                self._tare = np.mean([each.wrench for each in self._at_rest], axis=0)
                self._require_quiet(self._tare)
            return None
        wrench = sample.wrench - self._tare
        if not self._passes(wrench):
            return None
        if self._headway is None:
            raise MotionFailed(f"{guard.topic} is past the threshold before the move; tare it")
        return Sample(sample.time, wrench)

    def _passes(self, wrench: Array) -> bool:
        force, torque = math.hypot(*wrench[:3]), math.hypot(*wrench[3:])
        return 0 < self._guard.force <= force or 0 < self._guard.torque <= torque

    def _require_quiet(self, tare: Array) -> None:
        if any(self._passes(sample.wrench - tare) for sample in self._at_rest):
            raise MotionFailed(
                f"{self._guard.topic} varies by more than the threshold at rest; raise that"
            )

    def speed(self, now: float, distance: float, limit: str) -> float:
        """`distance` is the way gone so far, and `limit` what holds the robot back."""
        guard = self._guard
        if self._heard is None:
            if now - self._began > FIRST_SAMPLE_TIME:
                raise MotionFailed(
                    f"no WrenchStamped on {guard.topic} within {FIRST_SAMPLE_TIME:g} s"
                )
            return 0.0
        if now - self._heard > self._timeout:
            raise MotionFailed(f"{guard.topic} was silent for {self._timeout:g} s")
        if self._tare is None:
            return 0.0
        if (left := guard.max_distance - distance) < NEAR_ENOUGH:
            raise MotionFailed(f"no contact within {show(guard.max_distance, True)}")
        if self._headway is None or distance > self._headway[1] + _HEADWAY:
            self._headway = now, distance
        elif now - self._headway[0] > _PATIENCE:
            raise MotionFailed(
                f"no contact: held after {show(round(distance, 4), True)} by {limit or 'a limit'}"
            )
        return min(guard.speed, APPROACH_GAIN * left)
