"""Runs a trajectory. Speed scaling, pausing and braking all just slow the path's own clock."""

from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, FollowPath
from festo_driver.control.envelope import Envelope
from festo_driver.control.obstacles import Obstacles
from festo_driver.control.sources.base import Source, Verdict, miss
from festo_driver.control.sources.entry import Entry
from festo_driver.control.spline import Array, State, sample_sum
from festo_driver.errors import Refused

# The shortest times in which the rate goes from one to zero.
SCALING_RAMP = 0.5
STOP_RAMP = 0.05
BRAKING_SHARE = 0.75
# More of the path than braking from full speed uses up, in seconds.
LOOK_AHEAD = 0.35
_ENTRY_CHECKS = 40


class TrajectorySource(Source):
    name = "trajectory"

    def __init__(
        self,
        axes: Sequence[Axis],
        config: RobotConfig,
        envelope: Envelope,
        obstacles: Obstacles,
        goal: FollowPath,
        setpoint_time: float,
        rate: float,
    ) -> None:
        """`setpoint_time` is the moment for which the last set-point was meant."""
        super().__init__(axes)
        self._period = config.cycle.period
        self._tolerances = goal.tolerances
        self._braking = [
            max(BRAKING_SHARE * joint.hard.acceleration, joint.planning.acceleration)
            for joint in config.axes
        ]
        self.rate = self.wanted_rate = rate
        state = np.array([(a.position, a.velocity, a.acceleration) for a in axes]).T
        if rate > 0:
            state /= np.array([[1.0], [rate], [rate**2]])
            # While the rate ramps, most of the acceleration is the ramp's and not the path's.
            state[2] = state[2].clip(np.negative(self._braking), self._braking)
        time = 0.0 if goal.start_time is None else setpoint_time - goal.start_time
        self._time, self._splines = Entry(config.axes, envelope, goal, state).plan(time)
        self._began = self._time
        self._end = max(spline.end for spline in self._splines)
        self._target = sample_sum(self._splines, self._end)[0]
        self._state = sample_sum(self._splines, self._time)
        self._arrived_at: float | None = None
        self._obstacles = obstacles
        if obstacles:
            joined = max(spline.end for spline in self._splines[1:])
            times = np.linspace(self._time, max(joined, self._time + LOOK_AHEAD), _ENTRY_CHECKS)
            obstacles.check_in_cycle(
                sum(spline.sample_many(times)[0] for spline in self._splines) + self._offset
            )

    @property
    def _offset(self) -> Array:
        return np.array([axis.offset for axis in self.axes])

    def _look_ahead(self) -> None:
        """The node checked the path, but knew neither corrections nor where held axes rest."""
        ahead = sample_sum(self._splines, self._time + LOOK_AHEAD * self.rate)[0]
        offset = self._offset
        if name := self._obstacles.blocks(self._state[0] + offset, ahead + offset):
            self.stop(Verdict(Ending.OFF_PATH, f"the path, as corrected, leads into {name!r}"))

    @property
    def time_from_start(self) -> float:
        """Of the last set-point, on the trajectory's own clock."""
        return self._time

    def state_in(self, seconds: float) -> State:
        """Where the trajectory will be that long after the last set-point, at its present rate."""
        time = self._time + seconds * self.rate
        if not self._began <= time <= self._end:
            raise Refused("that time lies outside the running trajectory")
        return self._scaled(sample_sum(self._splines, time), 0.0)

    def advance(self, now: float) -> None:
        if self._obstacles and not self.stopping:
            self._look_ahead()
        change = self._rate_change()
        self._time += (self.rate + change / 2) * self._period
        self.rate += change
        self._state = sample_sum(self._splines, self._time)
        scaled = self._scaled(self._state, change / self._period)
        for axis, position, velocity, acceleration in zip(self.axes, *scaled, strict=True):
            axis.demand(position, velocity, acceleration)
        self.progress = min((self._time - self._began) / (self._end - self._began), 1.0)

    def _scaled(self, state: State, rate_slope: float) -> State:
        if self.rate == 1.0 and rate_slope == 0.0:
            return state
        positions, velocities, accelerations = state
        pairs = zip(velocities, accelerations, strict=True)
        return (
            positions,
            [velocity * self.rate for velocity in velocities],
            [a * self.rate**2 + v * rate_slope for v, a in pairs],
        )

    def _rate_change(self) -> float:
        """As much as every axis has acceleration to spare for."""
        change = (0.0 if self.stopping else self.wanted_rate) - self.rate
        if change == 0.0:
            return 0.0
        slope = 1 / (STOP_RAMP if self.stopping else SCALING_RAMP)
        # A bang-bang path may flip its acceleration within this period.
        coming = sample_sum(self._splines, self._time + self.rate * self._period)
        for _, velocities, accelerations in (self._state, coming):
            for v, a, most in zip(velocities, accelerations, self._braking, strict=True):
                if v:
                    used = a * self.rate**2 * (1 if v * change > 0 else -1)
                    slope = min(slope, max(most - used, 0.0) / abs(v))
        return min(max(change, -slope * self._period), slope * self._period)

    def judge(self, now: float) -> Verdict | None:
        if self.stopping:
            return self.stopping if self.rate == 0.0 and self.at_rest else None
        if self._time < self._end or not all(axis.arrived for axis in self.axes):
            if reason := self._off_path():
                self.stop(Verdict(Ending.OFF_PATH, reason))
            return None
        self._arrived_at = self._arrived_at or now
        reason = self._off_goal()
        if not reason and self._stands_still():
            return Verdict(Ending.SUCCEEDED)
        if now - self._arrived_at <= self._tolerances.goal_time:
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
            for error, limit, per in ((axis.error, position, ""), (lag, velocity, "/s")):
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
