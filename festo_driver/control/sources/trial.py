"""Set-points for one axis, on gains that are not in the configuration yet."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from festo_driver.config import Gains, Joint, RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Trial
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.sources.base import Source, Verdict, axis_at, miss
from festo_driver.control.tracking import LONGEST_SETTLING
from festo_driver.errors import Refused

LONGEST_TRIAL = 30.0
# Of `tolerance.goal`. The next trial must not be blamed for what this one left.
_SETTLED = 0.2
# Times the error that may last on tuned gains.
_ASTRAY = 5


class TrialSource(Source):
    name = "tuning"

    def __init__(
        self, axes: Sequence[Axis], config: RobotConfig, obstacles: Obstacles, command: Trial
    ) -> None:
        super().__init__(axes)
        self._axis = axis = axis_at(axes, command.axis)
        joint, period = axis.joint, config.cycle.period
        if config.cycle.tracking_law != "velocity":
            raise Refused("tuning measures the velocity loop; set cycle.tracking_law to velocity")
        if not 0 < command.offsets.end <= LONGEST_TRIAL:
            raise Refused(f"a trial takes at most {LONGEST_TRIAL:g} s")
        if not all(each.velocity == 0.0 and not each.being_corrected for each in axes):
            raise Refused("a trial starts from standstill")
        times = np.arange(0.0, command.offsets.end + period, period)
        offsets = np.append(0.0, command.offsets.sample_many(times)[0][:, command.axis])
        start, (lower, upper) = axis.position + axis.offset, joint.range
        lowest, highest = start + offsets.min(), start + offsets.max()
        if not min(lower, start) <= lowest <= highest <= max(upper, start):
            raise Refused(f"{joint.name} would leave its range of {joint.show_range()}")
        if obstacles:
            stall = abs(np.diff(offsets)).max() / period * config.cycle.planned_stall
            room = stall + _ASTRAY * axis.lasting_error
            way = np.array([[each.position + each.offset for each in axes]] * 3)
            way[1:, command.axis] = lowest - room, highest + room
            try:
                obstacles.check_in_cycle(way)
            except Refused as refusal:
                needed = f"{joint.show(highest - lowest + room)} of free travel each way"
                raise Refused(f"{refusal}; move {joint.name} to where it has {needed}") from None
        self._points = (start + offsets[1:]).tolist()
        self._period, self._cycles = period, 0
        axis.try_out(_on_trial(joint, command, period))

    def advance(self, now: float) -> None:
        moving = self._cycles < len(self._points) and not self.stopping
        for axis in self.axes:
            if axis is self._axis and moving:
                target = self._points[self._cycles]
                axis.demand(target, (target - axis.position) / self._period)
            else:
                axis.hold()
        self._cycles += 1
        self.progress = min(self._cycles / len(self._points), 1.0)

    def judge(self, now: float) -> Verdict | None:
        if self.stopping:
            return self.stopping if self.at_rest else None
        axis, after = self._axis, (self._cycles - len(self._points)) * self._period
        there = abs(axis.error) <= _SETTLED * axis.joint.tolerance.goal
        if after > 0 and self.at_rest and (there or after > LONGEST_SETTLING / 2):
            cut = miss(axis, self._points[-1], axis.lasting_error)
            return Verdict(Ending.OFF_GOAL, cut) if cut else Verdict(Ending.SUCCEEDED)
        if after > 2 * LONGEST_SETTLING:
            return Verdict(Ending.OFF_GOAL, f"{axis.joint.name} does not come to rest")
        return None


def _on_trial(joint: Joint, command: Trial, period: float) -> Joint:
    try:
        gains = Gains.model_validate(command.gains)
    except ValidationError as error:
        first = error.errors()[0]
        raise Refused(f"gains.{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    if gains.kp * period > 0.5 or not 0 < command.acceleration < math.inf:
        raise Refused("a trial needs kp within 0.5 / period, and an acceleration above zero")
    hard = joint.hard.model_copy(update={"acceleration": command.acceleration})
    return joint.model_copy(update={"gains": gains, "hard": hard})
