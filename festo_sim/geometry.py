"""Where the flange is when nothing bends: the gantry as drawn, or as one seed has built it.

The *mount* frame has x, y and z along the three slides, with z down, and its origin at the wrist's
centre when they are all at zero.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from festo_sim.settings import Settings

Array = NDArray[np.float64]

_X, _Y, _Z = np.eye(3)
WRIST_AXES = (_Z, _Y, _Z)
# Of a rail's length: a bow, an S and a ripple.
_WAVELENGTHS = np.array([2.0, 1.0, 0.4])


def placed(shift: ArrayLike = (0, 0, 0), turn: ArrayLike = (0, 0, 0)) -> Array:
    """The pose with that position and that rotation vector."""
    x, y, z = np.asarray(turn, float).tolist()
    angle = math.hypot(x, y, z)
    pose = np.eye(4)
    if angle:
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) / angle
        pose[:3, :3] += math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    pose[:3, 3] = shift
    return pose


def placed_rpy(xyz: ArrayLike, rpy: Sequence[float]) -> Array:
    roll, pitch, yaw = rpy
    return placed(xyz, yaw * _Z) @ placed(turn=pitch * _Y) @ placed(turn=roll * _X)


class Geometry:
    def __init__(self, settings: Settings) -> None:
        drawn, sizes = settings.geometry, settings.imperfections
        random = np.random.default_rng([sizes.seed or 0, 1])

        def drawn_at(size: float, *shape: int) -> Array:
            return random.normal(0.0, 0.0 if sizes.seed is None else size, shape)

        self.mount = placed_rpy(drawn.dh_base.xyz, drawn.dh_base.rpy) @ placed(
            turn=-math.pi / 2 * _Z
        )
        joints = list(settings.joints.values())
        self._strokes = np.array([joint.travel[1] - joint.travel[0] for joint in joints[:3]])
        self._pulleys = np.array([joint.feed for joint in joints[:3]])
        self._scales = 1 + drawn_at(sizes.scale, 3)
        # Each rail is bolted askew to the one before it. X is the reference.
        self._rails = [np.eye(4), *(placed(turn=t) for t in drawn_at(sizes.squareness, 2, 3))]
        self._eccentricity = drawn_at(sizes.pulley_eccentricity, 3)
        self._waves = np.concatenate(
            [drawn_at(sizes.straightness, 3, 3, 3), drawn_at(sizes.rail_twist, 3, 3, 3)], axis=1
        ) * (_WAVELENGTHS / _WAVELENGTHS[0])
        self._wave_phases = random.uniform(0, math.tau, self._waves.shape)
        self._phases = random.uniform(0, math.tau, 6)
        shifts, tilts = drawn_at(sizes.wrist_offset, 3, 3), drawn_at(sizes.wrist_tilt, 3, 3)
        self._bearings = [placed(*each) for each in zip(shifts, tilts, strict=True)]
        self._zeros = drawn_at(sizes.wrist_zero, 3)
        self._runout = drawn_at(sizes.wrist_runout, 3)
        self._plate = placed(drawn.flange_offset * _Z)

    def frames(self, q: Sequence[float]) -> list[Array]:
        """In the mount frame: the pose of each of the six moving bodies, then of the flange."""
        pose, frames = np.eye(4), []
        for axis in range(3):
            pose = pose @ self._rails[axis] @ self._slide(axis, q[axis])
            frames.append(pose)
        for axis, angle in enumerate(q[3:]):
            angle += self._zeros[axis] + self._runout[axis] * math.sin(
                angle + self._phases[3 + axis]
            )
            pose = pose @ self._bearings[axis] @ placed(turn=angle * WRIST_AXES[axis])
            frames.append(pose)
        return [*frames, pose @ self._plate]

    def flange_pose(self, q: Sequence[float]) -> Array:
        """In base_link."""
        return self.mount @ self.frames(q)[-1]

    def _slide(self, axis: int, value: float) -> Array:
        along = math.tau * value / (self._strokes[axis] * _WAVELENGTHS)
        errors = (self._waves[axis] * np.sin(along + self._wave_phases[axis])).sum(axis=1)
        pulley = math.tau * value / self._pulleys[axis] + self._phases[axis]
        errors[axis] = self._scales[axis] * value + self._eccentricity[axis] * math.sin(pulley)
        return placed(errors[:3], errors[3:])
