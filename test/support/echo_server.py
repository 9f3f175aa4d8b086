"""A plain rclpy program that knows nothing of festo_driver: `echo_server.py NAMESPACE`."""

import sys

import rclpy
from control_msgs.action import FollowJointTrajectory
from festo_gantry.msg import JointPositions
from moveit_msgs.srv import GetPositionFK
from rclpy.action import ActionServer
from rclpy.qos import DurabilityPolicy, QoSProfile


def echo_links(request, response):
    response.fk_link_names = request.fk_link_names
    return response


def echo_joints(goal):
    goal.succeed()
    return FollowJointTrajectory.Result(error_string=" ".join(goal.request.trajectory.joint_names))


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("echo_server", namespace=sys.argv[1])
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_publisher(JointPositions, "positions", latched).publish(
        JointPositions(positions=[0.25, -1.5])
    )
    node.create_service(GetPositionFK, "links", echo_links)
    server = ActionServer(node, FollowJointTrajectory, "joints", echo_joints)
    rclpy.spin(node)
