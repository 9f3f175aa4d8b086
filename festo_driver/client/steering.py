"""Steering the robot live, and by touch."""

import math
from dataclasses import dataclass

import numpy as np
from festo_gantry.action import GuardedMove
from festo_gantry.msg import ServoStatus
from geometry_msgs.msg import TwistStamped, Vector3
from numpy.typing import ArrayLike, NDArray

from festo_driver.client.motion import Motion
from festo_driver.client.session import Session
from festo_driver.client.speeds import require_plausible_twist
from festo_driver.errors import Refused
from festo_driver.messages.conversions import LATCHED, matrix_of, seconds_of


@dataclass(frozen=True)
class StreamStatus:
    """The fields of festo_gantry/ServoStatus."""

    active: bool
    limit: str
    dropped: str


@dataclass(frozen=True, eq=False)
class Contact:
    """Everything is as at the stamp of the first sample that passed the threshold."""

    time: float  # in seconds since the epoch
    pose: NDArray[np.float64]  # of tool0 in base_link
    positions: tuple[float, ...]
    distance: float
    force: tuple[float, float, float]  # less the tare, in the sensor's frame
    torque: tuple[float, float, float]


class _GuardedMotion(Motion):
    def _why_no_result(self) -> str:
        streaming = self._connection.status().active_source == "stream"
        return super()._why_no_result() or ("" if streaming else "the servo node ended")

    def contact(self) -> Contact:
        result = self._result.result().result
        force, torque = result.wrench.force, result.wrench.torque
        return Contact(
            seconds_of(result.contact.header.stamp),
            matrix_of(result.contact.pose),
            tuple(result.positions),
            result.distance,
            (force.x, force.y, force.z),
            (torque.x, torque.y, torque.z),
        )


class Steering(Session):
    """`frame` names the axes of a vector: any that TF connects to the robot."""

    def twist(
        self,
        linear: ArrayLike = (0.0, 0.0, 0.0),
        angular: ArrayLike = (0.0, 0.0, 0.0),
        frame: str = "base_link",
    ) -> None:
        """Send one command of a stream of velocities; the robot brakes when they stop coming."""
        command = TwistStamped()  # with no stamp, so that our clock does not matter
        command.header.frame_id = str(frame)
        command.twist.linear = _vector(linear, "linear")
        command.twist.angular = _vector(angular, "angular")
        sizes = (math.hypot(v.x, v.y, v.z) for v in (command.twist.linear, command.twist.angular))
        require_plausible_twist(self._connection, *sizes)
        self._connection.publisher(TwistStamped, "servo/twist").publish(command)

    def stream_status(self) -> StreamStatus:
        """What holds a stream back, or why its last command was dropped."""
        status = self._connection.latest(ServoStatus, "servo/status", LATCHED, math.inf)
        return StreamStatus(status.active, status.limit, status.dropped)

    def guarded_move(
        self,
        direction: ArrayLike,
        max_distance: float,
        *,
        force: float = 0.0,
        torque: float = 0.0,
        speed: float = 0.01,
        frame: str = "base_link",
        topic: str = "wrench",
        tare: bool = True,
    ) -> Contact:
        """Go along a line until the sensor on `topic` passes `force` or `torque`, and brake.

        Raises MotionFailed if it ends without a contact.
        """
        goal = GuardedMove.Goal(
            direction=_vector(direction, "direction"),
            frame_id=str(frame),
            max_distance=float(max_distance),
            speed=float(speed),
            topic=str(topic),
            force=float(force),
            torque=float(torque),
            tare=bool(tare),
        )
        motion = _GuardedMotion(self._connection)
        return self._begin(motion, GuardedMove, "servo/guarded_move", goal, wait=True).contact()


def _vector(values: ArrayLike, what: str) -> Vector3:
    try:
        x, y, z = np.asarray_chkfinite(values, float).reshape(3).tolist()
    except (TypeError, ValueError):
        raise Refused(f"{what} must be three finite numbers, not {values!r:.60}") from None
    return Vector3(x=x, y=y, z=z)
