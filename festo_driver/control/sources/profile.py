"""A point-to-point move that the drives profile themselves.

Its set-points never pass the limit guard, so it is kept safe by construction: every target is in
range, and a change on the fly never lowers a deceleration.
"""

import math
from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, ProfileMove
from festo_driver.control.paths.spline import AXES, Array
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.signals import JobState, ProfileJob
from festo_driver.control.sources.base import (
    MotionFault,
    Source,
    StallWatch,
    Verdict,
    axis_at,
    miss,
)
from festo_driver.control.sources.glide import Glide
from festo_driver.control.sources.nudge import nudge_speed
from festo_driver.errors import Refused
from festo_kinematics.ramps import Ramps

TIME_MARGIN = 8.0
STALL_TIME = 0.3
# About how long the drives carry on with the old move while they are told of the new one.
HAND_OVER_TIME = 0.1
_FINISHING_TIME = 0.5
SLOWEST = 0.001


def travel_time(distance: float, start: float, cruise: float, acceleration: float) -> float:
    """How long a trapezoid takes that begins at the velocity `start`."""
    if distance < 0:
        distance, start = -distance, -start
    braking = start**2 / (2 * acceleration)
    if start < 0 or braking > distance:
        rest = distance - math.copysign(braking, start)
        return abs(start) / acceleration + travel_time(rest, 0.0, cruise, acceleration)
    peak = min(cruise, math.sqrt(acceleration * (distance + braking)))
    if peak == 0:
        return 0.0
    ramps = (abs(peak**2 - start**2) + peak**2) / (2 * acceleration)
    return (abs(peak - start) + peak) / acceleration + (distance - ramps) / peak


def _from_rest(limits: dict[Axis, ProfileJob]) -> dict[Axis, ProfileJob]:
    """One trapezoid scaled to each distance: the axes move on a line, and halt on it."""
    ways = {
        axis: max(abs(job.target - axis.observer.position), axis.joint.drive.resolution)
        for axis, job in limits.items()
    }
    velocity = min(job.velocity / ways[axis] for axis, job in limits.items())
    acceleration = min(job.acceleration / ways[axis] for axis, job in limits.items())
    return {
        axis: ProfileJob(job.target, velocity * ways[axis], acceleration * ways[axis])
        for axis, job in limits.items()
    }


def _on_the_fly(limits: dict[Axis, ProfileJob]) -> dict[Axis, ProfileJob]:
    """Full acceleration, and for each axis the cruising speed that ends with the slowest."""
    duration = max(_duration(axis, job, job.velocity) for axis, job in limits.items())
    jobs = {}
    for axis, job in limits.items():
        slow, fast = 0.0, job.velocity
        for _ in range(14):
            middle = (slow + fast) / 2
            slow, fast = (
                (middle, fast) if _duration(axis, job, middle) > duration else (slow, middle)
            )
        jobs[axis] = ProfileJob(job.target, fast, job.acceleration)
    return jobs


def _duration(axis: Axis, job: ProfileJob, cruise: float) -> float:
    velocity = axis.observer.velocity
    distance = job.target - axis.observer.position - velocity * HAND_OVER_TIME
    return travel_time(distance, velocity, cruise, job.acceleration)


def _predict(axes: Sequence[Axis], jobs: dict[Axis, ProfileJob]) -> Array:
    """Roughly the way that the drives will take, each on its own trapezoid."""
    here = [axis.observer.position for axis in axes]
    plans = [jobs.get(axis, ProfileJob(q, 1.0, 1.0)) for axis, q in zip(axes, here, strict=True)]
    velocities = [axis.observer.velocity for axis in axes]
    start = [q + v * HAND_OVER_TIME for q, v in zip(here, velocities, strict=True)]
    ramps = Ramps([plan.velocity for plan in plans], [plan.acceleration for plan in plans])
    if not ramps.plan((start, velocities, [0.0] * AXES), [plan.target for plan in plans]):
        raise Refused("this move cannot be checked against the keep-out boxes")
    return np.array([here, *(ramps.at(t)[0] for t in np.linspace(0, ramps.duration, 40))])


