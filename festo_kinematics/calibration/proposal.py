"""Poses to measure: evenly spread, clear of obstacles, and in a short order."""

import math

import numpy as np
from scipy.stats import qmc

from ..gantry import Gantry
from ..inputs import Array
from ..keep_out import KeepOut
from .errors import CalibrationError

MOST_POSES = 500
_MARGIN = 0.03  # of each range
_CLEARANCE = 0.02
_SLOWNESS = np.repeat([3.0, 1.0], 3)  # a metre takes as long as three radians
_TRIES = 20  # for each pose


def propose(
    gantry: Gantry,
    keep_out: KeepOut,
    count: int,
    max_tilt: float = math.pi / 2,
    look: tuple[Array, Array] | None = None,
    seed: int = 0,
) -> Array:
    """(count, 6) joint values. `look` is a camera's pose in flange and a point for it to face."""
    if not 1 <= count <= MOST_POSES:
        raise CalibrationError(f"the number of poses must be from 1 to {MOST_POSES}, not {count}")
    if not max_tilt >= 0:
        raise CalibrationError("the largest tilt must not be negative")
    margin = _MARGIN * (gantry.upper - gantry.lower)
    lower, upper = gantry.lower + margin, gantry.upper - margin
    lower[4], upper[4] = max(lower[4], -max_tilt), min(upper[4], max_tilt)
    shares = qmc.Halton(6, seed=seed).random(_TRIES * count)
    candidates = lower + shares * (upper - lower)
    if look is not None:
        candidates = _facing(gantry, candidates, shares[:, :3], *look)
    chosen = []
    for q in candidates:
        if (lower <= q).all() and (q <= upper).all() and keep_out.clearance(q)[0] >= _CLEARANCE:
            chosen.append(q)
        if len(chosen) == count:
            return _toured(chosen, keep_out)
    raise CalibrationError(
        f"only {len(chosen)} of {count} poses were found within reach and clear of obstacles; "
        "check the keep-out boxes" + (", or move the marker nearer the middle" if look else "")
    )


def _facing(gantry: Gantry, joints: Array, shares: Array, camera: Array, point: Array) -> Array:
    """With the slides moved so that the point is 0.25 to 0.6 m ahead, near the image's middle."""
    depth = 0.25 + 0.35 * shares[:, 2:]
    seen = depth * np.column_stack([0.3 * (shares[:, :2] - 0.5), np.ones(len(joints))])
    cameras = gantry.forward(joints, "flange") @ camera
    gaps = point - cameras[:, :3, 3] - (cameras[:, :3, :3] @ seen[:, :, None])[:, :, 0]
    steps = np.linalg.solve(gantry.jacobian(joints[0])[:3, :3], gaps.T).T
    return np.hstack([joints[:, :3] + steps, joints[:, 3:]])


def _toured(poses: list[Array], keep_out: KeepOut) -> Array:
    """Always on to the nearest that a straight move of the joints can reach."""
    tour = [poses.pop(0)]
    while poses:
        poses.sort(key=lambda q: (abs(q - tour[-1]) * _SLOWNESS).max())
        clear = (i for i, q in enumerate(poses) if not keep_out.first_hit([tour[-1], q]))
        if (index := next(clear, None)) is None:
            raise CalibrationError("obstacles lie between the poses; try another seed")
        tour.append(poses.pop(index))
    return np.array(tour)
