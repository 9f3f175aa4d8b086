"""The teleop process. It runs on the robot PC; its inputs may come from any host."""

import os
import sys

from festo_driver.cell.process import CTRL_Z, StopRequest
from festo_driver.cell.stack import Stack, local_discovery
from festo_driver.config import RobotConfig
from festo_driver.control.commands import Stop
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import WATCHING, Hello
from festo_driver.cycle.running_config import config_of
from festo_driver.cycle.server import claim
from festo_driver.launching.teleop import Teleop
from festo_driver.nodes.shared.live_input import LiveInput
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.nodes.teleop.cmd_vel import CmdVel
from festo_driver.nodes.teleop.gamepad import Gamepad
from festo_driver.nodes.teleop.marker import Marker


def main(stack: Stack, stop: StopRequest) -> None:
    settings = Teleop.from_arguments(sys.argv[2:])
    if (config := _config_in_use(stack, stop)) is None:
        return
    if config.simulated:
        os.environ.update(local_discovery())
    # Two would each send every command, under the same names.
    with claim(f"teleop/{stack.name}", "teleop already runs for this robot; stop it first"):
        _run(stack, config, settings, stop)


def _run(stack: Stack, config: RobotConfig, settings: Teleop, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("teleop", WATCHING))
    runtime.config = config
    node, inputs = runtime.node("teleop", start_parameter_services=False), LiveInput(runtime)
    for kind in (CmdVel, Gamepad, Marker):
        kind(runtime, node, inputs, settings)
    node.get_logger().info(
        f"cmd_vel, joy and the marker steer the robot, at up to {settings.speed * 1e3:g} mm/s"
    )

    def brake() -> None:
        runtime.link.send(Stop(CTRL_Z))
        node.get_logger().warning(CTRL_Z)

    runtime.spin(stop, on_ctrl_z=brake)


def _config_in_use(stack: Stack, stop: StopRequest) -> RobotConfig | None:
    """The driver's own, so that the two cannot differ. None if told to end before it is up."""
    with Link(stack.link_name, Hello("teleop")) as link:
        if not link.wait_for(lambda: link.status, 1.0):
            print("waiting for the driver on this PC", file=sys.stderr, flush=True)
        while not link.wait_for(lambda: link.status, 0.2):
            if stop.requested:
                return None
        return config_of(link, stack.sim)
