"""Jerk-limited motion of all axes after a command that may change in every cycle.

It slows down ahead of the ends of travel and of obstacles. Apart from that, it takes a step only
if the robot could still brake clear of every obstacle afterwards, even after a stall.
"""

from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.paths.envelope import USABLE_SHARE
from festo_driver.control.paths.spline import AXES, Array, State
from festo_driver.control.safety.obstacles import STAND_OFF, Obstacles
from festo_driver.control.sources.base import gentleness
from festo_kinematics.ramps import Ramps

# Slowing ahead of a limit uses only this share of the acceleration; the rest absorbs the jerk.
APPROACH_SHARE = 0.8
# An axis with less than this share of a motion stops at its limit alone. Calibrated axes are not
# quite square, so otherwise the tool could not move along an end of travel.
NEGLIGIBLE = 0.01
# Bounds the cost of a cycle. A step whose braking needs more checks is not taken.
_MOST_BRAKING_CHECKS = 80
_PROBE_TIME = 1e-3
_CREEP = 0.01  # of the speed limit; a plan needs some speed in both directions


def planning_limits(config: RobotConfig) -> Array:
    return np.array(
        [(j.planning.velocity, j.planning.acceleration, j.planning.jerk) for j in config.axes]
    )


def following_limits(config: RobotConfig) -> Array:
    """A target that moves at the planning limits can only be followed with some more than those."""
    limits = planning_limits(config)
    hard = np.array([(joint.hard.velocity, joint.hard.acceleration) for joint in config.axes])
    limits[:, 0] = np.minimum(1.1 * limits[:, 0], USABLE_SHARE * hard[:, 0])
    limits[:, 1] = np.maximum(limits[:, 1], 0.7 * hard[:, 1])
    limits[:, 2] *= 3
    return limits


