"""The process of all that plans or solves on request.

The flight recorder is here too: this is the one process whose death is no fault to record.
"""

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import EVERY_CYCLE, Hello
from festo_driver.nodes.kinematics.node import KinematicsNode
from festo_driver.nodes.motion.node import MotionNode
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.recording.flight import recording


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("motion", EVERY_CYCLE))
    MotionNode(runtime)
    KinematicsNode(runtime)
    with recording(stack, runtime.config):
        runtime.spin(stop)
