"""Whether typed joint values or coordinates can be reached from where the robot stands."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from festo_driver.errors import GantryError
from festo_driver.formats.quantities import ANGLE, LENGTH
from festo_kinematics import Gantry, Unreachable, pose_from_xyz_rpy
from festo_kinematics.keep_out import KeepOut
from festo_kinematics.limits import unreachable
from festo_kinematics.poses import xyz_rpy_of

# Typed angles are rounded, and near the vertical the least tilt would swing the wrist round.
_TILT_TOLERANCE = math.radians(0.02)
_PREVIEW_POINTS = 30
_KINDS = [replace(LENGTH, example="250 or 0.25m")] * 3 + [
    replace(ANGLE, example="30 or 0.5rad")
] * 3


class Verdict(NamedTuple):
    problem: str = ""
    joints: tuple[float, ...] = ()
    path: tuple[list[float], ...] = ()  # of the tool
    blocked: bool = False  # the way is, but the target is free


def coordinates_of(pose: NDArray[np.float64]) -> list[float]:
    """x, y, z, roll, pitch, yaw."""
    xyz, (roll, pitch, yaw) = xyz_rpy_of(pose)
    # A tool that points down must not flicker between 180 and -180 degrees.
    roll, yaw = (angle + math.tau * (angle < 1e-3 - math.pi) for angle in (roll, yaw))
    return [*xyz, roll, pitch, yaw]


def judge(
    gantry: Gantry,
    keep_out: KeepOut,
    here: Sequence[float],
    typed: Sequence[str],
    cartesian: bool,
) -> Verdict:
    """Bare numbers are in millimetres and degrees. The motion node has the last word."""
    if not all(isinstance(text, str) and text.strip() for text in typed):
        return Verdict("Fill in all six values.")
    try:
        pairs = zip(_KINDS, typed, strict=True)
        given = np.array([kind.parse(text, bare=kind.usual) for kind, text in pairs])
    except GantryError as error:
        return Verdict(_sentence(error))
    if cartesian:
        try:
            pose = pose_from_xyz_rpy(given[:3], given[3:])
            joints = gantry.inverse(pose, here, tilt_tolerance=_TILT_TOLERANCE)[0]
        except Unreachable as error:
            return Verdict(_sentence(error))
    else:
        joints = np.clip(given, gantry.lower, gantry.upper)
        if not np.allclose(joints, given, rtol=0, atol=1e-9):
            limits = gantry.lower.tolist(), gantry.upper.tolist()
            return Verdict(_sentence(unreachable(given.tolist(), *limits)))
    way = np.linspace(here, joints, _PREVIEW_POINTS)
    hit = keep_out.first_hit(way)
    path = gantry.forward(way)[:, :3, 3].round(3).tolist()
    blocked = bool(hit) and keep_out.clearance(joints)[0] >= 0
    return Verdict(_sentence(hit) if hit else "", tuple(joints.tolist()), tuple(path), blocked)


def _sentence(problem: object) -> str:
    text = str(problem)
    return f"{text[0].upper()}{text[1:]}."
