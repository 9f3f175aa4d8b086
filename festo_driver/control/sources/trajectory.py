"""Runs a trajectory. Speed scaling, pausing and braking all just slow the path's own clock."""

from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, FollowPath
from festo_driver.control.paths.envelope import Envelope
from festo_driver.control.paths.spline import Array, State, sample_sum
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.safety.stop import PATIENCE, Bailout
from festo_driver.control.sources.base import Verdict
from festo_driver.control.sources.ends_ahead import LOOK_AHEAD, EndsAhead
from festo_driver.control.sources.entry import Entry
from festo_driver.control.sources.path import PathSource
from festo_driver.errors import Refused

# The shortest times in which the rate goes from one to zero.
SCALING_RAMP = 0.5
STOP_RAMP = 0.05
BRAKING_SHARE = 0.75
_ENTRY_CHECKS = 40
_NO_PAUSE = "the path leaves no acceleration to pause with, so it was stopped"


class TrajectorySource(PathSource):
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
        super().__init__(axes, goal.tolerances, rate)
        self._period = config.cycle.period
        self._stretch = goal.stretch
        self._braking = [
            max(BRAKING_SHARE * joint.hard.acceleration, joint.planning.acceleration)
            for joint in config.axes
        ]
        state = np.array([(a.position, a.velocity, a.acceleration) for a in axes]).T
        if rate > 0:
            state /= np.array([[1.0], [rate], [rate**2]])
            # While the rate ramps, most of the acceleration is the ramp's and not the path's.
            state[2] = state[2].clip(np.negative(self._braking), self._braking)
        time = 0.0 if goal.start_time is None else setpoint_time - goal.start_time
        entry = Entry(config.axes, envelope, goal, state)
        self._time, self._splines = entry.plan(time)
        self._began = self._time
        self._end = max(spline.end for spline in self._splines)
        self._target = sample_sum(self._splines, self._end)[0]
        self._state = sample_sum(self._splines, self._time)
        if reason := goal.stretch_reason or entry.stretched.reason:
            more = goal.spline.end * (1 - 1 / goal.stretch) + max(time - self._time, 0.0)
            self._remark = f"it took {more:.3f} s more time to keep the limits: {reason}"
        self._remark = "; ".join(filter(None, (self._remark, goal.remark)))
        self._obstacles = obstacles
        self._bailout: Bailout | None = None
        self._ends = EndsAhead(axes, obstacles, self._splines, self._time, config.cycle)
        self._pausing_for = 0.0
        if not any(axis.velocity for axis in axes):  # later, the rate can change only slowly
            self.rate = min(self.rate, self._ends.rate(self._time)[0])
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
        rate = max(self.rate, self.wanted_rate) if self.limit else self.rate  # or it would creep up
        ahead = sample_sum(self._splines, self._time + LOOK_AHEAD * rate)[0]
        offset = self._offset
        if name := self._obstacles.blocks(self._state[0] + offset, ahead + offset):
            self.stop(Verdict(Ending.OFF_PATH, f"the path, as corrected, leads into {name!r}"))

    @property
    def time_from_start(self) -> float:
        """Of the last set-point, on the clock of the goal's points."""
        return self._time / self._stretch

    @property
    def _used_up(self) -> bool:
        return self._time >= self._end

    def state_in(self, seconds: float) -> State:
        """Where the trajectory will be that long after the last set-point, at its present rate."""
        time = self._time + seconds * self.rate
        if not self._began <= time <= self._end:
            raise Refused("that time lies outside the running trajectory")
        return self._scaled(sample_sum(self._splines, time), 0.0)

    def advance(self, now: float) -> None:
        if self._obstacles and not self.stopping:
            self._look_ahead()
        pausing = self.rate > 0 and self.wanted_rate == 0
        self._pausing_for = self._pausing_for + self._period if pausing else 0.0
        if self._pausing_for > PATIENCE * SCALING_RAMP:
            self.stop(Verdict(Ending.STOPPED, _NO_PAUSE))
        if self.stopping and (share := self._bail_out()) is not None:
            self.rate *= share
            return
        change = self._rate_change()
        self._time += (self.rate + change / 2) * self._period
        self.rate += change
        self._state = sample_sum(self._splines, self._time)
        scaled = self._scaled(self._state, change / self._period)
        for axis, position, velocity, acceleration in zip(self.axes, *scaled, strict=True):
            axis.demand(position, velocity, acceleration)
        self.progress = min((self._time - self._began) / (self._end - self._began), 1.0)

    def _bail_out(self) -> float | None:
        if self._bailout is None:
            pairs = zip(self.axes, self._braking, strict=True)
            time = max(STOP_RAMP, *(abs(axis.velocity) / braking for axis, braking in pairs))
            self._bailout = Bailout(self.axes, self._obstacles, self._period, time)
        return self._bailout.step()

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
        most, self.limit = self._ends.rate(self._time)
        if most < self.wanted_rate and self.limit not in self._remark:
            self._remark = "; ".join(filter(None, (self._remark, f"slowed for the {self.limit}")))
        change = (0.0 if self.stopping else min(self.wanted_rate, most)) - self.rate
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
