"""Small offsets that sensors add to whatever is executing, ahead of the limit guard."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Correct
from festo_driver.control.paths.spline import AXES, Array, State
from festo_driver.control.safety.obstacles import STAND_OFF, Obstacles
from festo_driver.control.safety.senders import Senders
from festo_driver.control.sources.stream import require_mount
from festo_driver.errors import Refused
from festo_kinematics import Gantry
from festo_kinematics.ramps import Ramps
from festo_kinematics.servoing import jacobian_at, joint_rates

# Of the planning acceleration and jerk. Trajectories at the planning limits leave room for it.
DYNAMICS_SHARE = 0.25
_ZERO = [0.0] * AXES


class _Smoother:
    """Follows a target offset at a bounded rate, so that no message can cause a step."""

    def __init__(self, config: RobotConfig) -> None:
        bounds, self._period = config.corrections, config.cycle.period
        speeds = [bounds.max_speed if j.linear else bounds.max_angular_speed for j in config.axes]
        self._ramps = Ramps(
            [config.speed_cap * speed for speed in speeds],
            [DYNAMICS_SHARE * joint.planning.acceleration for joint in config.axes],
            [DYNAMICS_SHARE * joint.planning.jerk for joint in config.axes],
        )
        self.rest_at([0.0] * AXES)

    def rest_at(self, offset: list[float]) -> None:
        self._state: State = offset, _ZERO, _ZERO

    @property
    def offset(self) -> list[float]:
        return self._state[0]

    @property
    def moving(self) -> bool:
        return any(self._state[1]) or any(self._state[2])

    def step(self, target: Array | None, forbids: Callable[[Array], bool] | None = None) -> None:
        """None brakes. So does any step after which braking would pass forbidden offsets."""
        if not self.moving and (target is None or target.tolist() == self.offset):
            return
        step = self._plan(self._state, target)
        if step and forbids and target is not None:
            way = self._braking_way(step)
            if way is None or forbids(way):
                step = self._plan(self._state, None)
        self._state = step or (self.offset, _ZERO, _ZERO)

    def _braking_way(self, state: State) -> Array | None:
        if self._plan(state, None) is None:
            return None
        ramps = self._ramps
        return np.array([ramps.at(share * ramps.duration)[0] for share in (0, 0.3, 1)])

    def _plan(self, state: State, target: Array | None) -> State | None:
        end = None if target is None else target.tolist()
        if not self._ramps.plan(state, end):
            return None
        if end and self._ramps.duration <= self._period:
            return end, _ZERO, _ZERO
        return self._ramps.at(self._period)


class Corrections:
    """A stop holds a sender until it sends zero, the operator resumes, or a motion starts."""

    def __init__(
        self, axes: Sequence[Axis], config: RobotConfig, gantry: Gantry, obstacles: Obstacles
    ) -> None:
        self._axes, self._gantry, self._obstacles = axes, gantry, obstacles
        self._bounds, self._timeout = config.corrections, config.cycle.stream_timeout
        self._lower, self._upper = np.array([joint.range for joint in config.axes]).T
        self._applied, self._previewed = _Smoother(config), _Smoother(config)
        self._latest: dict[str, tuple[float, Correct]] = {}  # by topic, until it has faded
        self._senders = Senders()
        # What held senders had reached stays, under the offsets of those that are free.
        self._keeping, self._kept = False, np.zeros(AXES)
        self._acceleration = np.array([joint.planning.acceleration for joint in config.axes])
        self._reaction = max(j.planning.acceleration / j.planning.jerk for j in config.axes)
        self._settling = False
        self._frozen = True

    @property
    def braking(self) -> bool:
        return self._frozen and (self._applied.moving or self._settling)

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
        require_mount(command.mount)
        if not command.listen_only:
            self._hear(command, may_start)
        topic = command.topic or command.sender
        if topic not in self._latest or self._may_follow(now, command, *self._latest[topic]):
            self._latest[topic] = now, command

    def _hear(self, command: Correct, may_start: bool) -> None:
        name, zero = command.sender, not any(command.values)
        was_held = any(each.sender == name for each in self._held())
        sender = self._senders.hear(name, command.since, zero)
        if was_held and zero and not self._held():
            self._keep_nothing()
        if self._frozen and not may_start:
            self._senders.hold(name)
        elif self._frozen and not sender.held:
            self._frozen, self._kept = False, np.array(self.offset) * self._keeping

    def _may_follow(self, now: float, command: Correct, heard: float, last: Correct) -> bool:
        """Two senders on one topic never alternate."""
        if last.sender == command.sender or self._is_held(last):
            return True
        finished = now - heard > self._timeout or not any(last.values)
        return finished and not self._is_held(command)

    def _is_held(self, command: Correct) -> bool:
        return not command.listen_only and self._senders[command.sender].held

    def _held(self) -> list[Correct]:
        return [command for _, command in self._latest.values() if self._is_held(command)]

    def _keep_nothing(self) -> None:
        self._keeping, self._kept = False, np.zeros(AXES)

    def note_stop(self, now: float) -> None:
        self.note_not_ready(now)
        self._senders.hold_all()

    def note_not_ready(self, now: float) -> None:
        self._frozen = self._keeping = True
        self._senders.hold_unheard(now)

    def release(self) -> None:
        self._senders.release_all()
        self._keep_nothing()

    def follow_again(self) -> None:
        """A motion starts."""
        self.release()
        self._frozen = False

    def absorb(self) -> None:
        """Make the offset part of the position, for motion that the drives generate themselves."""
        self._frozen = True
        self._keep_nothing()
        self._applied.rest_at([0.0] * AXES)
        for axis in self._axes:
            axis.absorb_offset()
        for _, command in self._latest.values():
            self._senders.hold(command.sender)  # or it would add its offset once more

    def absorb_if_abandoned(self) -> None:
        """While no source runs. An offset that a stop or a box holds would spoil the next goal."""
        stuck = any(self.offset) and not self._applied.moving
        if stuck and all(command.listen_only for _, command in self._latest.values()):
            self.absorb()

    def advance(self, now: float) -> None:
        """Call this once for each period, before the source."""
        applied, previewed = self._applied, self._previewed
        in_use = self._latest or applied.moving or any(applied.offset) or any(previewed.offset)
        if not (in_use or self._settling):
            return
        following = all(axis.feedback.following for axis in self._axes)
        still = all(axis.observer.still for axis in self._axes)
        self._settling = following and (applied.moving or (self._settling and not still))
        if not in_use:
            return
        end = now - self._timeout - self._bounds.fade_time
        self._latest = {topic: each for topic, each in self._latest.items() if each[0] > end}
        position = np.array([axis.position for axis in self._axes])
        previewed.step(self._target(now, position, listen_only=True))
        if not following:
            applied.rest_at(applied.offset)
            return
        target = None if self._frozen else self._target(now, position, listen_only=False)
        applied.step(target, self._nears_an_obstacle if self._obstacles else None)
        for axis, offset in zip(self._axes, applied.offset, strict=True):
            axis.set_offset(offset, expected=not self._frozen)

    def _nears_an_obstacle(self, offsets: Array) -> bool:
        """Here, or anywhere on the way that the source would need for braking."""
        obstacles = self._obstacles
        states = [(axis.position, axis.velocity, axis.acceleration) for axis in self._axes]
        position, velocity, acceleration = np.array(states).T
        soon = velocity + acceleration * self._reaction
        velocity = np.where(abs(soon) > abs(velocity), soon, velocity)
        way = velocity * ((abs(velocity) / self._acceleration).max() / 2 + 2 * self._reaction)
        margin = STAND_OFF + obstacles.sweep(way.tolist()) / 4  # for what lies between the places
        for share in (0.0, 0.5, 1.0) if way.any() else (0.0,):
            place = position + share * way
            least = min(obstacles.clearance(place + self.offset)[0], margin) - 1e-9
            if any(obstacles.clearance(joints)[0] < least for joints in place + offsets):
                return True
        return False

    def _target(self, now: float, position: Array, listen_only: bool) -> Array:
        bounds, total = self._bounds, np.zeros(AXES) if listen_only else self._kept.copy()
        most = np.array([bounds.max_offset] * 3 + [bounds.max_angle] * 3)
        for heard, command in self._latest.values():
            if command.listen_only == listen_only and not self._is_held(command):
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
