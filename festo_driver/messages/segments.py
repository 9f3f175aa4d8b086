"""Segments of a path as ROS messages and back, for the client and the motion node."""

from array import array
from typing import Any

import numpy as np
from festo_gantry import msg
from numpy.typing import ArrayLike, NDArray

from festo_driver.errors import Refused
from festo_driver.programs.segments import Arc, Line, PointToPoint, Segment, Spline, Target
from festo_kinematics import pose_from_quaternion, quaternion_of


def segment_message(segment: Segment) -> Any:
    message = msg.Segment(
        frame=segment.frame, relative=bool(segment.relative), blend=float(segment.blend)
    )
    if isinstance(segment, PointToPoint):
        message.kind = msg.Segment.TRAPEZOID if segment.trapezoid else msg.Segment.MOVE
        if segment.target is not None:
            message.target = _target_message(segment.target)
        if segment.joints is not None:
            message.target.joints = _flat(segment.joints)
        return message
    message.kind = type(segment).__name__.lower()
    message.tool_speed = float(segment.tool_speed or 0.0)
    if isinstance(segment, Spline):
        message.positions, message.orientations = _positions_and_orientations(segment.points)
        return message
    message.target = _target_message(segment.target)
    if isinstance(segment, Arc):
        message.via = _target_message(segment.via)
    return message


def _flat(values: ArrayLike) -> "array[float]":
    return array("d", np.asarray(values, float).tobytes())


def _positions_and_orientations(points: ArrayLike) -> "tuple[array[float], array[float]]":
    given = np.asarray(points, float)
    if given.shape[1:] == (3,):
        return _flat(given), array("d")
    return _flat(given[:, :3, 3]), _flat([quaternion_of(pose) for pose in given])


def _target_message(target: Target) -> Any:
    if isinstance(target, str):
        return msg.Target(name=target)
    position, orientation = _positions_and_orientations(np.asarray(target, float)[None])
    return msg.Target(position=position, orientation=orientation)


def segment_of(message: Any) -> Segment:
    """Raises Refused or ValueError."""
    kind, target = message.kind, message.target
    shared = {
        "frame": message.frame or "base",
        "relative": message.relative,
        "blend": message.blend,
    }
    if kind in (msg.Segment.MOVE, msg.Segment.TRAPEZOID):
        if message.tool_speed:
            raise Refused("a point-to-point move has no tool speed; use speed, or a line")
        trapezoid = kind == msg.Segment.TRAPEZOID
        if target.joints and not (target.name or target.position or target.orientation):
            return PointToPoint(joints=list(target.joints), trapezoid=trapezoid, **shared)
        return PointToPoint(_target_of(target), trapezoid=trapezoid, **shared)
    shared["tool_speed"] = message.tool_speed or None
    if kind == msg.Segment.LINE:
        return Line(_target_of(target), **shared)
    if kind == msg.Segment.ARC:
        return Arc(_target_of(message.via), _target_of(target), **shared)
    if kind == msg.Segment.SPLINE:
        return Spline(_points_of(message.positions, message.orientations), **shared)
    raise Refused(f"unknown kind {kind[:40]!r}; use move, trapezoid, line, arc or spline")


def _target_of(message: Any) -> Target:
    if message.name and not (message.joints or message.position or message.orientation):
        return str(message.name)
    if message.name or message.joints or len(message.position) != 3:
        raise Refused("a target is one of a name, a position x, y, z, or the joints of a move")
    target: NDArray[np.float64] = _points_of(message.position, message.orientation)[0]
    return target


def _points_of(positions: Any, orientations: Any) -> NDArray[np.float64]:
    count, left_over = divmod(len(positions), 3)
    if left_over or len(orientations) not in (0, 4 * count):
        raise Refused("each point needs three values of position, and four or none of orientation")
    places = np.reshape(positions, (count, 3))
    if not orientations:
        return places
    pairs = zip(places, np.reshape(orientations, (count, 4)), strict=True)
    return np.array([pose_from_quaternion(*pair) for pair in pairs])
