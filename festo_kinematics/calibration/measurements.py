"""Measurements of a target, and where the instrument and the target must have been."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from ..inputs import Array

Mask = NDArray[np.bool_]

# The median of |x| for a unit normal.
MEDIAN_DEVIATION = 0.6745
# No instrument is better. It keeps exact data from dividing by zero.
LEAST_NOISE = 1e-7


@dataclass(frozen=True)
class Measurements:
    """Row by row: joint values, and what an instrument read there in its own frame.

    Either the instrument stands still and the flange carries the target, or, with `from_flange`,
    the flange carries the instrument, such as a camera, and the target stands still.
    """

    joints: Array
    positions: Array
    rotations: Array | None = None
    from_flange: bool = False

    def __len__(self) -> int:
        return len(self.joints)

    def rows(self, chosen: Mask) -> Self:
        rotations = None if self.rotations is None else self.rotations[chosen]
        return type(self)(self.joints[chosen], self.positions[chosen], rotations, self.from_flange)

    def errors(self, flanges: Array, standing: Array, carried: Array) -> Array:
        """(N, 3) position errors, or (N, 6) with those of rotation, in the instrument's axes.

        `standing` is the pose in base_link of what stands still, `carried` the other's in flange.
        """
        expected = np.linalg.inv(standing) @ flanges @ carried
        if self.from_flange:
            expected = np.linalg.inv(expected).astype(float)
        shifts: Array = self.positions - expected[:, :3, 3]
        if self.rotations is None:
            return shifts
        turns = Rotation.from_matrix(self.rotations @ expected[:, :3, :3].swapaxes(1, 2))
        return np.hstack([shifts, turns.as_rotvec()])

    def carried_poses(self) -> Array:
        """Of what the flange carries, in the frame of what stands still."""
        poses = np.tile(np.eye(4), (len(self), 1, 1))
        poses[:, :3, 3] = self.positions
        if self.rotations is not None:
            poses[:, :3, :3] = self.rotations
        return np.linalg.inv(poses).astype(float) if self.from_flange else poses


def pose_of(values: Array) -> Array:
    """From a shift and a rotation vector."""
    pose = np.eye(4)
    pose[:3, 3], pose[:3, :3] = values[:3], Rotation.from_rotvec(values[3:]).as_matrix()
    return pose


def locate(flanges: Array, measured: Measurements, likely: Array) -> tuple[Array, Array]:
    """`standing` and `carried` for `Measurements.errors`, found despite a few wild rows.

    What the rows leave open of the carried thing's position stays at `likely`.
    """
    poses = measured.carried_poses()
    points, expected = poses[:, :3, 3], flanges[:, :3, :3] @ likely + flanges[:, :3, 3]
    centre, expected_centre = np.median(points, axis=0), np.median(expected, axis=0)
    distances = np.linalg.norm(points - centre, axis=1)
    tame = distances <= 3 * np.median(distances)
    points_about, expected_about = (p[tame] - p[tame].mean(axis=0) for p in (points, expected))
    turn = Rotation.from_matrix(_nearest_rotation(expected_about.T @ points_about))

    def gaps(values: Array) -> Array:
        seen = (Rotation.from_rotvec(values[3:6]) * turn).apply(points - centre) + values[:3]
        misses = flanges[:, :3, :3] @ values[6:] + flanges[:, :3, 3] - seen
        return np.append(misses, 0.01 * (values[6:] - likely))

    values = np.concatenate([expected_centre, np.zeros(3), likely])
    for loss in ("soft_l1", "cauchy"):
        values = least_squares(gaps, values, loss=loss, f_scale=0.005, max_nfev=60).x
    standing, carried = np.eye(4), np.eye(4)
    standing[:3, :3] = (Rotation.from_rotvec(values[3:6]) * turn).as_matrix()
    standing[:3, 3], carried[:3, 3] = values[:3] - standing[:3, :3] @ centre, values[6:]
    if measured.rotations is not None:
        turns = flanges[:, :3, :3].swapaxes(1, 2) @ standing[:3, :3] @ poses[:, :3, :3]
        carried[:3, :3] = _nearest_rotation(np.median(turns, axis=0))
    return standing, carried


def _nearest_rotation(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    rotation: Array = left * [1, 1, np.linalg.det(left @ right)] @ right
    return rotation


def rms(vectors: Array) -> float:
    """Of the lengths of the rows."""
    return float(np.sqrt((vectors**2).sum(axis=-1).mean()))
