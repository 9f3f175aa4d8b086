"""The process of the controllers and their manager."""

from festo_driver.cycle.messages import WATCHING, Hello
from festo_driver.nodes.controller import Controller, Lifecycle
from festo_driver.nodes.controller_manager import ControllerManager
from festo_driver.nodes.forward_controller import ForwardController
from festo_driver.nodes.runtime import Runtime
from festo_driver.nodes.trajectory_controller import TrajectoryController
from festo_driver.process import StopRequest
from festo_driver.stack import Stack

BROADCASTER = "joint_state_broadcaster/JointStateBroadcaster"


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("controllers", WATCHING, essential=True))
    if stack.controllers:
        controllers = [
            Controller(runtime, "joint_state_broadcaster", BROADCASTER, None, Lifecycle.ACTIVE),
            TrajectoryController(runtime),
            ForwardController(runtime, "position"),
            ForwardController(runtime, "velocity"),
        ]
        ControllerManager(runtime, controllers)
    runtime.spin(stop)
