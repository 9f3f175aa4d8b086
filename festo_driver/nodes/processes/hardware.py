"""The process of all that must never wait: stops, streams, corrections, joint_states and TF."""

import sys

from festo_driver.cell.calibration_file import load_calibration
from festo_driver.cell.model import urdf_of
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack, stock_state_publisher
from festo_driver.cycle.messages import EVERY_CYCLE, Hello
from festo_driver.nodes.hardware.node import HardwareNode
from festo_driver.nodes.servo.correction import CorrectionNode
from festo_driver.nodes.servo.node import ServoNode
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.nodes.state.node import StatePublisher

# The longest that the executor and the link's thread keep each other from Python's lock.
_TURN = 0.0005


def main(stack: Stack, stop: StopRequest) -> None:
    sys.setswitchinterval(_TURN)
    runtime = Runtime(stack, Hello("hardware", EVERY_CYCLE, essential=True))
    hardware = HardwareNode(runtime)
    ServoNode(runtime)
    CorrectionNode(runtime)
    if not stock_state_publisher():
        StatePublisher(runtime, urdf_of(runtime.config, **stack.urdf_arguments()))
    if stiffness := load_calibration(runtime.config).stiffness:
        from festo_driver.nodes.stiffness.node import StiffnessNode

        StiffnessNode(runtime, stiffness)
    runtime.spin(stop, hardware.explain_ctrl_z)
