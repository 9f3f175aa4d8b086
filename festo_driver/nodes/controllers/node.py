"""The process of the controllers and their manager."""

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import WATCHING, Hello
from festo_driver.nodes.controllers.controller import Controller, Lifecycle
from festo_driver.nodes.controllers.forward import ForwardController
from festo_driver.nodes.controllers.manager import ControllerManager
from festo_driver.nodes.controllers.trajectory import TrajectoryController
from festo_driver.nodes.shared.runtime import Runtime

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
