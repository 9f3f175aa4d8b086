"""Homing: Z first, so that the tool is up before anything else sweeps the workspace."""

import math
from collections.abc import Sequence

import numpy as np

from festo_driver.config import VERTICAL_AXIS, RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Home
from festo_driver.control.paths.spline import Array
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.signals import HomingJob, JobState
from festo_driver.control.sources.base import (
    MotionFault,
    Source,
    StallWatch,
    Verdict,
    axis_at,
    gentleness,
    miss,
)
from festo_driver.control.sources.glide import Glide
from festo_driver.errors import Refused

# For the mode changes, which in the interpolated law include locking on to SYNC again.
TIME_MARGIN = 10.0
STALL_TIME = 0.5
_NOTICING_TIME = 0.03


def _search_speed(axis: Axis, config: RobotConfig) -> float:
    return min(axis.joint.homing.speed, axis.joint.planning.velocity * config.speed_cap)


def _tour(axis: Axis, start: float, config: RobotConfig) -> list[float]:
    """It runs past its switch before it turns, and the watch wants room for that."""
    homing, speed = axis.joint.homing, _search_speed(axis, config)
    time = _NOTICING_TIME + speed / (axis.joint.planning.acceleration * gentleness(config))
    past = math.copysign(speed * time, homing.switch_position - start)
    return [start, homing.switch_position + past, homing.park]


def _predict(axes: Sequence[Axis], stages: list[list[Axis]], config: RobotConfig) -> Array:
    """Roughly the way: in each stage, every axis runs to its switch and then to where it parks."""
    rows = [[axis.observer.position for axis in axes]]
    for stage in stages:
        tours = []
        for axis, start in zip(axes, rows[-1], strict=True):
            places = _tour(axis, start, config) if axis in stage else [start]
            times = np.append(0.0, abs(np.diff(places)).cumsum()) / _search_speed(axis, config)
            tours.append((times, places))
        moments = np.unique(np.concatenate([times for times, _ in tours]))
        rows += np.column_stack([np.interp(moments, *tour) for tour in tours]).tolist()
    return np.array(rows)


class _AxisHoming:
    """The drive finds the switch; then we take over and park."""

    def __init__(self, axis: Axis, config: RobotConfig, now: float) -> None:
        self.axis, joint = axis, axis.joint
        speed = _search_speed(axis, config)
        creep_speed = min(joint.homing.creep_speed, speed)
        acceleration = joint.planning.acceleration * gentleness(config)
        overrun = speed**2 / acceleration + joint.tolerance.following
        lower, upper = joint.range
        switch = joint.homing.switch_position
        # Only a known position can protect the cables from a search that misses its switch.
        self._fence = (
            (min(lower, switch) - overrun, max(upper, switch) + overrun) if axis.located else None
        )
        search = 1.2 * (upper - lower) / speed + overrun / creep_speed
        self.timeout = search + abs(joint.homing.park - switch) / speed + TIME_MARGIN
        self._deadline = now + self.timeout
        self._stall = StallWatch(axis, now, STALL_TIME)
        self._glide = Glide(axis, config.cycle.period, speed)
        axis.needs_homing = True
        axis.command.job = HomingJob(speed, creep_speed, acceleration)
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

    def __init__(
        self, axes: Sequence[Axis], config: RobotConfig, obstacles: Obstacles, command: Home
    ) -> None:
        super().__init__(axes)
        self._config, z = config, axes[VERTICAL_AXIS]
        if VERTICAL_AXIS not in command.axes and not z.homed:
            raise Refused("joint_z must be homed first, so that the tool is up")
        others = [axis_at(axes, index) for index in command.axes if index != VERTICAL_AXIS]
        lowered = z.position + z.offset > z.joint.homing.park + z.joint.tolerance.start
        vertical = [z] if VERTICAL_AXIS in command.axes or (others and lowered) else []
        self._stages = [stage for stage in (vertical, others) if stage]
        if obstacles and all(axis.located for axis in axes):
            try:
                obstacles.check_in_cycle(_predict(axes, self._stages, config))
            except Refused as refusal:
                remedy = "move clear, home other axes first, or switch off and push the robot clear"
                raise Refused(f"to home, {refusal}; {remedy}") from None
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
