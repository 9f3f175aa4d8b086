"""The Python API that scripts, the command line and the panel use: see docs/python.md.

ROS tier: it imports ROS and all below, but no node.
"""

from festo_driver import rostypes

rostypes.activate()

from festo_driver.client.motion import Motion  # noqa: E402
from festo_driver.client.planned import PlannedMotion, ProgramRun  # noqa: E402
from festo_driver.client.robot import Robot  # noqa: E402
from festo_driver.client.state import (  # noqa: E402
    AxisState,
    JointState,
    MotionStatus,
    PlanReport,
    RobotStatus,
    Route,
    Stretch,
    Taught,
    TaughtPose,
)
from festo_driver.client.steering import Contact, StreamStatus  # noqa: E402
from festo_driver.errors import (  # noqa: E402
    GantryError,
    MotionFailed,
    NotConnected,
    ProgramError,
    Refused,
)
from festo_driver.programs.segments import Arc, Line, PointToPoint, Spline  # noqa: E402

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
    "Spline",
    "StreamStatus",
    "Stretch",
    "Taught",
    "TaughtPose",
]
