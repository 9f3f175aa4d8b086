"""This process has the types from `activate()`, its peer from `environment()` alone."""

import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import pytest
import rclpy
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future

from support import ROOT, moveit_types

PATIENCE = 60.0


@pytest.fixture(scope="module")
def node() -> Iterator[Node]:
    namespace = f"/types_{os.getpid()}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        patch.setenv("ROS_DOMAIN_ID", "90")
        command = [sys.executable, str(ROOT / "test/support/echo_server.py"), namespace]
        with subprocess.Popen(command, env=moveit_types.environment()) as server:
            try:
                context = rclpy.Context()
                rclpy.init(context=context)
                client = rclpy.create_node("client", namespace=namespace, context=context)
                executor = SingleThreadedExecutor(context=context)
                executor.add_node(client)
                yield client
                client.destroy_node()
                context.shutdown()
            finally:
                server.terminate()


def result_of(future: Future, node: Node) -> Any:
    node.executor.spin_until_future_complete(future, PATIENCE)
    assert future.done()
    return future.result()


def test_a_message_arrives(node: Node) -> None:
    from festo_gantry.msg import JointPositions

    received = Future()
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(JointPositions, "positions", received.set_result, latched)
    assert list(result_of(received, node).positions) == [0.25, -1.5]


def test_a_service_answers(node: Node) -> None:
    from moveit_msgs.srv import GetPositionFK

    client = node.create_client(GetPositionFK, "links")
    assert client.wait_for_service(PATIENCE)
    answer = result_of(client.call_async(GetPositionFK.Request(fk_link_names=["tool0"])), node)
    assert answer.fk_link_names == ["tool0"]


def test_an_action_finishes(node: Node) -> None:
    from control_msgs.action import FollowJointTrajectory

    client = ActionClient(node, FollowJointTrajectory, "joints")
    assert client.wait_for_server(PATIENCE)
    goal = FollowJointTrajectory.Goal()
    goal.trajectory.joint_names = ["joint_x", "joint_y"]
    handle = result_of(client.send_goal_async(goal), node)
    assert result_of(handle.get_result_async(), node).result.error_string == "joint_x joint_y"
    client.destroy()
