"""Jerk-limited motion of one axis towards a target that may change in every cycle."""

import ruckig

from festo_driver.control.axis import Axis

_CRAWL = 1e-7
# Ruckig fails on very long motions, so a velocity is pursued no further ahead than this.
_HORIZON = 10.0


class Glide:
    """Each call makes one set-point, starting from the axis's last commanded state."""

    def __init__(self, axis: Axis, period: float, max_velocity: float) -> None:
        self._axis, self._period = axis, period
        self.max_velocity = max_velocity
        self._solver = ruckig.Ruckig(1)
        self._motion = ruckig.Trajectory(1)
        self._input = ruckig.InputParameter(1)
        self._input.max_acceleration = [axis.joint.planning.acceleration]
        self._input.max_jerk = [axis.joint.planning.jerk]

    def toward(self, target: float, target_velocity: float = 0.0) -> None:
        """Catch up with a target, in a frame that moves with it so that nothing overshoots."""
        most = self.max_velocity
        drift = min(max(target_velocity, -0.99 * most), 0.99 * most)
        self._step(target, drift, -most - drift, most - drift)

    def at_velocity(self, velocity: float) -> None:
        """Run at a velocity, but come to rest at the end of the range."""
        axis, (lower, upper) = self._axis, self._axis.joint.range
        target = min(max(axis.position + velocity * _HORIZON, lower), upper)
        if abs(velocity) < _CRAWL or (target - axis.position) * velocity <= 0:
            self.brake()
        else:
            self._step(target, 0.0, -abs(velocity), abs(velocity))

    def brake(self) -> None:
        if self._axis.velocity == 0.0 and self._axis.acceleration == 0.0:
            self._axis.hold()
        else:
            self._step(None, 0.0, -self.max_velocity, self.max_velocity)

    def _step(self, target: float | None, drift: float, least: float, most: float) -> None:
        axis, request = self._axis, self._input
        interfaces = ruckig.ControlInterface
        request.control_interface = interfaces.Velocity if target is None else interfaces.Position
        request.current_position = [axis.position]
        request.current_velocity = [axis.velocity - drift]
        request.current_acceleration = [axis.acceleration]
        request.target_position = [axis.position if target is None else target]
        request.min_velocity, request.max_velocity = [least], [most]
        try:
            solved = self._solver.calculate(request, self._motion) == ruckig.Result.Working
        except ruckig.RuckigError:
            solved = False
        if not solved:
            axis.hold()
            return
        (position,), (velocity,), (acceleration,) = self._motion.at_time(self._period)
        if self._motion.duration <= self._period:
            velocity = acceleration = 0.0
        axis.demand(position + drift * self._period, velocity + drift, acceleration)
