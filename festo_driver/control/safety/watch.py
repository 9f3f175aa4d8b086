"""Judges the measured robot, whatever the source and the drives' mode."""

import math
from collections import deque
from collections.abc import Sequence

from festo_driver.config import Joint, RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.safety.diagnosis import BLOCKED, Diagnosis
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.signals import DRIVE_RAMP, ProfileJob

OVERSPEED = 1.1
# A late frame fakes one fast period, and the doubt about it a second.
_FAST_CYCLES = 3
# This many swings to alternate sides are hunting, unless they die down to this share.
_SWINGS, _DYING_DOWN = 8, 0.7
_LONGEST_SWING = 1.0
# From a measurement to the drives' braking: it is half a period old, and a command waits for SYNC.
_REACTION_CYCLES = 3
# A change of the set-point's velocity explains an error of this many seconds' worth, for a while.
_UNKNOWN_LAG, _RINGING_TIME = 0.03, 0.2


class HuntingWatch:
    """An unstable loop swings through zero too often for its error to count as a lasting one."""

    def __init__(self) -> None:
        self._peaks: deque[float] = deque(maxlen=_SWINGS + 1)
        self._turned_at = 0.0

    def swing(self, now: float, error: float) -> float:
        """Take an error that is worth noting. Returns the swing once it is sustained, or zero."""
        peaks = self._peaks
        if now - self._turned_at > _LONGEST_SWING:
            peaks.clear()
        if peaks and error * peaks[-1] > 0:
            peaks[-1] = max(peaks[-1], error, key=abs)
            return 0.0
        peaks.append(error)
        self._turned_at = now
        if len(peaks) <= _SWINGS:
            return 0.0
        first, last = abs(peaks[0] - peaks[1]), abs(peaks[-3] - peaks[-2])
        return last if last > _DYING_DOWN * first else 0.0


class AxisWatch:
    """Each check returns what is wrong with the axis, if anything."""

    def __init__(self, axis: Axis, config: RobotConfig) -> None:
        self._axis, joint = axis, axis.joint
        self._cap = "its hard limit" if config.speed_cap == 1 else "its cap before commissioning"
        self._period, self._following_time = config.cycle.period, config.cycle.following_time
        self._goal = joint.tolerance.goal
        self._progress = max(self._goal / 5, 2.5 * joint.drive.resolution)
        self._jolt = 0.0
        self._lower, self._upper = joint.range
        self._fast_cycles, self._on_path_at = 0, 0.0
        self._place = self._moved_at = 0.0
        self._hunting = HuntingWatch()
        self._diagnosis = Diagnosis(axis, config.cycle)

    def check(self, now: float, diagnose: bool = True) -> str:
        self._diagnosis.note(now)
        problem = self._speed() or self._range() or self._following(now, diagnose)
        return problem or self._oscillation(now)

    def beyond_range(self, position: float) -> float:
        """Zero for as much as a sound axis may overshoot."""
        beyond = max(self._lower - position, position - self._upper)
        return beyond if beyond > 2 * self._axis.lasting_error else 0.0

    def _speed(self) -> str:
        """A drive that moves by itself can lunge, or count velocities in other units than ours."""
        axis = self._axis
        speed = abs(axis.observer.velocity)
        too_fast = speed > OVERSPEED * axis.max_velocity and axis.feedback.powered
        self._fast_cycles = self._fast_cycles + 1 if too_fast else 0
        if self._fast_cycles < _FAST_CYCLES:
            return ""
        return f"moves at {axis.joint.show(speed, '/s')}, faster than {self._cap}"

    def _range(self) -> str:
        axis = self._axis
        beyond = self.beyond_range(axis.observer.position)
        if not (beyond and axis.homed and axis.observer.measured):
            return ""
        axis.needs_homing = True
        if not axis.feedback.following and axis.command.job is None:
            return ""  # pushed or coasted there: homing brings it back
        return f"is {axis.joint.show(beyond)} outside its range; home it again"

    def _following(self, now: float, diagnose: bool) -> str:
        axis = self._axis
        if not (axis.feedback.following and axis.astray):
            self._on_path_at = self._moved_at = now
            return ""
        lasts = self._lasts(now)
        limit = axis.lasting_error if lasts else axis.joint.tolerance.following
        if not (axis.observer.measured and abs(axis.error) > limit):
            return ""
        cause = axis.feedback.switch or (self._diagnosis.cause() if diagnose else BLOCKED)
        return (
            f"following error of {axis.joint.show(abs(axis.error))} passes the limit of "
            f"{axis.joint.show(limit)}; check whether the axis {cause}"
        )

    def _lasts(self, now: float) -> bool:
        """A weak loop gets more time, but not to push against something."""
        axis = self._axis
        if abs(axis.observer.position - self._place) > self._progress:
            self._place, self._moved_at = axis.observer.position, now
        if not (axis.gains.tuned or axis.reference.resting):
            self._on_path_at = now  # cautious gains leave an error for as long as the axis moves
        stuck = now - self._moved_at > self._following_time
        return stuck or now - self._on_path_at > self._following_time + axis.settling_time

    def _oscillation(self, now: float) -> str:
        axis, reference = self._axis, self._axis.reference
        change = abs(reference.velocity_to_send - reference.due_velocity)
        # A weak loop does little against the ringing of its drive.
        fading = math.exp(-self._period / (_RINGING_TIME + axis.settling_time / 4))
        self._jolt = max(change * _UNKNOWN_LAG, self._jolt * fading)
        # A path that weaves makes the error swing too, and so does the jitter of a moving axis.
        explained = self._jolt + abs(reference.due_velocity) * self._period
        notable = abs(axis.error) > self._goal + explained
        if not (notable and axis.observer.measured):
            return ""
        if not (swing := self._hunting.swing(now, axis.error)):
            return ""
        return (
            f"oscillates by {axis.joint.show(swing)} and does not settle; "
            "lower its gains kp, ki and kd, or check the drive's own tuning"
        )


