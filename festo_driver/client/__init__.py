"""The Python API that scripts, the command line and the panel use: see docs/how-to/script.md.

ROS tier: it may import ROS and all below, but no node. It loads ROS only to connect.
"""

from typing import TYPE_CHECKING, Any

from festo_driver.client.motion import Motion
from festo_driver.client.planned import PlannedMotion, ProgramRun
from festo_driver.client.robot import Robot
from festo_driver.client.state import (
    AxisState,
    Contact,
    JointState,
    MotionStatus,
    PlanReport,
    RobotStatus,
    Route,
    StreamStatus,
    Stretch,
    Taught,
    TaughtPose,
)
from festo_driver.errors import (
    GantryError,
    MotionFailed,
    NotConnected,
    ProgramError,
    Refused,
)
from festo_driver.programs.segments import Arc, Line, PointToPoint, Spline
from festo_driver.rostypes.on_demand import activate_on_import

if TYPE_CHECKING:
    from festo_driver.client.simulated import SimulatedRobot

activate_on_import()  # a script may import `festo_gantry` after this

__all__ = [
    "Arc",
    "AxisState",
    "Contact",
    "GantryError",
    "JointState",
    "Line",
    "Motion",
    "MotionFailed",
    "MotionStatus",
    "NotConnected",
    "PlanReport",
    "PlannedMotion",
    "PointToPoint",
    "ProgramError",
    "ProgramRun",
    "Refused",
    "Robot",
    "RobotStatus",
    "Route",
    "SimulatedRobot",
    "Spline",
    "StreamStatus",
    "Stretch",
    "Taught",
    "TaughtPose",
]


def __getattr__(name: str) -> Any:
    """A script for the gantry need not load the simulator."""
    if name != "SimulatedRobot":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from festo_driver.client.simulated import SimulatedRobot

    return SimulatedRobot
