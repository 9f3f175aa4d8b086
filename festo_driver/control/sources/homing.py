"""Homing: Z first, so that the tool is up before anything else sweeps the workspace."""

from collections.abc import Sequence

from festo_driver.config import VERTICAL_AXIS, RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Home
from festo_driver.control.signals import HomingJob, JobState
from festo_driver.control.sources.base import (
    MotionFault,
    Source,
    StallWatch,
    Verdict,
    axis_at,
    miss,
)
from festo_driver.control.sources.glide import Glide
from festo_driver.errors import Refused

# For the mode changes, which in the interpolated law include locking on to SYNC again.
TIME_MARGIN = 10.0
STALL_TIME = 0.5


class _AxisHoming:
    """The drive finds the switch; then we take over and park."""

    def __init__(self, axis: Axis, config: RobotConfig, now: float) -> None:
        self.axis, joint = axis, axis.joint
        fastest = joint.planning.velocity * config.speed_cap
        speed = min(joint.homing.speed, fastest)
        creep_speed = min(joint.homing.creep_speed, fastest)
        overrun = speed**2 / joint.planning.acceleration + joint.tolerance.following
        lower, upper = joint.range
        switch = joint.homing.switch_position
        # Only a known position can protect the cables from a search that misses its switch.
        self._fence = (
            (min(lower, switch) - overrun, max(upper, switch) + overrun) if axis.homed else None
        )
        search = 1.2 * (upper - lower) / speed + overrun / creep_speed
        self.timeout = search + abs(joint.homing.park - switch) / speed + TIME_MARGIN
        self._deadline = now + self.timeout
        self._stall = StallWatch(axis, now, STALL_TIME)
        self._glide = Glide(axis, config.cycle.period, speed)
        axis.needs_homing = True
        axis.command.job = HomingJob(speed, creep_speed, joint.planning.acceleration)
        axis.command.go = True

    def advance(self, stopping: bool) -> None:
        if stopping:
            self._glide.brake()
        else:
            self._glide.toward(self.axis.joint.homing.park)

    def is_parked(self, now: float, stopping: bool) -> bool:
        axis, joint = self.axis, self.axis.joint
        if now > self._deadline:
            raise MotionFault(
                f"{joint.name}: not homed after {self.timeout:.0f} s; "
                "check its switch, and homing.method in the configuration"
            )
        if axis.command.job is not None:
            axis.command.halt = stopping
            running = axis.feedback.job_state is JobState.RUNNING
            self._stall.check(now, running and not stopping)
            if running and self._fence and not _within(self._fence, axis.observer.position):
                raise MotionFault(f"{joint.name}: left its range without finding the home switch")
            if axis.feedback.job_state is JobState.DONE and axis.observer.still:
                axis.command.job = None
            return False
        arrived = axis.feedback.following and axis.velocity == 0.0 and axis.settled
        if arrived and axis.feedback.referenced and not miss(axis, joint.homing.park):
            axis.needs_homing = False
        return not axis.needs_homing


def _within(bounds: tuple[float, float], value: float) -> bool:
    return bounds[0] <= value <= bounds[1]


class HomingSource(Source):
    name = "homing"

    def __init__(self, axes: Sequence[Axis], config: RobotConfig, command: Home) -> None:
        super().__init__(axes)
        self._config = config
        if VERTICAL_AXIS not in command.axes and not axes[VERTICAL_AXIS].homed:
            raise Refused("joint_z must be homed first, so that the tool is up")
        vertical = [axes[index] for index in command.axes if index == VERTICAL_AXIS]
        others = [axis_at(axes, index) for index in command.axes if index != VERTICAL_AXIS]
        self._stages = [stage for stage in (vertical, others) if stage]
        self._running: list[_AxisHoming] = []

    def advance(self, now: float) -> None:
        running = {homing.axis: homing for homing in self._running}
        for axis in self.axes:
            if axis in running:
                running[axis].advance(self.stopping is not None)
            else:
                axis.hold()

    def judge(self, now: float) -> Verdict | None:
        stopping = self.stopping is not None
        self._running = [each for each in self._running if not each.is_parked(now, stopping)]
        if stopping:
            idle = all(axis.command.job is None for axis in self.axes)
            return self.stopping if idle and self.at_rest else None
        if self._running:
            return None
        if not self._stages:
            return Verdict(Ending.SUCCEEDED, "homed")
        self._running = [_AxisHoming(axis, self._config, now) for axis in self._stages.pop(0)]
        return None
