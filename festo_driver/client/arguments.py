"""Checks what a script passes, and makes plain values of it, the same for every backend."""

import contextlib
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.control.paths.waypoints import MAX_POINTS, Waypoints
from festo_driver.errors import Refused
from festo_driver.programs.segments import Arc, Line, PointToPoint, Segment, Spline, Target
from festo_kinematics import JOINT_NAMES
from festo_kinematics.inputs import Array, as_pose, as_poses

_LAST_SECOND = 2**31 - 1  # that a ROS message can hold


@contextlib.contextmanager
def refusing_bad_values() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise Refused(str(error)) from None


def numbers(values: Any) -> list[float]:
    with refusing_bad_values():
        return [float(value) for value in values]


def words(given: Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else [str(word) for word in given]


def vector(values: ArrayLike, what: str) -> list[float]:
    try:
        return numbers(np.asarray_chkfinite(values, float).reshape(3))
    except (TypeError, ValueError):
        raise Refused(f"{what} must be three finite numbers, not {values!r:.60}") from None


def tool_speed_of(speed: float | None) -> float | None:
    """Zero stands for no limit in a message, so a user's zero must not get there."""
    if speed is not None and not speed > 0:
        raise ValueError(f"tool_speed must be above zero, not {speed}")
    return speed and float(speed)


def segment_of(given: Segment) -> Segment:
    """Raises ValueError or TypeError for values of the wrong shape."""
    if not isinstance(given, Segment):
        raise ValueError(f"{given!r:.40} is no PointToPoint, Line, Arc or Spline")
    if not isinstance(given.frame, str):
        raise ValueError("frame must be base, tool, or the name of a taught frame or a TF frame")
    shared: dict[str, Any] = {
        "frame": given.frame or "base",
        "relative": bool(given.relative),
        "blend": float(given.blend),
    }
    if isinstance(given, PointToPoint):
        if (given.target is None) == (given.joints is None):
            raise ValueError("a move has either a target or joints")
        shared["trapezoid"] = bool(given.trapezoid)
        if given.target is not None:
            return PointToPoint(_target(given.target), **shared)
        return PointToPoint(joints=np.asarray(given.joints, float).ravel().tolist(), **shared)
    shared["tool_speed"] = tool_speed_of(given.tool_speed)
    if isinstance(given, Spline):
        return Spline(_points(given.points), **shared)
    if isinstance(given, Arc):
        return Arc(_target(given.via), _target(given.target), **shared)
    return Line(_target(given.target), **shared)


def _target(given: Target) -> Target:
    if isinstance(given, str):
        return given
    values = np.array(given, float)
    return as_pose(values, "pose") if values.shape == (4, 4) else _points(values[None])[0]


def _points(given: ArrayLike) -> Array:
    values = np.array(given, float)
    if values.shape[1:] == (4, 4):
        return as_poses(values, "points")
    if values.shape[1:] != (3,):
        raise ValueError(f"expected [x, y, z] or a 4 x 4 pose, not the shape {values.shape[1:]}")
    return values


def waypoints_of(times: Sequence[float], **fields: ArrayLike | None) -> Waypoints:
    """`fields` are the positions, velocities and accelerations."""
    from festo_driver.services.trajectories import require_finite_rows

    if not 0 < len(times) <= MAX_POINTS:
        many = f"{len(times)} points; the limit is {MAX_POINTS}"
        raise Refused(f"the trajectory has {many if len(times) else 'no points'}")
    moments, shape = np.array(numbers(times)), (len(times), len(JOINT_NAMES))
    if not (abs(moments) < _LAST_SECOND).all():
        raise Refused("the times must be finite, in seconds from the start")
    arrays = []
    for field, values in fields.items():
        if values is None and field != "positions":
            arrays.append(np.full(shape, np.nan))
            continue
        with refusing_bad_values():
            arrays.append(rows := np.array(values, float))
        if rows.shape != shape:
            raise Refused(f"{field} must have one row of six values for each time")
        require_finite_rows(rows, np.ones(len(rows), bool), field, JOINT_NAMES)
    return Waypoints(JOINT_NAMES, moments, *arrays)


def seconds_of(stamp: Any) -> float:
    """Of a message's stamp, an rclpy Time, or a number."""
    given = stamp.to_msg() if hasattr(stamp, "to_msg") else stamp
    if type(given).__name__ == "Time" and hasattr(given, "nanosec"):
        given = given.sec + given.nanosec * 1e-9
    if not (isinstance(given, Real) and 0 <= float(given) < _LAST_SECOND):
        raise Refused(f"a stamp is a message's, or seconds since the epoch, not {stamp!r:.60}")
    return float(given)
