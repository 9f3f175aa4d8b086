"""The tool's geometry: lines, arcs and splines with an orientation along them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..inputs import Array
from .errors import AlreadyThere, PathError
from .hermite import subdivide
from .moves import Arc, Line, Spline, in_base
from .tolerances import LEVER, SAME_PLACE

Function = Callable[[Array], Array]

# In radians between samples. A cubic spline through them is then right to well under a micrometre.
_ARC_STEP = 0.08
_TURN_STEP = 0.03
_SAME_ROTATION = 1e-12


@dataclass(frozen=True)
class Curve:
    """The tool's pose over a parameter: its travel in metres, or more where it mostly turns.

    `samples` are parameters from start to end, close enough to interpolate between. `rotations` is
    None if the tool keeps the orientation of `end`.
    """

    samples: Array
    positions: Function
    rotations: Function | None
    end: Array

    def rotations_at(self, at: Array) -> Array:
        if self.rotations is None:
            return np.broadcast_to(self.end[:3, :3], (len(at), 3, 3))
        return self.rotations(at)


def curve_of(move: Line | Arc | Spline, start: Array) -> Curve:
    if isinstance(move, Arc):
        via, end = (in_base(move, np.asarray(at)[None], start)[0] for at in (move.via, move.target))
        return _arc(start, via, end, turn_at_via=np.ndim(move.via) == 2)
    targets = np.asarray(move.target)[None] if isinstance(move, Line) else move.points
    return _spline(np.concatenate([start[None], in_base(move, targets, start)]))


def standing(pose: Array, length: float, count: int) -> Curve:
    """A tool that stays where it is."""
    place = pose[None, :3, 3]
    return Curve(np.linspace(0.0, length, count), lambda at: place.repeat(len(at), 0), None, pose)


def distinct_points(steps: Array) -> tuple[list[int], Array]:
    """Which points do not repeat the one before, and the distance along them to each."""
    distances = [0.0, *steps.cumsum().tolist()]
    kept = [0]
    for index, distance in enumerate(distances):
        if distance - distances[kept[-1]] >= SAME_PLACE:
            kept.append(index)
    if len(kept) > 1:
        kept[-1] = len(steps)
    return kept, np.array([distances[index] for index in kept])


def _spline(poses: Array) -> Curve:
    """Through two poses this is the straight line."""
    chords = np.linalg.norm(poses[1:, :3, 3] - poses[:-1, :3, 3], axis=1)
    kept, knots = distinct_points(np.maximum(chords, LEVER * _turns(poses)))
    if len(kept) < 2:
        raise AlreadyThere("it has zero length: the tool is already there")
    poses = poses[kept]
    places = poses[:, :3, 3]
    if len(kept) > 2:
        from scipy.interpolate import CubicSpline

        return _with_orientation(CubicSpline(knots, places), knots, knots, poses)
    slope = (places[1] - places[0]) / knots[1]
    return _with_orientation(lambda at: places[0] + at[:, None] * slope, knots, knots, poses)


def _arc(start: Array, via: Array, end: Array, turn_at_via: bool) -> Curve:
    origin = start[:3, 3]
    to_via, to_end = via[:3, 3] - origin, end[:3, 3] - origin
    normal = np.cross(to_via, to_end)
    longest = max(math.hypot(*side) for side in (to_via, to_end, to_end - to_via))
    if math.hypot(*normal) <= SAME_PLACE * longest:
        raise PathError(
            "the arc's start, via and target are collinear or not distinct, so they give no "
            "circle; use a line, or two arcs for a full circle"
        )
    to_centre = np.cross((to_via @ to_via) * to_end - (to_end @ to_end) * to_via, normal)
    to_centre /= 2 * (normal @ normal)
    ahead = np.cross(to_centre, normal) / math.hypot(*normal)
    via_angle, sweep = (
        math.atan2(side @ ahead, (to_centre - side) @ to_centre) % math.tau
        for side in (to_via, to_end)
    )
    poses = np.array([start, via, end] if turn_at_via else [start, end])
    length = max(math.hypot(*to_centre) * sweep, LEVER * float(_turns(poses).sum()))

    def positions(at: Array) -> Array:
        angles = at[:, None] * (sweep / length)
        places: Array = origin + 2 * np.sin(angles / 2) ** 2 * to_centre + np.sin(angles) * ahead
        return places

    keys = length * np.array([0.0, via_angle / sweep, 1.0] if turn_at_via else [0.0, 1.0])
    samples = np.linspace(0.0, length, max(math.ceil(sweep / _ARC_STEP), 4) + 1)
    return _with_orientation(positions, samples, keys, poses)


def _with_orientation(positions: Function, samples: Array, keys: Array, poses: Array) -> Curve:
    """The curve that has the orientation of each pose at its key."""
    if abs(poses[:, :3, :3] - poses[0, :3, :3]).max() <= _SAME_ROTATION:
        return Curve(samples, positions, None, poses[-1])
    rotations = _interpolated(keys, poses[:, :3, :3])
    # Divided first, since a spline may swing out and back between two of its points.
    samples = subdivide(samples, np.full(len(samples) - 1, 4.0 if len(samples) < 100 else 2.0))
    samples = subdivide(samples, _turns(rotations(samples)) / _TURN_STEP)
    return Curve(samples, positions, rotations, poses[-1])


def _interpolated(keys: Array, matrices: Array) -> Function:
    from scipy.interpolate import CubicSpline
    from scipy.spatial.transform import Rotation

    given = Rotation.from_matrix(matrices)
    if len(keys) == 2:
        first = given[0]
        rate = (first.inv() * given[1]).as_rotvec() / keys[1]
        return lambda at: np.asarray((first * Rotation.from_rotvec(at[:, None] * rate)).as_matrix())
    # A spline of quaternions is twice differentiable, and keeps turns about one axis on that axis.
    quaternions = given.as_quat()
    flips = np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    quaternions[1:] *= flips.cumprod()[:, None]
    spline = CubicSpline(keys, quaternions)
    return lambda at: np.asarray(Rotation.from_quat(spline(at)).as_matrix())


def _turns(poses: Array) -> Array:
    return angles_between(poses[:-1, :3, :3], poses[1:, :3, :3])


def angles_between(first: Array, second: Array) -> Array:
    """Between two batches of rotation matrices. Accurate for small angles too."""
    chords = np.sqrt(((first - second) ** 2).sum(axis=(1, 2)) / 8)
    angles: Array = 2 * np.arcsin(np.minimum(chords, 1.0))
    return angles
