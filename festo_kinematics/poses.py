"""Conversions between 4x4 poses and the forms in which ROS and URDF state them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .inputs import Array, as_pose, as_vector


def pose_from_xyz_rpy(xyz: ArrayLike, rpy: ArrayLike) -> Array:
    """The pose of a URDF origin: roll, pitch and yaw about the fixed x, y and z axes."""
    x, y, z = as_vector(xyz, 3, "xyz").tolist()
    angles = as_vector(rpy, 3, "rpy").tolist()
    cr, cp, cy = map(math.cos, angles)
    sr, sp, sy = map(math.sin, angles)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, x],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, y],
            [-sp, cp * sr, cp * cr, z],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def xyz_rpy_of(pose: Array) -> tuple[list[float], list[float]]:
    """The inverse of pose_from_xyz_rpy."""
    level = math.hypot(pose[0, 0], pose[1, 0])
    yaw = math.atan2(pose[1, 0], pose[0, 0]) if level > 1e-9 else 0.0
    sideways = pose[1, :3] * math.cos(yaw) - pose[0, :3] * math.sin(yaw)
    rpy = [math.atan2(-sideways[2], sideways[1]), math.atan2(-pose[2, 0], level), yaw]
    return pose[:3, 3].tolist(), rpy


def pose_from_quaternion(xyz: ArrayLike, xyzw: ArrayLike) -> Array:
    """The pose for a position and a quaternion, which need not be of unit length."""
    position = as_vector(xyz, 3, "xyz").tolist()
    quaternion = as_vector(xyzw, 4, "quaternion").tolist()
    length = math.hypot(*quaternion)
    if not 1e-12 < length < math.inf:
        raise ValueError(
            f"quaternion {quaternion} is zero or cannot be normalised; no rotation is [0, 0, 0, 1]"
        )
    x, y, z, w = (part / length for part in quaternion)
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), position[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), position[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), position[2]],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def quaternion_of(pose: ArrayLike) -> Array:
    """The unit quaternion (x, y, z, w) of a pose's rotation, with w >= 0."""
    (r00, r01, r02), (r10, r11, r12), (r20, r21, r22) = as_pose(pose, "pose")[:3, :3].tolist()
    # Row i is the quaternion times four times its own part i. The row of the largest part is the
    # accurate one, which matters here: with the tool down, w is zero.
    multiples = (
        (1 + r00 - r11 - r22, r01 + r10, r02 + r20, r21 - r12),
        (r01 + r10, 1 - r00 + r11 - r22, r12 + r21, r02 - r20),
        (r02 + r20, r12 + r21, 1 - r00 - r11 + r22, r10 - r01),
        (r21 - r12, r02 - r20, r10 - r01, 1 + r00 + r11 + r22),
    )
    best = multiples[max(range(4), key=lambda part: multiples[part][part])]
    scale = math.copysign(math.hypot(*best), best[3])
    return np.array([part / scale for part in best])


def rotation_vector_of(pose: ArrayLike) -> Array:
    """The axis of a pose's rotation times its angle, which is at most a half turn."""
    *vector, scalar = quaternion_of(pose).tolist()
    sine = math.hypot(*vector)
    scale = 2 * math.atan2(sine, scalar) / sine if sine else 0.0
    return np.array([scale * part for part in vector])


def pose_error(target: Array, pose: Array) -> Array:
    """The translation and the rotation vector from `pose` to `target`, in the base's axes."""
    turn = rotation_vector_of(target @ np.linalg.inv(pose))
    return np.concatenate([target[:3, 3] - pose[:3, 3], turn])


def rigid_copy(pose: ArrayLike | None, name: str) -> Array:
    """A read-only copy with an exactly orthonormal rotation; the identity for None."""
    given = np.eye(4) if pose is None else as_pose(pose, name)
    rigid = pose_from_quaternion(given[:3, 3], quaternion_of(given))
    rigid.flags.writeable = False
    return rigid
