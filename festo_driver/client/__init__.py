"""The Python API: see docs/python.md."""

from festo_driver import rostypes

rostypes.activate()

from festo_driver.client.motion import Motion  # noqa: E402
from festo_driver.client.robot import Robot  # noqa: E402
from festo_driver.client.state import AxisState, JointState, RobotStatus  # noqa: E402
from festo_driver.errors import GantryError, MotionFailed, NotConnected, Refused  # noqa: E402

__all__ = [
    "AxisState",
    "GantryError",
    "JointState",
    "Motion",
    "MotionFailed",
    "NotConnected",
    "Refused",
    "Robot",
    "RobotStatus",
]
