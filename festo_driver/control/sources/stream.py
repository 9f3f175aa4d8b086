"""Follows joint positions, joint velocities or twists for as long as they keep coming."""

import math
from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Mount, Stream, Twist
from festo_driver.control.paths.spline import AXES
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.sources.base import Source, Verdict
from festo_driver.control.sources.steering import Steering, following_limits
from festo_driver.errors import Refused
from festo_kinematics import Gantry
from festo_kinematics.servoing import NEAR_SINGULAR, jacobian_at, joint_rates

# A moving target is carried forward between messages, but not far: its sender may have stopped.
MAX_EXTRAPOLATION = 0.03
# A sender whose period is just the timeout must not be braked for its jitter.
GRACE_CYCLES = 2
# Far beyond any limit, and far below where squares overflow.
_HUGE = 1e9
ROTY, ROTX = 4, 5
TILT_LIMIT = "tilt at the singularity"


def require_mount(mount: Mount) -> None:
    """Anything but a rigid pose would make the Jacobian singular, and end the cycle."""
    if mount is None:
        return
    if len(mount) == 16 and all(abs(value) < 1e3 for value in mount):
        rotation = np.reshape(mount, (4, 4))[:3, :3]
        if abs(rotation @ rotation.T - np.eye(3)).max() < 1e-6:
            return
    raise Refused("the frame of a command is no rigid 4 x 4 pose")


def _samples_a_path(command: Stream | Twist) -> bool:
    """As the stock trajectory controller's commands do, which it aborts if the robot lags."""
    return isinstance(command, Stream) and all(
        (command.repeats, command.positions, command.velocities)
    )


class StreamSource(Source):
    name = "stream"

    def __init__(
        self, axes: Sequence[Axis], config: RobotConfig, gantry: Gantry, obstacles: Obstacles
    ) -> None:
        super().__init__(axes)
        self._gantry = gantry
        self._steering = self._gentle = Steering(axes, config, obstacles)
        self._brisk = Steering(axes, config, obstacles, following_limits(config))
        self._timeout = config.cycle.stream_timeout + GRACE_CYCLES * config.cycle.period
        self._command: Stream | Twist = Stream("", {}, {})
        self._received = -math.inf
        self._silent = True

    def yields_to(self, sender: str) -> bool:
        """Two senders never take turns; but one may follow another that has finished."""
        finished = self._silent or self._command.idle
        return not self.stopping and (sender == self._command.sender or finished)

    def serves(self, sender: str) -> bool:
        return sender == self._command.sender

    def update(self, command: Stream | Twist, now: float) -> None:
        if isinstance(command, Twist):
            require_mount(command.mount)
            named = [("the twist", value) for value in command.values]
        else:
            pairs = (*command.positions.items(), *command.velocities.items())
            if not all(0 <= index < AXES for index, _ in pairs):
                raise Refused(f"a stream's axes are numbered from 0 to {AXES - 1}")
            named = [(self.axes[index].joint.name, value) for index, value in pairs]
        for name, value in named:
            if not abs(value) < _HUGE:
                raise Refused(f"{name} was sent {value}")
        if not any(axis.velocity for axis in self.axes):  # in motion, it must brake as checked
            self._steering = self._brisk if _samples_a_path(command) else self._gentle
        self._command, self._received, self._silent = command, now, False

    def advance(self, now: float) -> None:
        age, command = now - self._received, self._command
        self._silent = age > self._timeout
        if self.stopping or self._silent or command.idle:
            self._steering.brake()
            self.limit = "no commands" if self._silent else ""
        elif isinstance(command, Twist):
            self._follow_twist(command)
        else:
            self._follow_joints(command, age)

    def _follow_twist(self, command: Twist) -> None:
        steering, twist = self._steering, np.array(command.values)
        excess = math.hypot(*command.values[3:]) / steering.max_velocity[3:].min()
        twist /= max(excess, 1.0)
        mount = None if command.mount is None else np.reshape(command.mount, (4, 4))
        jacobian = jacobian_at(self._gantry, steering.position, mount)
        velocity, lost_tilt = joint_rates(jacobian, twist, *steering.velocity_bounds())
        upright = abs(math.sin(self.axes[ROTY].position)) < NEAR_SINGULAR / 2
        steering.at_velocity(velocity, together=True, bounded=(ROTX,) if upright else ())
        tilted = lost_tilt > 0.05 * math.hypot(*twist[3:]) + 1e-4
        self.limit = (
            steering.limit or TILT_LIMIT * bool(tilted) or "turning speed" * bool(excess > 1)
        )

    def _follow_joints(self, command: Stream, age: float) -> None:
        steering, velocity = self._steering, np.zeros(AXES)
        velocity[list(command.velocities)] = list(command.velocities.values())
        if not command.positions:
            steering.at_velocity(velocity, command.together)
        else:
            target = steering.position + self._stopping_distances()
            target[list(command.positions)] = list(command.positions.values())
            target += velocity * min(age, MAX_EXTRAPOLATION)
            steering.toward(target, velocity * (age <= MAX_EXTRAPOLATION), command.together)
        self.limit = steering.limit or command.note

    def _stopping_distances(self) -> list[float]:
        return [
            a.velocity * abs(a.velocity) / (2 * a.joint.planning.acceleration) for a in self.axes
        ]

    def judge(self, now: float) -> Verdict | None:
        if (self.stopping or self._silent or self._command.idle) and self.at_rest:
            return self.stopping or Verdict(Ending.SUCCEEDED, "the stream ended")
        return None
