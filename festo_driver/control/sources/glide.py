"""Jerk-limited motion of one axis towards a target."""

import ruckig

from festo_driver.control.axis import Axis


class Glide:
    """Each call makes one set-point, starting from the axis's last commanded state."""

    def __init__(self, axis: Axis, period: float, max_velocity: float) -> None:
        self._axis, self._period = axis, period
        self._solver = ruckig.Ruckig(1)
        self._motion = ruckig.Trajectory(1)
        self._input = ruckig.InputParameter(1)
        self._input.max_velocity = [max_velocity]
        self._input.max_acceleration = [axis.joint.planning.acceleration]
        self._input.max_jerk = [axis.joint.planning.jerk]

    def toward(self, target: float) -> None:
        self._step(target)

    def brake(self) -> None:
        if self._axis.velocity == 0.0 and self._axis.acceleration == 0.0:
            self._axis.hold()
        else:
            self._step(None)

    def _step(self, target: float | None) -> None:
        axis, request = self._axis, self._input
        interfaces = ruckig.ControlInterface
        request.control_interface = interfaces.Velocity if target is None else interfaces.Position
        request.current_position = [axis.position]
        request.current_velocity = [axis.velocity]
        request.current_acceleration = [axis.acceleration]
        request.target_position = [axis.position if target is None else target]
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
        axis.demand(position, velocity, acceleration)