class Steering:
    """Each motion method makes one set-point. `together` keeps the axes on a line meanwhile."""

    def __init__(
        self,
        axes: Sequence[Axis],
        config: RobotConfig,
        obstacles: Obstacles,
        limits: Array | None = None,
    ) -> None:
        """`limits` is each axis's velocity, acceleration and jerk, if not the planning ones."""
        self._axes, self._obstacles, self._period = axes, obstacles, config.cycle.period
        if limits is None:
            limits = planning_limits(config)
        velocity, acceleration, jerk = limits.T
        self._acceleration, jerk = acceleration * gentleness(config), jerk * gentleness(config)
        self.max_velocity: Array = velocity * config.speed_cap
        self._lower, self._upper = np.array([joint.range for joint in config.axes]).T
        self._reaction = float((self._acceleration / jerk).max()) + 2 * self._period
        self._stall = config.cycle.planned_stall
        self._jerk = jerk.tolist()
        self._ramps = Ramps(self.max_velocity.tolist(), self._acceleration.tolist(), self._jerk)
        self._brakes_together = False
        self.limit = ""  # what held the last step back

    @property
    def position(self) -> Array:
        return np.array([axis.position for axis in self._axes])

    def velocity_bounds(self) -> tuple[Array, Array]:
        """For each axis alone: the lowest and highest velocity from which it stops in range."""
        position = self._actual(self.position)
        room = np.array((position - self._lower, self._upper - position))
        fastest = np.minimum(self._run_on_speeds(), self.max_velocity)
        down, up = np.minimum(self._approach(room, self._acceleration), fastest)
        return -down, up

    def _run_on_speeds(self) -> list[list[float]]:
        """Downwards and upwards. Slowing for them here keeps the direction; the guard would not."""
        axes, reaction = self._axes, self._reaction
        soon = [(a.caps, a.position + a.offset + a.velocity * reaction) for a in axes]
        return [
            [min([cap.speed_at(place, way) for cap in caps]) for caps, place in soon]
            for way in (-1, 1)
        ]

    def stoppable_speeds(self, room: Array) -> Array:
        """For each axis alone: the speed from which it just stops within `room`."""
        delay = self._acceleration * self._reaction / 2
        speed: Array = np.sqrt(delay**2 + 2 * self._acceleration * np.maximum(room, 0.0)) - delay
        return speed

    def stopping_time(self) -> float:
        """For how long the present velocity would last to cover the way to a stop."""
        speeds = np.abs([axis.velocity for axis in self._axes])
        return float((speeds / self._acceleration).max() + self._reaction) / 2

    def at_velocity(self, velocity: Array, together: bool, bounded: Sequence[int] = ()) -> None:
        """The `bounded` axes keep their velocity bounds already, and hold no other axis back."""
        self.limit = ""
        excess = abs(velocity) / self.max_velocity
        if excess.max() > 1:
            velocity = velocity / excess.max()
            self._note(f"speed of {self._name(excess.argmax())}", excess.max() > 1.001)
        velocity = self._slow_for_obstacles(self._slow_for_range(velocity, together, bounded))
        velocity[abs(velocity) < 1e-7] = 0.0
        self._take(self._plan(self._state, None, velocity, together), together)

    def toward(self, target: Array, drift: Array, together: bool) -> None:
        """Catch up with a target that moves at `drift`, without overshooting it."""
        reachable = target.clip(self._lower, self._upper)
        beyond = abs(reachable - target)
        self.limit = f"range of {self._name(beyond.argmax())}" if beyond.any() else ""
        most = np.clip(self._run_on_speeds(), _CREEP * self.max_velocity, self.max_velocity)
        drift = np.where(beyond > 0, 0.0, drift.clip(-0.99 * most[0], 0.99 * most[1]))
        self._take(self._plan(self._state, reachable, drift, together, most), together)

    def brake(self) -> None:
        """In the way that was checked for the last step, whatever has been asked since."""
        state = self._state
        moving = any(state[1]) or any(state[2])
        step = self._plan(state, None, np.zeros(AXES), self._brakes_together) if moving else None
        self._commit(step)

    def _name(self, axis: int | np.integer) -> str:
        return self._axes[int(axis)].joint.name

    def _note(self, limit: str, noticeable: object) -> None:
        self.limit = limit if noticeable else self.limit

    def _approach(self, room: Array, acceleration: Array | float, stall: float = 0.0) -> Array:
        """The speed from which a gentle stop, after a moment's delay, fits into `room`."""
        braking = APPROACH_SHARE * acceleration
        delay = braking * (self._reaction + stall)
        speed: Array = np.sqrt(delay**2 + 2 * braking * np.maximum(room, 0.0)) - delay
        return speed

    def _slow_for_range(self, velocity: Array, together: bool, bounded: Sequence[int]) -> Array:
        speed = np.maximum(abs(velocity), 1e-12)
        position = self._actual(self.position)
        room = np.where(velocity > 0, self._upper - position, position - self._lower)
        # Together, an axis brakes only as hard as keeps it in step with the one that takes longest.
        braking = speed / (speed / self._acceleration).max() if together else self._acceleration
        down, up = self._run_on_speeds()
        most = np.minimum(self._approach(room, braking), np.where(velocity > 0, up, down))
        shares = np.where(speed > 1e-7, most / speed, 1.0).clip(0, 1)
        shares[list(bounded)] = 1.0
        effort = speed / self.max_velocity
        major = np.where(effort > NEGLIGIBLE * effort.max(), shares, 1.0)
        self._note(f"range of {self._name(major.argmin())}", major.min() < 1)
        slowed: Array = velocity * (np.minimum(shares, major.min()) if together else shares)
        return slowed

    def _slow_for_obstacles(self, velocity: Array) -> Array:
        if not (self._obstacles and velocity.any()):
            return velocity
        position = self._actual(self.position)
        gap = self._obstacles.clearance(position)[0]
        next_gap, name = self._obstacles.clearance(position + velocity * _PROBE_TIME)
        if (closing := (gap - next_gap) / _PROBE_TIME) <= 1e-6:
            return velocity
        braking = closing / (abs(velocity) / self._acceleration).max()
        most = float(self._approach(np.array(gap - STAND_OFF), braking, self._stall))
        share = min(most / closing, 1.0)
        self._note(f"keep-out {name}", share < 1)
        return velocity * share

    def _actual(self, position: Sequence[float] | Array) -> Array:
        """With any correction that is being added to it."""
        return np.add(position, [axis.offset for axis in self._axes])

    @property
    def _state(self) -> State:
        axes = self._axes
        return (
            [a.position for a in axes],
            [a.velocity for a in axes],
            [a.acceleration for a in axes],
        )

    def _plan(
        self,
        state: State,
        target: Array | None,
        velocity: Array,
        together: bool,
        speeds: Array | None = None,
    ) -> State | None:
        """The next state, if one is found. A target is pursued in a frame that moves along.

        `speeds` are the highest downwards and upwards, if not `max_velocity`.
        """
        ramps = self._ramps
        down, up = (self.max_velocity, self.max_velocity) if speeds is None else speeds
        drift = np.zeros(AXES) if target is None else velocity
        together = together and not (target is None and self._must_brake_now(state))
        ramps.limit_velocity((-down - drift).tolist(), (up - drift).tolist())
        start = state[0], (state[1] - drift).tolist(), state[2]
        end = None if target is None else target.tolist()
        if not ramps.plan(start, end, (velocity - drift).tolist(), together):
            return None
        positions, velocities, accelerations = ramps.at(self._period)
        return (
            (positions + drift * self._period).tolist(),
            (velocities + drift).tolist(),
            accelerations,
        )

    def _must_brake_now(self, state: State) -> bool:
        """Then an axis cannot wait for slower ones, or the guard would have to brake it harder."""
        columns = self._axes, state[0], state[1], self._acceleration.tolist(), self._jerk
        for axis, position, velocity, acceleration, jerk in zip(*columns, strict=True):
            lower, upper = axis.joint.range
            room = upper - position if velocity > 0 else position - lower
            time = abs(velocity) / acceleration + acceleration / jerk
            if abs(velocity) * time / 2 > max(room, 0.0):
                return True
        return False

    def _take(self, step: State | None, together: bool) -> None:
        if step and self._obstacles and (name := self._obstacle_after(step, together)):
            self.limit = f"keep-out {name}"
            self.brake()
        else:
            # As it was checked, even when the axis that could not wait has come to rest.
            self._brakes_together = together and not (step and self._must_brake_now(step))
            self._commit(step)

    def _obstacle_after(self, step: State, together: bool) -> str:
        """What the robot would get too near to, if it took this step and then braked.

        A stall of the PC may come in between.
        """
        gap, name = self._obstacles.clearance(self._actual(self.position))
        if self._plan(step, None, np.zeros(AXES), together) is None:
            return name
        least = min(gap, STAND_OFF / 2) - 1e-9
        offset = np.array([axis.offset for axis in self._axes])
        coasted = self._stall * np.array(step[1])
        if not coasted.any():
            return self._obstacle_while_braking(offset, least)
        return self._obstacle_while_braking(offset, least) or self._obstacle_while_braking(
            offset + coasted, least - STAND_OFF / 2
        )

    def _obstacle_while_braking(self, offset: Array, least: float) -> str:
        time, duration, name = 0.0, self._ramps.duration, ""
        for _ in range(_MOST_BRAKING_CHECKS):
            place, velocities, accelerations = self._ramps.at(time)
            ahead, name = self._obstacles.clearance(np.add(place, offset))
            if ahead < least:
                return name
            if time >= duration:
                return ""
            # No stride is so long that an obstacle could lie between two checks.
            rates = zip(velocities, accelerations, self._jerk, strict=True)
            fastest = self._obstacles.sweep([abs(v) + a * a / (2 * j) for v, a, j in rates])
            stride = max(ahead + STAND_OFF / 2, STAND_OFF)
            time = min(time + stride / max(fastest, 1e-9), duration)
        return name

    def _commit(self, step: State | None) -> None:
        if step is None:
            for axis in self._axes:
                axis.hold()
            return
        for axis, position, velocity, acceleration in zip(self._axes, *step, strict=True):
            axis.demand(position, velocity, acceleration)
