"""The limit guard: every set-point passes through here on its way to a drive."""

import math

from festo_driver.config import Cycle, Joint
from festo_driver.control.signals import DRIVE_RAMP

# Kept for tracking errors: a share of the overtravel, and seconds on top of the guard time.
_SPARE, _SPARE_TIME = 0.01, 0.0025


def stoppable_speed(distance: float, acceleration: float, period: float) -> float:
    """The highest speed for the next period from which braking ends within `distance`.

    Exact for a speed that falls in steps of one period; sqrt(2 a d) would overshoot.
    """
    if distance <= 0.0:
        return 0.0
    step = acceleration * period
    steps = math.floor((math.sqrt(1.0 + 8.0 * distance / (step * period)) - 1.0) / 2.0)
    return distance / ((steps + 1) * period) + step * steps / 2.0


class RunOn:
    """If the PC dies, a drive keeps its velocity until node guarding trips, and then brakes.

    A drive that is sent positions waits at the last one, so it needs no such care.
    """

    def __init__(self, joint: Joint, cycle: Cycle) -> None:
        self._time = cycle.guard_time + _SPARE_TIME
        self._ramp = DRIVE_RAMP * joint.hard.acceleration
        below = above = math.inf
        if joint.overtravel and cycle.tracking_law == "velocity":
            below, above = ((1 - _SPARE) * room for room in joint.overtravel)
        self._lowest, self._highest = joint.range[0] - below, joint.range[1] + above

    def distance(self, speed: float) -> float:
        return speed * self._time + speed**2 / (2 * self._ramp)

    def speed_at(self, position: float, direction: float) -> float:
        """The highest from which the run-on ends short of the hard stop."""
        room = self._highest - position if direction > 0 else position - self._lowest
        lost = self._ramp * self._time
        return math.sqrt(lost**2 + 2 * self._ramp * max(room, 0.0)) - lost


class LimitGuard:
    """Passes a set-point within the limits unchanged, and follows any other as well as it may."""

    def __init__(
        self,
        lower: float,
        upper: float,
        velocity: float,
        acceleration: float,
        period: float,
        run_on: RunOn | None = None,
    ) -> None:
        self._lower, self._upper = lower, upper
        self._max_velocity = velocity
        self._acceleration = acceleration
        self._period, self._run_on = period, run_on
        self.rest_at(0.0)

    def rest_at(self, position: float) -> None:
        """Start anew at a measured position, which may lie outside the range."""
        self.position = self._last_target = position
        self.velocity = 0.0

    def brake(self) -> None:
        """Give up on earlier targets, so that asking for the present position only brakes."""
        self._last_target = self.position

    def step(self, target: float, bounded: bool = True) -> float:
        """Advance one period. The range means nothing before homing: then `bounded` is false."""
        period, step = self._period, self._acceleration * self._period
        velocity = self._pursue(target) if math.isfinite(target) else 0.0
        velocity = min(max(velocity, -self._max_velocity), self._max_velocity)
        if bounded and velocity:
            velocity = math.copysign(min(abs(velocity), self._towards_end(velocity)), velocity)
        self.velocity = min(max(velocity, self.velocity - step), self.velocity + step)
        self.position += self.velocity * period
        return self.position

    def _towards_end(self, direction: float) -> float:
        position = self.position
        speed = self._stoppable(self._upper - position if direction > 0 else position - self._lower)
        return min(speed, self._run_on.speed_at(position, direction)) if self._run_on else speed

    def _pursue(self, target: float) -> float:
        """The target's own velocity, plus what closes an earlier gap without overshooting."""
        gap = self._last_target - self.position
        velocity = (target - self._last_target) / self._period
        self._last_target = target
        return velocity + math.copysign(self._stoppable(abs(gap)), gap) if gap else velocity

    def _stoppable(self, distance: float) -> float:
        return stoppable_speed(min(distance, 1e6), self._acceleration, self._period)
