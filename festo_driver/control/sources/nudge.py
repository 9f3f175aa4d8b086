"""A small, slow move of one axis, to check its direction and scale before it is ever homed."""

from collections.abc import Sequence

import numpy as np

from festo_driver.config import Joint, RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Nudge
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.sources.base import MotionFault, Source, Verdict, axis_at, miss
from festo_driver.control.sources.glide import Glide
from festo_driver.errors import Refused

_SPARE_TIME = 2.0


def longest_nudge(joint: Joint) -> float:
    return 0.02 if joint.linear else 0.1


def nudge_speed(joint: Joint) -> float:
    return 0.02 * joint.planning.velocity


class NudgeSource(Source):
    name = "nudge"

    def __init__(
        self,
        axes: Sequence[Axis],
        config: RobotConfig,
        obstacles: Obstacles,
        command: Nudge,
        now: float,
    ) -> None:
        super().__init__(axes)
        self._axis = axis_at(axes, command.axis)
        joint = self._axis.joint
        if not abs(command.distance) <= longest_nudge(joint):
            raise Refused(f"a nudge of {joint.name} is at most {joint.show(longest_nudge(joint))}")
        self._target = self._axis.position + self._axis.offset + command.distance
        if self._axis.feedback.referenced and not joint.range[0] <= self._target <= joint.range[1]:
            raise Refused(f"{joint.name} would leave its range of {joint.show_range()}")
        if obstacles and all(axis.located for axis in axes):
            way = np.array([[axis.position + axis.offset for axis in axes]] * 2)
            way[1, command.axis] = self._target
            obstacles.check_in_cycle(way)
        self._glide = Glide(self._axis, config.cycle.period, nudge_speed(joint))
        self._deadline = now + abs(command.distance) / nudge_speed(joint) + _SPARE_TIME
        self._deadline += self._axis.settling_time

    def advance(self, now: float) -> None:
        for axis in self.axes:
            if axis is not self._axis:
                axis.hold()
        if self.stopping:
            self._glide.brake()
        else:
            self._glide.toward(self._target)

    def judge(self, now: float) -> Verdict | None:
        missed = miss(self._axis, self._target)
        if self.at_rest and (self.stopping or not missed):
            return self.stopping or Verdict(Ending.SUCCEEDED)
        if now > self._deadline:
            raise MotionFault(missed or f"{self._axis.joint.name}: does not stand still")
        return None
