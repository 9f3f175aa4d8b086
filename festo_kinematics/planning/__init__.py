"""Plans motion from rest to rest, in metres, radians and seconds. Needs SciPy and ruckig too.

SciPy is imported where it is used: it loads for longer than joint moves and lines take to plan.
"""

from .errors import PathError
from .joint_path import time_joint_path
from .limits import Limits
from .moves import Arc, Line, Move, PointToPoint, Spline
from .planner import Planner
from .tolerances import PATH_TOLERANCE
from .trajectory import Stretch, Trajectory

__all__ = [
    "PATH_TOLERANCE",
    "Arc",
    "Limits",
    "Line",
    "Move",
    "PathError",
    "Planner",
    "PointToPoint",
    "Spline",
    "Stretch",
    "Trajectory",
    "time_joint_path",
]
