"""Tools and work frames from the points that a tool has touched."""

import numpy as np

from festo_driver.config import Pose
from festo_driver.control.paths.spline import Array
from festo_driver.errors import Refused
from festo_driver.formats.quantities import show
from festo_kinematics.calibration.tool_centre import common_point, vary_enough
from festo_kinematics.poses import xyz_rpy_of

# Nearer points would turn a tenth of a millimetre of touching error into more than half a degree.
LEAST_SPAN = 0.01
MOST_SCATTER = 0.005


def frame_through(points: Array) -> Array:
    """From its origin, a point on +x, and a point of the xy plane towards +y."""
    if len(points) != 3:
        raise Refused(f"a frame needs three touches, not {len(points)}")
    origin, along, aside = points[0], points[1] - points[0], points[2] - points[0]
    if (length := float(np.linalg.norm(along))) < LEAST_SPAN:
        raise Refused(
            f"the first two touches are {show(length, True)} apart; "
            f"they need at least {show(LEAST_SPAN, True)}"
        )
    x = along / length
    aside = aside - x * (aside @ x)
    if (width := float(np.linalg.norm(aside))) < LEAST_SPAN:
        raise Refused(
            f"the third touch is {show(width, True)} off the line through the other two; "
            f"it needs at least {show(LEAST_SPAN, True)}"
        )
    frame = np.eye(4)
    frame[:3] = np.column_stack([x, aside / width, np.cross(x, aside / width), origin])
    return frame


def tip_through(poses: Array) -> tuple[Array, float]:
    """The point of tool0 that is at one place in all these poses, and its greatest miss."""
    if len(poses) < 3:
        raise Refused(f"a tool needs three or more touches, not {len(poses)}")
    if not vary_enough(poses):
        raise Refused("the touches are too alike; tilt the tool by 20 degrees or more, in two ways")
    fit = common_point(poses, list(range(len(poses))))
    miss = float(np.linalg.norm(fit.misses, axis=1).max())
    if miss > MOST_SCATTER:
        raise Refused(
            f"the touches miss a common point by {show(miss, True)}; "
            f"the limit is {show(MOST_SCATTER, True)}, so teach them again"
        )
    tool = np.eye(4)
    tool[:3, 3] = fit.centre
    return tool, miss


def stored_pose(pose: Array) -> Pose:
    xyz, rpy = ([round(value, 12) + 0.0 for value in part] for part in xyz_rpy_of(pose))
    if max(map(abs, xyz)) > 5:
        raise Refused(f"the position {xyz} looks like millimetres; give metres, up to 5")
    return Pose.model_validate({"xyz": xyz, "rpy": rpy})
