"""What the sources of the trajectory controller share: a speed factor, and the tolerances."""

from collections.abc import Sequence

from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Tolerances
from festo_driver.control.sources.base import Source, Verdict, miss


class PathSource(Source):
    name = "trajectory"

    def __init__(self, axes: Sequence[Axis], tolerances: Tolerances, rate: float) -> None:
        super().__init__(axes)
        self.rate = self.wanted_rate = rate
        self._tolerances = tolerances
        self._target: Sequence[float] = ()
        self._arrived_at: float | None = None
        self._remark = ""  # for the result of a success

    @property
    def _used_up(self) -> bool:
        """Whether the set-points have reached the path's end."""
        raise NotImplementedError

    def judge(self, now: float) -> Verdict | None:
        if self.stopping:
            return self.stopping if self.rate == 0.0 and self.at_rest else None
        if not (self._used_up and all(axis.arrived for axis in self.axes)):
            self._arrived_at = None
            if reason := self._off_path():
                self.stop(Verdict(Ending.OFF_PATH, reason))
            return None
        self._arrived_at = self._arrived_at or now
        reason = self._off_goal()
        if not reason and self._stands_still():
            return Verdict(Ending.SUCCEEDED, self._remark)
        settling_time = max(axis.settling_time for axis in self.axes)
        if now - self._arrived_at <= self._tolerances.goal_time + settling_time:
            return None
        if not reason and now - self._arrived_at < 0.5:
            return None  # it arrived in time; standing still takes a few cycles to see
        return Verdict(Ending.OFF_GOAL, reason or "the robot does not stand still at the goal")

    def _off_path(self) -> str:
        limits = zip(self._tolerances.path_position, self._tolerances.path_velocity, strict=True)
        for axis, (position, velocity) in zip(self.axes, limits, strict=True):
            if not axis.observer.measured:
                continue
            lag = axis.reference.due_velocity - axis.observer.velocity
            for error, limit, per in ((axis.path_error, position, ""), (lag, velocity, "/s")):
                if abs(error) > limit:
                    joint = axis.joint
                    return (
                        f"{joint.name} is {joint.show(abs(error), per)} off the path; "
                        f"the tolerance is {joint.show(limit, per)}"
                    )
        return ""

    def _off_goal(self) -> str:
        limits = zip(self._tolerances.goal_position, self._tolerances.goal_velocity, strict=True)
        for axis, target, (position, velocity) in zip(self.axes, self._target, limits, strict=True):
            if reason := miss(axis, target, position):
                return reason
            if (speed := abs(axis.observer.velocity)) > velocity and not axis.being_corrected:
                joint = axis.joint
                return (
                    f"{joint.name} still moves at {joint.show(speed, '/s')}; "
                    f"the tolerance is {joint.show(velocity, '/s')}"
                )
        return ""

    def _stands_still(self) -> bool:
        """A goal that allows more speed than standstill does is not made to wait for it."""
        return all(
            axis.observer.measured and (axis.settled or allowed > axis.joint.tolerance.standstill)
            for axis, allowed in zip(self.axes, self._tolerances.goal_velocity, strict=True)
        )
