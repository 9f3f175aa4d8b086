"""A Robot inside your own rclpy node: it moves to each point that comes on the topic `goto`."""

import contextlib

import rclpy
from geometry_msgs.msg import Point
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from festo_driver.client import GantryError, Robot


class Follower(Node):
    def __init__(self, robot: Robot) -> None:
        super().__init__("follower")
        self.robot = robot
        self.create_subscription(Point, "goto", self.go_to, 1)

    def go_to(self, point: Point) -> None:
        try:
            # Blocking in a callback is safe: a Robot does not use your executor.
            self.robot.move_line([point.x, point.y, point.z], tool_speed=0.1)
            self.get_logger().info("arrived")
        except GantryError as error:
            self.get_logger().warning(str(error))


rclpy.init()
with Robot() as robot, contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(Follower(robot))
