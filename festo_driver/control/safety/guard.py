"""The limit guard: every set-point passes through here on its way to a drive."""

import math


def stoppable_speed(distance: float, acceleration: float, period: float) -> float:
    """The highest speed for the next period from which braking ends within `distance`.

    Exact for a speed that falls in steps of one period; sqrt(2 a d) would overshoot.
    """
    if distance <= 0.0:
        return 0.0
    step = acceleration * period
    steps = math.floor((math.sqrt(1.0 + 8.0 * distance / (step * period)) - 1.0) / 2.0)
    return distance / ((steps + 1) * period) + step * steps / 2.0


class LimitGuard:
    """Passes a set-point within the limits unchanged, and follows any other as well as it may."""

    def __init__(
        self, lower: float, upper: float, velocity: float, acceleration: float, period: float
    ) -> None:
        self._lower, self._upper = lower, upper
        self._max_velocity = velocity
        self._acceleration = acceleration
        self._period = period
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
        if bounded and velocity > 0.0:
            velocity = min(velocity, self._stoppable(self._upper - self.position))
        elif bounded and velocity < 0.0:
            velocity = max(velocity, -self._stoppable(self.position - self._lower))
        self.velocity = min(max(velocity, self.velocity - step), self.velocity + step)
        self.position += self.velocity * period
        return self.position

    def _pursue(self, target: float) -> float:
        """The target's own velocity, plus what closes an earlier gap without overshooting."""
        gap = self._last_target - self.position
        velocity = (target - self._last_target) / self._period
        self._last_target = target
        return velocity + math.copysign(self._stoppable(abs(gap)), gap) if gap else velocity

    def _stoppable(self, distance: float) -> float:
        return stoppable_speed(min(distance, 1e6), self._acceleration, self._period)