class Watch:
    def __init__(self, axes: Sequence[Axis], config: RobotConfig, obstacles: Obstacles) -> None:
        self._axes, self._obstacles = axes, obstacles
        self._watches = [AxisWatch(axis, config) for axis in axes]
        lag = max(joint.gains.mean_lag for joint in config.axes)
        self._reaction = _REACTION_CYCLES * config.cycle.period + lag

    def each_axis(self, now: float, diagnose: bool = True) -> list[str]:
        problems: list[str] = []
        for watch in self._watches:
            # Only the first is told, and each diagnosis delays the quick stop by a millisecond.
            problems.append(watch.check(now, diagnose and not any(problems)))
        return problems

    def whole_robot(self, powered: bool) -> str:
        axes, obstacles = self._axes, self._obstacles
        here = [axis.observer.position for axis in axes]
        located = all(axis.located for axis in axes)  # or nobody knows where the boxes are
        if name := obstacles.entered(here, answerable=powered and located):
            return f"the robot entered {name!r}"
        # On its path the robot is safe, even where it could not brake in a straight line.
        astray = [axis.joint.name for axis in axes if axis.astray and axis.observer.measured]
        if not (powered and (astray or any(axis.command.job for axis in axes))):
            return ""
        ahead = self._after_braking()
        # There is no time for a diagnosis.
        advice = f"check whether {astray[0] if astray else 'an axis'} {BLOCKED}, or needs tuning"
        for axis, watch, position in zip(axes, self._watches, ahead, strict=True):
            if axis.homed and not axis.command.job and watch.beyond_range(position):
                return f"{axis.joint.name}: was about to leave its range; {advice}"
        if located and (name := obstacles.blocks(here, ahead)):
            return f"the robot was about to enter {name!r}; {advice}"
        return ""

    def _after_braking(self) -> list[float]:
        """On the present course, for as long as a quick stop would take."""
        time = self._reaction + max(
            abs(axis.observer.velocity) / (2 * _ramp_of(axis.joint)) for axis in self._axes
        )
        return [_short_of_its_target(axis, axis.observer.velocity * time) for axis in self._axes]


def _ramp_of(joint: Joint) -> float:
    return DRIVE_RAMP * joint.hard.acceleration


def _short_of_its_target(axis: Axis, travel: float) -> float:
    """A drive that profiles a move stops at its target by itself."""
    position, job = axis.observer.position, axis.command.job
    if isinstance(job, ProfileJob):
        left = (job.target - position) * math.copysign(1.0, travel)
        if -axis.lasting_error < left < abs(travel):
            return job.target
    return position + travel
