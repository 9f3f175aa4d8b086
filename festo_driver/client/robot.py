"""The robot, as a script sees it."""

import time
from collections.abc import Mapping, Sequence

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointJog
from festo_gantry import action, srv
from geometry_msgs.msg import PoseStamped
from numpy.typing import ArrayLike, NDArray
from sensor_msgs import msg as sensor_msgs
from trajectory_msgs.msg import JointTrajectoryPoint

from festo_driver.client.connection import STATUS_DELAY
from festo_driver.client.motion import Motion
from festo_driver.client.moving import Moving, refusing_bad_values
from festo_driver.client.speeds import require_plausible_jog
from festo_driver.client.state import JointState, RobotStatus
from festo_driver.client.steering import Steering
from festo_driver.client.teaching import Teaching
from festo_driver.control.paths.waypoints import MAX_POINTS
from festo_driver.errors import GantryError, MotionFailed, Refused
from festo_driver.messages.conversions import (
    NEWEST,
    duration_message,
    floats,
    matrix_of,
    pose_message,
    seconds_of,
    time_message,
)
from festo_kinematics import JOINT_NAMES

START_TIME = 30.0
HOMING_TIME = 600.0
JOG_PERIOD = 0.02


class Robot(Moving, Steering, Teaching):
    """Units are metres, radians and seconds. Failures raise a GantryError that gives the reason.

    Methods that move return a Motion, and wait for it to arrive unless `wait` is false.
    Ctrl-C, closing the Robot, or the end of the program brakes any motion that it started.
    So does the driver if the program is killed, frozen or cut off, unless `stop_if_lost` is false.
    """

    def status(self) -> RobotStatus:
        return self._connection.status()

    def joints(self) -> JointState:
        """A measurement that arrives after this call."""
        message = self._connection.latest(sensor_msgs.JointState, "joint_states", NEWEST, 0.0)
        stamp = seconds_of(message.header.stamp)
        return JointState(stamp, tuple(message.position), tuple(message.velocity))

    def ready(self) -> None:
        """From any state: reset, enable, and home where needed."""
        wait_for_status = self._connection.wait_for_status
        wait_for_status(lambda s: s.state not in ("offline", "starting", "disabling"), START_TIME)
        wait_for_status(lambda s: s.active_source != "homing", HOMING_TIME)
        self.reset()
        self.enable()
        unhomed = {axis.name for axis in self.status().axes if not axis.homed}
        if unhomed:
            self.home(sorted(unhomed | {"joint_z"}))  # the tool goes up before anything sweeps
        if not wait_for_status(lambda s: s.ready, STATUS_DELAY):
            raise GantryError(f"the robot is {self.status().state}, but not ready")

    def enable(self) -> None:
        self._connection.trigger("hardware", "enable")
        self._connection.wait_for_status(lambda s: s.state == "enabled", STATUS_DELAY)

    def disable(self) -> None:
        """Brake, then switch the motors off."""
        self._connection.trigger("hardware", "disable")
        self._connection.wait_for_status(lambda s: s.state in ("disabled", "fault"), STATUS_DELAY)

    def reset(self) -> None:
        self._connection.trigger("hardware", "reset")
        self._connection.wait_for_status(lambda s: s.state != "fault", STATUS_DELAY)

    def stop(self) -> None:
        """Brake whatever moves, whoever started it, and return when the robot stands still."""
        self._connection.trigger("hardware", "stop")

    def home(self, joints: Sequence[str] = (), wait: bool = True) -> Motion:
        goal = action.Home.Goal(joint_names=list(joints))
        return self._start(action.Home, "hardware/home", goal, wait)

    def profile_move(
        self,
        targets: Mapping[str, float],
        relative: bool = False,
        speed: float = 1.0,
        wait: bool = True,
    ) -> Motion:
        """A move that the drives profile themselves. A second one changes it on the fly."""
        with refusing_bad_values():
            goal = action.ProfileMove.Goal(
                joint_names=list(targets),
                positions=floats(list(targets.values())),
                relative=bool(relative),
                speed=float(speed),
            )
        return self._start(action.ProfileMove, "hardware/profile_move", goal, wait)

    def follow_trajectory(
        self,
        times: Sequence[float],
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
        start_time: float | None = None,
        wait: bool = True,
    ) -> Motion:
        """One row of six values for each time. `start_time` is in seconds since the epoch."""
        if len(times) > MAX_POINTS:
            raise Refused(f"the trajectory has {len(times)} points; the limit is {MAX_POINTS}")
        goal = FollowJointTrajectory.Goal()
        goal.trajectory.joint_names = list(JOINT_NAMES)
        goal.trajectory.header.stamp = time_message(start_time or 0.0)
        points = [JointTrajectoryPoint(time_from_start=duration_message(t)) for t in times]
        given = {"positions": positions, "velocities": velocities, "accelerations": accelerations}
        for field, values in given.items():
            if values is None:
                continue
            rows = np.asarray(values, float)
            if rows.shape != (len(points), len(JOINT_NAMES)):
                raise Refused(f"{field} must have one row of six values for each time")
            for point, row in zip(points, rows.tolist(), strict=True):
                setattr(point, field, row)
        goal.trajectory.points = points
        name = "joint_trajectory_controller/follow_joint_trajectory"
        return self._start(FollowJointTrajectory, name, goal, wait)

    def jog(self, velocities: Mapping[str, float], seconds: float = 0.0) -> None:
        """Run joints at velocities for a time; with none, send one command of a stream of yours.

        The robot brakes by itself when the commands stop coming.
        """
        connection = self._connection
        publisher = connection.publisher(JointJog, "servo/joint_jog")
        names = list(velocities)
        with refusing_bad_values():
            values = floats(list(velocities.values()))
        require_plausible_jog(connection, dict(zip(names, values, strict=True)))
        command = JointJog(joint_names=names, velocities=values)
        if not seconds > 0:
            publisher.publish(command)
            return
        zero = JointJog(joint_names=names, velocities=[0.0] * len(names))
        publisher.publish(zero)  # a new decision, for the restart interlock
        publisher.publish(command)
        earlier_refusal = self.status().last_refusal
        end, streamed = time.monotonic() + seconds, False
        try:
            while (left := end - time.monotonic()) > 0:
                publisher.publish(command)
                time.sleep(min(left, JOG_PERIOD))
                streaming = self.status().active_source == "stream"
                if streamed and not streaming:
                    status = self.status()
                    raise MotionFailed(status.last_fault if status.state == "fault" else "stopped")
                streamed |= streaming
                if not streamed and seconds - left > STATUS_DELAY:
                    break
        finally:
            publisher.publish(zero)
        if not (streamed or connection.wait_for_status(lambda s: s.active_source == "stream", 0.2)):
            reason = connection.refusal_after(earlier_refusal)
            raise Refused(reason or "the robot did not take the command")
        connection.wait_for_status(lambda s: s.active_source != "stream", connection.timeout)

    def forward(self, positions: Sequence[float]) -> NDArray[np.float64]:
        """The 4 x 4 pose of tool0 in base_link."""
        answer = self._request(
            srv.ForwardKinematics, "kinematics/forward", positions=floats(positions)
        )
        return matrix_of(answer.pose.pose)

    def inverse(self, pose: ArrayLike, seed: Sequence[float] = ()) -> list[list[float]]:
        """Every solution within the limits, nearest to the seed or the present position first."""
        try:
            target = PoseStamped(pose=pose_message(np.asarray(pose, float)))
        except (ValueError, IndexError) as error:
            raise Refused(f"not a 4 x 4 pose: {error}") from None
        answer = self._request(
            srv.InverseKinematics, "kinematics/inverse", pose=target, seed=floats(seed)
        )
        return [list(solution.positions) for solution in answer.solutions]
