"""From moves to their paths in joint space."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..inputs import Array
from ..limits import Unreachable
from .branches import Leg, WristPath, choose_wrist_paths, furthest
from .curves import Curve, angles_between, curve_of, standing
from .denoise import denoised
from .errors import AlreadyThere, PathError, show_place
from .heading import track_of
from .hermite import Hermite, subdivide
from .moves import Move, PointToPoint, in_base
from .robot import Robot
from .runs import Piece
from .tolerances import FIT_TOLERANCE, LEVER

_MOST_HALVINGS = 6
_TURN_SAMPLES = 65


def pieces_of(
    moves: Sequence[Move], start: Array, robot: Robot, skip_reached: bool = False
) -> list[Piece]:
    """Only a point-to-point move can change the wrist's branch freely, so each begins a section."""
    pieces: list[Piece] = []
    q, pose = start, robot.poses(start)
    firsts = [i for i, move in enumerate(moves) if i == 0 or isinstance(move, PointToPoint)]
    for first, last in zip(firsts, [*firsts[1:], len(moves)], strict=True):
        opening = moves[first]
        arrivals = [q]
        if isinstance(opening, PointToPoint):
            pose, arrivals = _arrivals(opening, first, q, pose, robot)
        legs = list(_legs(moves, range(first, last), pose, robot, skip_reached))
        arrival, wrist_paths = _first_that_finishes(arrivals, legs, robot)
        if isinstance(opening, PointToPoint):
            pieces += _joint_line(q, arrival, first, opening.blend, robot)
        q = arrival
        for leg, wrist_path in zip(legs, wrist_paths, strict=True):
            if wrist_path.turn_first:
                pieces.append(_turn_in_place(q, wrist_path.angles[0], leg.move, robot))
                q = pieces[-1].path.states[0, -1]
            exact = _along(leg, wrist_path, q, robot)
            path = denoised(exact, robot.weights)
            pieces.append(Piece(path, leg.move, moves[leg.move].blend, denoised=path is not exact))
            q, pose = path.states[0, -1], leg.curve.end
    return pieces or [Piece(Hermite.through(np.array([0.0, 1.0]), np.array([start, q])), 0)]


def _arrivals(
    move: PointToPoint, index: int, q: Array, pose: Array, robot: Robot
) -> tuple[Array, list[Array]]:
    """The pose that the move ends in, and the joint values that it may end with."""
    if move.joints is not None:
        joints = np.asarray(move.joints) + (q if move.relative else 0.0)
        return robot.poses(joints), [joints]
    target = in_base(move, np.asarray(move.target)[None], pose)[0]
    try:
        return target, robot.solutions(target, q)
    except Unreachable as error:
        place = target[:3, 3]
        raise PathError(
            f"at {show_place(place)}, {error}",
            move=index,
            position=place,
            axis=next((word for word in str(error).split() if word.startswith("joint_")), None),
        ) from None


def _legs(
    moves: Sequence[Move], indices: range, pose: Array, robot: Robot, skip_reached: bool
) -> Iterator[Leg]:
    for index in indices:
        move = moves[index]
        if isinstance(move, PointToPoint):
            continue
        try:
            curve = curve_of(move, pose)
        except PathError as error:
            if skip_reached and isinstance(error, AlreadyThere):
                continue
            raise PathError(error.reason, move=index, position=pose[:3, 3]) from None
        yield Leg(index, curve, track_of(curve, robot))
        pose = curve.end


def _first_that_finishes(
    arrivals: Sequence[Array], legs: Sequence[Leg], robot: Robot
) -> tuple[Array, list[WristPath]]:
    refusals = []
    for arrival in arrivals:
        try:
            return arrival, choose_wrist_paths(legs, arrival[3:], robot)
        except PathError as refusal:
            refusals.append(refusal)
    raise furthest(refusals)


def _joint_line(start: Array, end: Array, move: int, blend: float, robot: Robot) -> list[Piece]:
    """Nothing, if the robot is already there."""
    step = abs(end - start) * robot.weights
    length = math.hypot(*step[:3]) + step[3:].sum()
    if length < 1e-12:
        return []
    return [Piece(Hermite.through(np.array([0.0, length]), np.array([start, end])), move, blend)]


def _turn_in_place(q: Array, wrist: Array, move: int, robot: Robot) -> Piece:
    """ROTZ and ROTX turn against each other, and the slides make up for any eccentricity."""
    curve = standing(robot.poses(q), LEVER * float(abs(wrist - q[3:]).max()), _TURN_SAMPLES)
    angles = np.linspace(q[3:], wrist, _TURN_SAMPLES)
    return Piece(_fit(curve, curve.samples, angles, q, move, robot), move, in_place=True)


def _along(leg: Leg, wrist_path: WristPath, q: Array, robot: Robot) -> Hermite:
    curve, samples, angles = leg.curve, leg.track.samples, wrist_path.angles
    if curve.rotations is None:
        angles = np.broadcast_to(q[3:], angles.shape)
    else:
        # The path must begin exactly where the robot is, which may be a hair off the curve.
        fade = 1 - samples / samples[-1]
        angles = angles + fade[:, None] * (q[3:] - angles[0])
        joints = robot.placed(angles, curve.positions(samples))
        angles = robot.aimed(joints, curve.rotations(samples), fade, leg.track.heading is None)
    return _fit(curve, samples, angles, q, leg.move, robot)


def _fit(
    curve: Curve, samples: Array, angles: Array, start: Array, move: int, robot: Robot
) -> Hermite:
    """The joint path from `start` that has the wrist angles and keeps the tool on the curve."""
    shift = robot.poses(start)[:3, 3] - curve.positions(samples[:1])[0]
    for _ in range(_MOST_HALVINGS):
        places = curve.positions(samples) + (1 - samples / samples[-1])[:, None] * shift
        q = robot.placed(angles, places)
        q[0] = start
        path = Hermite.through(samples, q)
        middles = (samples[:-1] + samples[1:]) / 2
        poses = robot.poses(path(middles)[0])
        wanted = curve.positions(middles) + (1 - middles / samples[-1])[:, None] * shift
        loose = np.linalg.norm(poses[:, :3, 3] - wanted, axis=1) > FIT_TOLERANCE
        if not loose.any():
            break
        samples = subdivide(samples, np.where(loose, 2.0, 1.0))
        angles = path(samples)[0, :, 3:]
    if curve.rotations is not None:
        misses = angles_between(poses[:, :3, :3], curve.rotations(middles))
        loose |= misses > 2 * robot.singular_tilt
    if loose.any():
        place = wanted[loose.argmax()]
        raise PathError(
            f"the wrist cannot follow the orientation smoothly at {show_place(place)}; "
            "add points there, or split the move",
            move=move,
            position=place,
            axis="joint_rotz",
        )
    return path
