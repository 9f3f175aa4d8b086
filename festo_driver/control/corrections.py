"""Small offsets that sensors add to whatever is executing, ahead of the limit guard."""

import math
from collections.abc import Sequence

import numpy as np
import ruckig

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Correct
from festo_driver.control.interlock import PAUSE
from festo_driver.control.obstacles import Obstacles
from festo_driver.control.spline import AXES, Array
from festo_driver.errors import Refused
from festo_kinematics import Gantry
from festo_kinematics.servoing import jacobian_at, joint_rates

# Of the planning acceleration and jerk. Trajectories at the planning limits leave room for it.
DYNAMICS_SHARE = 0.25


class _Smoother:
    """Follows a target offset at a bounded rate, so that no message can cause a step."""

    def __init__(self, config: RobotConfig) -> None:
        bounds, self._period = config.corrections, config.cycle.period
        self._solver, self._motion = ruckig.Ruckig(AXES), ruckig.Trajectory(AXES)
        self._input = request = ruckig.InputParameter(AXES)
        request.synchronization = ruckig.Synchronization.No
        request.max_velocity = [
            config.speed_cap * (bounds.max_speed if joint.linear else bounds.max_angular_speed)
            for joint in config.axes
        ]
        request.max_acceleration = [DYNAMICS_SHARE * j.planning.acceleration for j in config.axes]
        request.max_jerk = [DYNAMICS_SHARE * joint.planning.jerk for joint in config.axes]
        self.rest_at([0.0] * AXES)

    def rest_at(self, offset: list[float]) -> None:
        self.offset, self.moving = offset, False
        self._input.current_velocity = self._input.current_acceleration = [0.0] * AXES

    def step(self, target: Array | None) -> None:
        """None brakes."""
        if not self.moving and (target is None or target.tolist() == self.offset):
            return
        request, interfaces = self._input, ruckig.ControlInterface
        request.control_interface = interfaces.Velocity if target is None else interfaces.Position
        request.current_position = self.offset
        request.target_position = self.offset if target is None else target.tolist()
        try:
            self._solver.calculate(request, self._motion)
        except ruckig.RuckigError:
            self.rest_at(self.offset)
            return
        offset, request.current_velocity, request.current_acceleration = self._motion.at_time(
            self._period
        )
        self.offset, self.moving = offset, True
        if self._motion.duration <= self._period:
            self.rest_at(offset if target is None else target.tolist())


class Corrections:
    """After a stop they stay as they are until the next motion, or until a sender starts anew."""

    def __init__(
        self, axes: Sequence[Axis], config: RobotConfig, gantry: Gantry, obstacles: Obstacles
    ) -> None:
        self._axes, self._gantry, self._obstacles = axes, gantry, obstacles
        self._bounds, self._timeout = config.corrections, config.cycle.stream_timeout
        self._lower, self._upper = np.array([joint.range for joint in config.axes]).T
        self._applied, self._previewed = _Smoother(config), _Smoother(config)
        self._senders: dict[str, tuple[float, Correct]] = {}
        self.frozen = True

    @property
    def offset(self) -> list[float]:
        return self._applied.offset

    @property
    def preview(self) -> list[float]:
        """What the senders that only listen would add."""
        return self._previewed.offset

    def receive(self, now: float, command: Correct, may_start: bool) -> None:
        if len(command.values) != AXES or not all(abs(value) < 1e3 for value in command.values):
            raise Refused(f"a correction needs six finite values, not {list(command.values)}")
        last_heard = self._senders.get(command.sender, (-math.inf,))[0]
        if may_start and now - last_heard > PAUSE and not command.listen_only:
            self.frozen = False
        self._senders[command.sender] = now, command

    def absorb(self) -> None:
        """Make the offset part of the position, for motion that the drives generate themselves."""
        self.frozen = True
        self._applied.rest_at([0.0] * AXES)
        for axis in self._axes:
            axis.absorb_offset()

    def advance(self, now: float) -> None:
        """Call this once for each period, before the source."""
        applied, previewed = self._applied, self._previewed
        if not (self._senders or applied.moving or any(applied.offset) or any(previewed.offset)):
            return
        end = now - self._timeout - self._bounds.fade_time
        self._senders = {name: each for name, each in self._senders.items() if each[0] > end}
        position = np.array([axis.position for axis in self._axes])
        previewed.step(self._target(now, position, listen_only=True))
        if not all(axis.feedback.following for axis in self._axes):
            applied.rest_at(applied.offset)
            return
        target = None if self.frozen else self._target(now, position, listen_only=False)
        if target is not None and self._obstacles.blocks(
            position + applied.offset, position + target
        ):
            target = None
        applied.step(target)
        for axis, offset in zip(self._axes, applied.offset, strict=True):
            axis.set_offset(offset, expected=not self.frozen)

    def _target(self, now: float, position: Array, listen_only: bool) -> Array:
        bounds, total = self._bounds, np.zeros(AXES)
        most = np.array([bounds.max_offset] * 3 + [bounds.max_angle] * 3)
        for heard, command in self._senders.values():
            if command.listen_only == listen_only:
                weight = min(1 - (now - heard - self._timeout) / bounds.fade_time, 1.0)
                total += weight * self._bounded(self._in_joints(command, position, most))
        if not total.any():
            return total
        # It may lead no further out of the range than the position already is.
        room = np.minimum(self._lower - position, 0.0), np.maximum(self._upper - position, 0.0)
        return self._bounded(total).clip(*room)

    def _in_joints(self, command: Correct, position: Array, most: Array) -> Array:
        values = np.array(command.values)
        if not command.cartesian:
            return values
        mount = None if command.mount is None else np.reshape(command.mount, (4, 4))
        jacobian = jacobian_at(self._gantry, position, mount)
        return joint_rates(jacobian, self._bounded(values), -most, most)[0]

    def _bounded(self, offset: Array) -> Array:
        """Shrunk as a whole, so that it keeps its direction."""
        values, bounds = offset.tolist(), self._bounds
        length, angle = math.hypot(*values[:3]), max(map(abs, values[3:]))
        return offset / max(length / bounds.max_offset, angle / bounds.max_angle, 1.0)
