"""Sending commands as a user's node does, and finding their effect among the frames on the bus."""

import contextlib
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectoryPoint

from bench.live import PATIENCE, Live, wait_for
from festo_driver.drive import pdo
from festo_driver.errors import GantryError
from festo_driver.messages.conversions import duration_message
from festo_kinematics import JOINT_NAMES
from festo_kinematics.inputs import Array

FOLLOW = "joint_trajectory_controller/follow_joint_trajectory"


class Sender:
    """It spins only while it waits for an answer, so it takes no time from what is measured."""

    def __init__(self, node: Node, executor: SingleThreadedExecutor) -> None:
        self.node, self._executor = node, executor

    def answer_to(self, future: Any) -> Any:
        self._executor.spin_until_future_complete(future, PATIENCE)
        if not future.done():
            raise GantryError("a request got no answer")
        return future.result()

    def trajectory_client(self, name: str = FOLLOW) -> ActionClient:
        client = ActionClient(self.node, FollowJointTrajectory, name)
        wait_for(client.server_is_ready)
        return client


@contextlib.contextmanager
def sender(namespace: str) -> Iterator[Sender]:
    with Context() as context:
        node = Node("sender", namespace=namespace, context=context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        try:
            yield Sender(node, executor)
        finally:
            for client in list(node.waitables):
                client.destroy()
            node.destroy_node()


def sweep(start: Array, points: int) -> Any:
    """To and fro along X. It sets off at 1 m/s², and so shows on the bus in its first cycle."""
    distance, leg_time, legs = 0.05, 0.5, 40
    goal = FollowJointTrajectory.Goal()
    goal.trajectory.joint_names = list(JOINT_NAMES)
    times = np.linspace(0.0, legs * leg_time, points).round(6)
    phase, along = np.pi * times / leg_time, np.eye(len(JOINT_NAMES))[0] * distance / 2
    positions = start + np.outer(1 - np.cos(phase), along)
    velocities = np.outer(np.sin(phase), along) * np.pi / leg_time
    goal.trajectory.points = [
        JointTrajectoryPoint(
            positions=array("d", q), velocities=array("d", v), time_from_start=duration_message(t)
        )
        for t, q, v in zip(times.tolist(), positions.tolist(), velocities.tolist(), strict=True)
    ]
    return goal


def x_commands(live: Live) -> tuple[Array, Array]:
    """When each command to X was on the wire since the last call, and its velocity."""
    drive = live.config.axes[0].drive
    frames = [f for f in live.sim.take_frame_log() if f.can_id == pdo.COMMAND_ID + drive.node_id]
    counts = np.array([pdo.FRAME.unpack(frame.data)[1] for frame in frames])
    return np.array([frame.time for frame in frames]), counts * drive.resolution * drive.direction


def time_to_show(live: Live, sent: float, change: float) -> float:
    """From `sent` to the first command to X that differs by `change` from the last one before."""
    times, velocities = x_commands(live)
    after = times > sent
    shown = after & (abs(velocities - velocities[~after][-1]) > change)
    if not shown.any():
        raise GantryError("a command never showed on the bus")
    return float(times[shown][0] - sent)
