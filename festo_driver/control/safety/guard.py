"""The limit guard: every set-point passes through here on its way to a drive."""

import math

from festo_driver.config import Cycle, Joint
from festo_driver.control.signals import DRIVE_RAMP
from festo_kinematics.limits import clip

# Kept for tracking errors: a share of the overtravel, and seconds on top of the guard time.
_SPARE, _SPARE_TIME = 0.01, 0.0025
# Of `tolerance.following`: how far a stall may carry an axis. With none it would never arrive.
_PAST_THE_END = 0.08
# Of the acceleration, to close the gap after a stall with. The target may be using the rest.
_REJOINING = 0.25
_NO_GAP = 1e-9


def stoppable_speed(distance: float, acceleration: float, period: float) -> float:
    """The highest speed for the next period from which braking ends within `distance`.

    Exact for a speed that falls in steps of one period; sqrt(2 a d) would overshoot.
    """
    if distance <= 0.0:
        return 0.0
    step = acceleration * period
    steps = math.floor((math.sqrt(1.0 + 8.0 * distance / (step * period)) - 1.0) / 2.0)
    return distance / ((steps + 1) * period) + step * steps / 2.0


class SpeedCap:
    """Near an end: the speed that may be kept for a time, and still be braked short of a bound."""

    def __init__(self, name: str, bounds: tuple[float, float], time: float, ramp: float) -> None:
        self.name = name
        self._lowest, self._highest = bounds
        self._time, self._ramp = time, ramp

    def distance(self, speed: float) -> float:
        return speed * self._time + speed**2 / (2 * self._ramp)

    def speed_at(self, position: float, direction: float) -> float:
        room = self._highest - position if direction > 0 else position - self._lowest
        lost = self._ramp * self._time
        return math.sqrt(lost**2 + 2.0 * self._ramp * (0.0 if room < 0.0 else room)) - lost


class RunOn(SpeedCap):
    """If the PC dies, a drive keeps its velocity until node guarding trips, and then brakes.

    A drive that is sent positions waits at the last one, so it needs no such care.
    """

    def __init__(self, joint: Joint, cycle: Cycle) -> None:
        below = above = math.inf
        if joint.overtravel and cycle.tracking_law == "velocity":
            below, above = ((1 - _SPARE) * room for room in joint.overtravel)
        bounds = joint.range[0] - below, joint.range[1] + above
        time, ramp = cycle.guard_time + _SPARE_TIME, DRIVE_RAMP * joint.hard.acceleration
        super().__init__(f"overtravel of {joint.name}", bounds, time, ramp)


class StallRoom(SpeedCap):
    """Through a stall that is no fault, a drive keeps its velocity too."""

    def __init__(self, joint: Joint, cycle: Cycle) -> None:
        past = _PAST_THE_END * joint.tolerance.following if cycle.planned_stall else math.inf
        bounds = joint.range[0] - past, joint.range[1] + past
        name = f"end of the range of {joint.name}"
        super().__init__(name, bounds, cycle.planned_stall, joint.hard.acceleration)


class LimitGuard:
    """Passes a set-point within the limits unchanged, and follows any other as well as it may."""

    def __init__(
        self,
        lower: float,
        upper: float,
        velocity: float,
        acceleration: float,
        period: float,
        *caps: SpeedCap,
    ) -> None:
        self._lower, self._upper = lower, upper
        self._max_velocity = velocity
        self._acceleration = acceleration
        self._period, self._caps = period, caps
        self.rest_at(0.0)

    def rest_at(self, position: float) -> None:
        """Start anew at a measured position, which may lie outside the range."""
        self.position = self._last_target = position
        self.velocity = self._in_force = 0.0
        self._closing_share = 1.0

    def brake(self) -> None:
        """Give up on earlier targets, so that asking for the present position only brakes."""
        self._last_target = self.position

    def step(self, target: float, bounded: bool = True) -> float:
        """Advance one period. The range means nothing before homing: then `bounded` is false."""
        period, step = self._period, self._acceleration * self._period
        velocity = self._pursue(target) if math.isfinite(target) else 0.0
        velocity = clip(velocity, -self._max_velocity, self._max_velocity)
        if bounded and velocity:
            most = self._towards_end(velocity)
            velocity = clip(velocity, -most, most)
        self._in_force = self.velocity
        self.velocity = clip(velocity, self.velocity - step, self.velocity + step)
        self.position += self.velocity * period
        return self.position

    def coast(self, target: float) -> float:
        """Account for a period without SYNC. The last velocity was still waiting for one."""
        if math.isfinite(target):
            self._last_target = target
        self.position += self._in_force * self._period
        self._closing_share = _REJOINING
        return self.position

    def _towards_end(self, direction: float) -> float:
        position = self.position
        speed = self._stoppable(self._upper - position if direction > 0 else position - self._lower)
        for cap in self._caps:
            speed = min(speed, cap.speed_at(position, direction))
        return speed

    def _pursue(self, target: float) -> float:
        """The target's own velocity, plus what closes an earlier gap without overshooting."""
        gap = self._last_target - self.position
        velocity = (target - self._last_target) / self._period
        self._last_target = target
        if abs(gap) < _NO_GAP:
            self._closing_share = 1.0
        if not gap:
            return velocity
        return velocity + math.copysign(self._stoppable(abs(gap), self._closing_share), gap)

    def _stoppable(self, distance: float, share: float = 1.0) -> float:
        return stoppable_speed(min(distance, 1e6), share * self._acceleration, self._period)
