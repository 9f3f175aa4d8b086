"""Follows the points of a stream of trajectory messages, which no single spline can.

Each message shows only a moment of the motion, and its times jitter. So the points of all are
joined by lines, averaged over a short time, and pursued from just far enough behind that the robot
can stop at the newest one.
"""

import math
from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, FollowPath
from festo_driver.control.paths.interpolation import DENSE_STEP
from festo_driver.control.paths.spline import AXES, Array, Spline
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.sources.base import Verdict
from festo_driver.control.sources.path import PathSource
from festo_driver.control.sources.steering import Steering, following_limits

# The robot may need this long after the last point was due. Any longer, and it moves for nobody.
LONGEST_LAG = 2.0
# Averaging over one step between points removes their corners, and over this long their jitter.
_JITTER_TIME = 0.04
_ACROSS_STEP = (np.arange(6) + 0.5) / 6 - 0.5
_ACROSS_JITTER = ((np.arange(8) + 0.5) / 8 - 0.5) * _JITTER_TIME
_CATCH_UP_TIME = 0.08
# The distance behind the stream adapts in this time: readily upwards, and unnoticeably downwards.
_ADAPTING_TIME = 0.1
_SLOWEST_PACE, _FASTEST_PACE = 0.5, 1.04
# A stream that is too fast is retraced later, by at most this much. Beyond, corners are cut.
_LONGEST_WAIT = 1.0
_CRUISING_SHARE = 0.95
# In a stream this fast, the velocity of one point tells where the next few will be.
_FAST_GAP = 0.06
# A message's arrival moves the sender's presumed beat by this share of their difference.
_BEAT_SHARE = 0.2


