"""Jerk-limited motion of one axis towards a target."""

from festo_driver.control.axis import Axis
from festo_kinematics.ramps import Ramps


class Glide:
    """Each call makes one set-point, starting from the axis's last commanded state."""

    def __init__(self, axis: Axis, period: float, max_velocity: float) -> None:
        self._axis, self._period = axis, period
        planning = axis.joint.planning
        self._ramps = Ramps([max_velocity], [planning.acceleration], [planning.jerk])

    def toward(self, target: float) -> None:
        self._step(target)

    def brake(self) -> None:
        if self._axis.velocity == 0.0 and self._axis.acceleration == 0.0:
            self._axis.hold()
        else:
            self._step(None)

    def _step(self, target: float | None) -> None:
        axis = self._axis
        state = [axis.position], [axis.velocity], [axis.acceleration]
        if self._ramps.plan(state, None if target is None else [target]):
            axis.demand(*(value for (value,) in self._ramps.at(self._period)))
        else:
            axis.hold()