class ProfileSource(Source):
    name = "profile"

    def __init__(
        self,
        axes: Sequence[Axis],
        config: RobotConfig,
        obstacles: Obstacles,
        command: ProfileMove,
        now: float,
        previous: "ProfileSource | None",
    ) -> None:
        super().__init__(axes)
        if not SLOWEST <= command.speed <= 1:
            raise Refused(f"speed must lie between {SLOWEST} and 1, not {command.speed:g}")
        # Axes that the change does not name carry on to their old targets.
        targets = {a: job.target for a, job in previous._jobs.items()} if previous else {}
        for index, value in command.targets.items():
            axis = axis_at(axes, index)
            joint = axis.joint
            targets[axis] = value + axis.position + axis.offset if command.relative else value
            if not joint.range[0] <= targets[axis] <= joint.range[1]:
                raise Refused(
                    f"{joint.name} cannot go to {joint.show(targets[axis])}; "
                    f"its range is {joint.show_range()}"
                )
        if not targets:
            raise Refused("no joint is named")
        cap, limits = config.speed_cap, {}
        for axis, target in targets.items():
            planning = axis.joint.planning
            velocity = command.speed * cap * planning.velocity
            limits[axis] = ProfileJob(target, velocity, cap * planning.acceleration)
        self._jobs: dict[Axis, ProfileJob] = _on_the_fly(limits) if previous else _from_rest(limits)
        if obstacles:
            obstacles.check_in_cycle(_predict(axes, self._jobs))
        self._duration = max(_duration(a, job, job.velocity) for a, job in self._jobs.items())
        self._began = now
        self._stalls = {axis: StallWatch(axis, now, STALL_TIME) for axis in self._jobs}
        self._handed_over = False
        self._period = config.cycle.period
        # A drive whose own loop rings can call a move done as it swings past. We go the rest.
        self._finishing: dict[Axis, Glide] = {}
        self._finish_by = 0.0
        for axis, job in self._jobs.items():
            axis.command.job, axis.command.go, axis.command.halt = job, False, False

    def advance(self, now: float) -> None:
        for axis in self.axes:
            if axis in self._finishing and not self.stopping:
                self._finishing[axis].toward(self._jobs[axis].target)
            else:
                axis.hold()

    def judge(self, now: float) -> Verdict | None:
        misses = [text for a, job in self._jobs.items() if (text := miss(a, job.target))]
        self.progress = min((now - self._began) / max(self._duration, 1e-3), 1.0)
        if now > max(self._began + 1.2 * self._duration + TIME_MARGIN, self._finish_by + 1.0):
            cause = "; ".join(misses) or "a drive does not get within its own position window"
            raise MotionFault(f"the profile move did not end in time: {cause}")
        if any(axis.command.job for axis in self._jobs):
            self._watch_drives(now)
            return None
        if not self.at_rest:
            return None
        if misses and not self.stopping:
            return None if self._may_finish(now) else Verdict(Ending.OFF_GOAL, misses[0])
        return self.stopping or Verdict(Ending.SUCCEEDED)

    def _may_finish(self, now: float) -> bool:
        jobs = self._jobs.items()
        if not self._finishing and all(
            abs(j.target - a.position) < a.lasting_error for a, j in jobs
        ):
            self._finishing = {a: Glide(a, self._period, nudge_speed(a.joint)) for a, _ in jobs}
            self._finish_by = now + _FINISHING_TIME + max(a.settling_time for a, _ in jobs)
        return now < self._finish_by

    def _watch_drives(self, now: float) -> None:
        if not self._handed_over:
            self._handed_over = True  # this cycle's feedback is still about the previous job
            return
        armed = all(axis.feedback.job_state is not JobState.PREPARING for axis in self._jobs)
        for axis, job in self._jobs.items():
            axis.command.go = armed and not self.stopping
            axis.command.halt = self.stopping is not None
            visible = job.velocity * STALL_TIME > 50 * axis.joint.drive.resolution
            running = axis.feedback.job_state is JobState.RUNNING and not self.stopping
            self._stalls[axis].check(now, running and visible and bool(miss(axis, job.target)))
        if all(a.feedback.job_state is JobState.DONE and a.observer.still for a in self._jobs):
            for axis in self._jobs:
                axis.command.job = None
