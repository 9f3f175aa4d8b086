"""The backend of a Robot whose driver runs elsewhere."""

import contextlib
import functools
import math
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointJog
from festo_gantry import action, msg, srv
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3
from sensor_msgs import msg as sensor_msgs
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from festo_driver.cell.stack import Stack
from festo_driver.client.connection import Connection
from festo_driver.client.ros_goals import GuardedGoal, PlannedGoal, RosGoal, motion_status
from festo_driver.client.state import JointState, MotionStatus, Route, StreamStatus, Taught
from festo_driver.control.paths.waypoints import Waypoints
from festo_driver.control.probe import Guard
from festo_driver.cycle.link import Link, is_claimed
from festo_driver.cycle.messages import WATCHING, Hello
from festo_driver.cycle.running_config import CONNECT_TIME
from festo_driver.errors import NotConnected, Refused
from festo_driver.messages.conversions import (
    LATCHED,
    NEWEST,
    duration_message,
    matrix_of,
    pose_message,
    seconds_of,
    time_message,
)
from festo_driver.messages.segments import segment_message, segment_of
from festo_driver.programs.segments import PlanOptions, Segment
from festo_driver.programs.source import Source
from festo_kinematics.inputs import Array


class OverRos:
    """`Backend` says what each method does."""

    def __init__(self, namespace: str, timeout: float, leased: bool) -> None:
        self.connection = connection = Connection(namespace, timeout, leased)
        self.timeout, self._namespace = timeout, namespace
        self.close, self.wait_for = connection.close, connection.wait_for
        self.status, self.refusal_after = connection.status, connection.refusal_after
        self.time, self.now, self.sleep = time.time, time.monotonic, time.sleep
        self._goals: weakref.WeakSet[RosGoal] = weakref.WeakSet()
        connection.on_shutdown, connection.on_reopened = self._cancel_all, self._cancel_again

    def _cancel_all(self) -> None:
        for goal in self._goals.copy():
            with contextlib.suppress(Exception):  # closing at this moment, which cancels too
                goal.ask_to_cancel()

    def _cancel_again(self) -> None:
        for goal in self._goals.copy():
            with contextlib.suppress(NotConnected):  # whoever waits for the motion is told
                goal.cancel_again()

    def poll(self) -> None:
        """Time passes by itself here."""

    @contextlib.contextmanager
    def watch_for_stops(self) -> Iterator[Callable[[], None]]:
        """Only the driver's computer can tell."""
        if not is_claimed(name := Stack(namespace=self._namespace).link_name):
            yield lambda: None
            return
        with Link(name, Hello("task", WATCHING)) as link:
            began = link.now()

            def require_no_stop() -> None:
                link.wait_for(lambda: link.snapshot, CONNECT_TIME)
                link.catch_up(CONNECT_TIME)
                link.require_no_stop(began)

            yield require_no_stop

    def motion_status(self) -> MotionStatus:
        return motion_status(self.connection)

    def stream_status(self) -> StreamStatus:
        status = self.connection.latest(msg.ServoStatus, "servo/status", LATCHED, math.inf)
        return StreamStatus(status.active, status.limit, status.dropped)

    def joints(self) -> JointState:
        message = self.connection.latest(sensor_msgs.JointState, "joint_states", NEWEST, 0.0)
        stamp = seconds_of(message.header.stamp)
        return JointState(stamp, tuple(message.position), tuple(message.velocity))

    def velocity_limits(self) -> Mapping[str, float]:
        urdf = self.connection.latest(String, "robot_description", LATCHED, math.inf).data
        return _velocity_limits_in(urdf)

    def switch(self, verb: str) -> None:
        self.connection.trigger("hardware", verb)

    def steer(self, verb: str) -> None:
        self.connection.trigger("motion", verb)

    def set_speed(self, speed: float) -> None:
        self._request(srv.SetSpeed, "motion/set_speed", speed=speed)

    def jog(self, velocities: Mapping[str, float]) -> None:
        command = JointJog(joint_names=list(velocities), velocities=list(velocities.values()))
        self.connection.publisher(JointJog, "servo/joint_jog").publish(command)

    def twist(self, values: Sequence[float], frame: str) -> None:
        command = TwistStamped()  # with no stamp, so that our clock does not matter
        command.header.frame_id = frame
        command.twist.linear, command.twist.angular = _vector(values[:3]), _vector(values[3:])
        self.connection.publisher(TwistStamped, "servo/twist").publish(command)

    def forward(self, positions: Sequence[float]) -> Array:
        answer = self._request(srv.ForwardKinematics, "kinematics/forward", positions=positions)
        return matrix_of(answer.pose.pose)

    def inverse(self, pose: Array, seed: Sequence[float]) -> list[list[float]]:
        target = PoseStamped(pose=pose_message(pose))
        answer = self._request(srv.InverseKinematics, "kinematics/inverse", pose=target, seed=seed)
        return [list(solution.positions) for solution in answer.solutions]

    def pose(self, tool: str, frame: str) -> Array:
        return matrix_of(self._request(srv.GetPose, "motion/get_pose", tool=tool, frame=frame).pose)

    def pose_at(self, time: float, frame: str, relative_to: str) -> Array:
        fields = {"stamp": time_message(time), "frame": frame, "relative_to": relative_to}
        return matrix_of(self._request(srv.PoseAt, "kinematics/pose_at", **fields).pose)

    def teach(
        self, kind: str, name: str, pose: Array, touches: Sequence[str], tool: str, replace: bool
    ) -> str:
        fields = {"kind": kind, "name": name, "touches": touches, "tool": tool, "replace": replace}
        answer = self._request(srv.Teach, "motion/teach", pose=pose_message(pose), **fields)
        return str(answer.message)

    def forget(self, kind: str, name: str) -> None:
        self._request(srv.Forget, "motion/forget", kind=kind, name=name)

    def taught(self) -> Taught:
        entries = self._request(srv.ListTaught, "motion/list_taught").taught
        return Taught._of((e.kind, e.name, matrix_of(e.pose), e.joints) for e in entries)

    def route(self, move: Segment, options: PlanOptions, clearance: float) -> Route:
        request = {"segment": segment_message(move), "options": msg.PlanOptions(**vars(options))}
        answer = self._request(srv.PlanRoute, "motion/plan_route", clearance=clearance, **request)
        points = np.array([(point.x, point.y, point.z) for point in answer.points])
        segments = tuple(map(segment_of, answer.segments))
        return Route(segments, points, answer.plan.duration, answer.plan.length)

    def home(self, joints: Sequence[str]) -> RosGoal:
        return self._goal(RosGoal, action.Home, "hardware/home", joint_names=joints)

    def profile_move(self, targets: Mapping[str, float], relative: bool, speed: float) -> RosGoal:
        return self._goal(
            RosGoal,
            action.ProfileMove,
            "hardware/profile_move",
            joint_names=list(targets),
            positions=list(targets.values()),
            relative=relative,
            speed=speed,
        )

    def trajectory(self, points: Waypoints, start_time: float | None) -> RosGoal:
        trajectory = JointTrajectory(joint_names=list(points.names))
        trajectory.header.stamp = time_message(start_time or 0.0)
        times = points.times.tolist()
        messages = [JointTrajectoryPoint(time_from_start=duration_message(t)) for t in times]
        for field in ("positions", "velocities", "accelerations"):
            if not np.isnan((rows := getattr(points, field))[0, 0]):
                for message, row in zip(messages, rows.tolist(), strict=True):
                    setattr(message, field, row)
        trajectory.points = messages
        name = "joint_trajectory_controller/follow_joint_trajectory"
        return self._goal(RosGoal, FollowJointTrajectory, name, trajectory=trajectory)

    def path(self, segments: Sequence[Segment], options: PlanOptions) -> RosGoal:
        return self._goal(
            PlannedGoal,
            action.FollowPath,
            "motion/follow_path",
            segments=[segment_message(segment) for segment in segments],
            options=msg.PlanOptions(**vars(options)),
        )

    def program(self, source: Source, check_only: bool, paused: bool) -> RosGoal:
        return self._goal(
            PlannedGoal,
            action.RunProgram,
            "motion/run_program",
            text=source.text,
            name=source.name,
            file_names=list(source.files),
            file_texts=list(source.files.values()),
            check_only=check_only,
            paused=paused,
        )

    def guarded_move(self, guard: Guard, direction: Sequence[float], frame: str) -> RosGoal:
        fields = {"direction": _vector(direction), "frame_id": frame, **vars(guard)}
        return self._goal(GuardedGoal, action.GuardedMove, "servo/guarded_move", **fields)

    def _goal(self, made: type[RosGoal], kind: Any, name: str, /, **fields: Any) -> RosGoal:
        self._goals.add(goal := made(self.connection, kind, name, kind.Goal(**fields)))
        return goal

    def _request(self, kind: Any, name: str, /, **fields: Any) -> Any:
        """Call a service that answers with `success` and `message`."""
        response = self.connection.call(kind, name, kind.Request(**fields))
        if not response.success:
            raise Refused(response.message)
        return response


def _vector(values: Sequence[float]) -> Vector3:
    return Vector3(x=values[0], y=values[1], z=values[2])


@functools.lru_cache(maxsize=1)
def _velocity_limits_in(urdf: str) -> dict[str, float]:
    return {
        joint.attrib["name"]: float(limit.attrib["velocity"])
        for joint in ElementTree.fromstring(urdf).findall("joint")
        for limit in joint.findall("limit")
    }
