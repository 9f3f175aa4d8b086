"""Plain rclpy nodes. Each prints the monotonic time at which a callback of its starts."""

import sys
import time
from array import array
from typing import Any

import rclpy
from control_msgs.action import FollowJointTrajectory
from geometry_msgs.msg import TwistStamped
from rclpy.action import ActionServer, GoalResponse
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from festo_kinematics import JOINT_NAMES


def report(answer: Any = None) -> Any:
    print(time.monotonic(), flush=True)
    return answer


def receive(node: Node) -> None:
    node.create_subscription(TwistStamped, "bare/twist", lambda _: report(), 1)
    node.create_service(Trigger, "bare/stop", lambda _, response: report(response))
    ActionServer(
        node,
        FollowJointTrajectory,
        "bare/follow_joint_trajectory",
        lambda _: FollowJointTrajectory.Result(),
        goal_callback=lambda _: report(GoalResponse.REJECT),
    )


def publish_joint_states(node: Node, period: float) -> None:
    publisher = node.create_publisher(JointState, "joint_states", 10)
    message = JointState(name=JOINT_NAMES)

    def publish() -> None:
        message.header.stamp = node.get_clock().now().to_msg()
        message.position = message.velocity = array("d", [0.0] * len(JOINT_NAMES))
        publisher.publish(message)

    node.create_timer(period, publish)


def main(namespace: str, period: str = "") -> None:
    rclpy.init()
    node = Node("bare", namespace=namespace)
    if period:
        publish_joint_states(node, float(period))
    else:
        receive(node)
    report()
    try:
        rclpy.spin(node)
    except (KeyboardInterrupt, ExternalShutdownException):
        return


if __name__ == "__main__":
    main(*sys.argv[1:])
