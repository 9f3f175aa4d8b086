"""The few operations on 4x4 poses that vision and hand-eye calibration need."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from festo_driver.config import Pose
from festo_kinematics.poses import xyz_rpy_of

Array = NDArray[np.float64]


def pose_of(shift: ArrayLike, turn: ArrayLike) -> Array:
    """`turn` is a rotation vector."""
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_rotvec(np.ravel(turn)).as_matrix()
    pose[:3, 3] = np.ravel(shift)
    return pose


def turn_of(pose: Array) -> Array:
    return np.asarray(Rotation.from_matrix(pose[:3, :3]).as_rotvec())


def inverse(pose: Array) -> Array:
    return np.asarray(np.linalg.inv(pose), float)


def moved(pose: Array, points: Array) -> Array:
    return points @ pose[:3, :3].T + pose[:3, 3]


def as_setting(pose: Array) -> Pose:
    xyz, rpy = np.round(xyz_rpy_of(pose), 7).tolist()
    return Pose(xyz=xyz, rpy=rpy)
