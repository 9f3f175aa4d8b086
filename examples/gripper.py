"""A stand-in for the gripper in robot.yaml, and the outline of a real one's driver."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import SetBool


class Gripper(Node):
    def __init__(self) -> None:
        super().__init__("gripper")
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.closed = self.create_publisher(Bool, "gripper/closed", latched)
        self.create_service(SetBool, "gripper/set", self.switch)

    def switch(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        print("closed" if request.data else "opened", flush=True)
        self.closed.publish(Bool(data=request.data))  # a real one reports what its sensor sees
        response.success = True
        return response


rclpy.init()
with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(Gripper())