class PursuitSource(PathSource):
    def __init__(
        self,
        axes: Sequence[Axis],
        config: RobotConfig,
        obstacles: Obstacles,
        goal: FollowPath,
        setpoint_time: float,
        rate: float,
    ) -> None:
        """`setpoint_time` is the moment for which the last set-point was meant."""
        super().__init__(axes, goal.tolerances, rate)
        limits = following_limits(config)
        self._steering = Steering(axes, config, obstacles, limits)
        self._fastest, self._braking, _ = limits.T
        self._obstacles = obstacles
        self._period, self._now = config.cycle.period, setpoint_time
        self._times, self._points = np.empty(0), np.empty((0, AXES))
        self._clock = self._delay = self._least_delay = 0.0
        self._step = self._wanted_step = _JITTER_TIME
        self._told_until = math.inf  # later points are only our guess
        self._beat = -math.inf

    def update(self, goal: FollowPath, origin: float, gap: float, setpoint_time: float) -> None:
        """Take a message whose times count from `origin`. The next is expected in `gap`."""
        assert goal.window
        times, points = np.array(goal.window.times), np.array(goal.window.positions)
        held = list(goal.held_axes)
        self._require_clear(points, held)
        self._tolerances, self._now = goal.tolerances, setpoint_time
        times += origin if goal.start_time else self._sent_at(origin, gap, times[0], points[0])
        step = float(np.median(np.diff(times))) if len(times) > 1 else gap
        self._wanted_step = min(max(step, _JITTER_TIME), DENSE_STEP)
        told_until = times[-1]
        if (
            len(times) == 1
            and goal.window.has_velocities
            and gap <= _FAST_GAP
            and not goal.window.refusal
        ):
            times, points = _carried_on(times[0], points[0], goal.spline)
        self._least_delay = setpoint_time + gap + self._period - times[-1]
        if not self._times.size:
            self._begin()
        points[:, held] = self._points[-1, held]
        # Only the last of the points that have gone by still shapes the average.
        oldest = max(int(self._times.searchsorted(self._clock - DENSE_STEP)) - 1, 0)
        kept = slice(
            oldest, self._times.searchsorted(min(times[0] - 1e-6, self._told_until + 1e-6))
        )
        self._times = np.append(self._times[kept], times)
        self._points = np.vstack((self._points[kept], points))
        self._told_until, self._target = told_until, points[-1].tolist()

    def _require_clear(self, points: Array, held: list[int]) -> None:
        if self._obstacles:
            way = np.vstack((self._steering.position, points))
            way[:, held] = way[0, held]
            self._obstacles.check_in_cycle(way + [axis.offset for axis in self.axes])

    def _sent_at(self, arrival: float, gap: float, time: float, point: Array) -> float:
        """Of an unstamped message: at its arrival, on the sender's beat, or in between.

        Either may jitter. The choice that keeps the velocity up to its first point is taken.
        """
        beat, self._beat = self._beat + gap, arrival
        if not abs(arrival - beat) < _JITTER_TIME / 2:
            return arrival
        self._beat = beat + _BEAT_SHARE * (arrival - beat)
        last = self._at(np.array([self._told_until])) / self._fastest
        before = self._at(np.array([self._told_until - self._step])) / self._fastest
        velocity = (last - before) / self._step
        travel = (point / self._fastest - last) @ velocity / max(velocity @ velocity, 1e-12)
        earliest, latest = sorted((arrival, self._beat))
        return min(max(self._told_until + float(travel) - time, earliest), latest)

    def _begin(self) -> None:
        """The way that the robot has come, and where it would stop, are the first points."""
        self._step = self._wanted_step
        self._delay = self._wanted_delay
        self._clock = self._now - self._delay
        position, velocity = self._steering.position, np.array([a.velocity for a in self.axes])
        ahead = self._steering.stopping_time()
        self._times = np.array([-DENSE_STEP, ahead]) + self._clock
        self._points = position + np.outer([-DENSE_STEP, ahead], velocity)

    @property
    def _reach(self) -> float:
        """How far ahead the average looks."""
        return (self._step + _JITTER_TIME) / 2

    @property
    def _wanted_delay(self) -> float:
        return max(self._least_delay + max(self._reach, self._steering.stopping_time()), 0.0)

    @property
    def _used_up(self) -> bool:
        there = np.allclose(self._steering.position, self._target, rtol=0, atol=1e-9)
        return there and self._clock - self._reach >= self._times[-1]

    def advance(self, now: float) -> None:
        steering = self._steering
        self.rate = 0.0 if self.stopping else self.wanted_rate
        steering.max_velocity = self._fastest * max(self.rate, 1e-3)
        self._step += (self._wanted_step - self._step) * self._period / _ADAPTING_TIME
        drift = self._advance_clock()
        if self.rate == 0.0:
            steering.brake()
        elif self._clock - self._reach >= self._times[-1] and self._is_near_the_end():
            steering.toward(self._points[-1], np.zeros(AXES), together=False)
        else:
            steering.at_velocity(self._short_of_the_end(drift + self._closing()), together=True)
        self.limit = steering.limit
        if self._now > self._times[-1] + LONGEST_LAG and not self._used_up:
            held_back = f"; it was held back by the {self.limit}" * bool(self.limit)
            reason = f"the robot is more than {LONGEST_LAG:g} s behind the stream{held_back}"
            self.stop(Verdict(Ending.OFF_GOAL, reason))

    def _advance_clock(self) -> Array:
        """Move on along the stream, no faster than the robot can. Returns the velocity there."""
        self._now += self._period
        moments = self._now - self._delay + _ACROSS_JITTER
        rise = self._at(moments + self._step / 2) - self._at(moments - self._step / 2)
        velocity, spare = rise / self._step, self._delay - self._wanted_delay
        pace = min(1 + spare / _ADAPTING_TIME, _FASTEST_PACE + max(spare, 0.0) / _LONGEST_WAIT)
        pace = max(pace, _SLOWEST_PACE)
        if spare < _LONGEST_WAIT:
            excess = (abs(velocity) / self._steering.max_velocity).max() / _CRUISING_SHARE
            pace = min(pace, 1 / max(excess, 1e-9))
        self._delay += (1 - pace) * self._period
        self._clock = self._now - self._delay
        return pace * velocity

    def _closing(self) -> Array:
        """The velocity that closes the gap to the stream: all axes in step, and not too briskly."""
        # The set-point that is about to be replaced is one period old.
        moments = self._clock - self._period + _ACROSS_JITTER
        place = self._at(np.add.outer(moments, _ACROSS_STEP * self._step).ravel())
        behind = place - self._steering.position
        fastest = np.maximum(self._steering.stoppable_speeds(abs(behind) / 2), 1e-12)
        return behind / max(float((abs(behind) / fastest).max()), _CATCH_UP_TIME)

    def _short_of_the_end(self, velocity: Array) -> Array:
        """Slowed so that no axis passes the furthest point that it was sent."""
        position = self._steering.position
        ahead = self._points[max(int(self._times.searchsorted(self._clock - self._reach)) - 1, 0) :]
        room = np.where(velocity > 0, ahead.max(axis=0) - position, position - ahead.min(axis=0))
        most = self._steering.stoppable_speeds(room)
        leader = (abs(velocity) / self._braking).argmax()
        share = min(most[leader] / max(abs(velocity[leader]), 1e-12), 1.0)
        slowed: Array = (share * velocity).clip(-most, most)
        return slowed

    def _is_near_the_end(self) -> bool:
        """From there each axis may take its own time, and the tool stays on its line."""
        left = abs(self._points[-1] - self._steering.position)
        return bool((left <= [5 * axis.joint.tolerance.goal for axis in self.axes]).all())

    def _at(self, times: Array) -> Array:
        """The mean of the positions at these times."""
        return np.array([np.interp(times, self._times, axis).mean() for axis in self._points.T])


def _carried_on(time: float, point: Array, spline: Spline) -> tuple[Array, Array]:
    """A point, and the way from it at its velocity to a stop. Then the robot need not wait."""
    later = np.linspace(0.0, spline.end - spline.start, 12)
    points = spline.sample_many(spline.start + later)[0]
    return time + later, points - points[0] + point
