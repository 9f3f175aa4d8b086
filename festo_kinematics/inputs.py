"""Turns what callers pass into float arrays, or says what is wrong with it."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]

# A float for one pose, an array for a batch. A formula written in plain arithmetic serves both,
# and on floats it is several times faster than NumPy is on small arrays.
Value: TypeAlias = Any

# Admits a matrix printed to six decimals.
_RIGID_TOLERANCE = 1e-5


def as_vector(values: ArrayLike, size: int, name: str) -> Array:
    """Exactly `size` finite numbers."""
    vector = _as_floats(values, name)
    if vector.shape != (size,):
        raise ValueError(f"{name} must have shape ({size},), not {vector.shape}")
    if not _all_finite(vector.tolist()):
        raise ValueError(f"{name} must be finite, not {vector.tolist()}")
    return vector


def as_vectors(values: ArrayLike, size: int, name: str) -> Array:
    """One vector of `size` finite numbers, or a batch with one in each row."""
    vectors = _as_floats(values, name)
    if vectors.shape == (size,) and math.isfinite(sum(vectors.tolist())):
        return vectors
    if vectors.ndim not in (1, 2) or vectors.shape[-1] != size:
        raise ValueError(f"{name} must have shape ({size},) or (N, {size}), not {vectors.shape}")
    finite = np.isfinite(vectors)
    if not finite.all():
        index = np.argwhere(~finite)[0].tolist()
        raise ValueError(f"{name} must be finite, but {name}{index} is {vectors[tuple(index)]}")
    return vectors


def as_pose(values: ArrayLike, name: str) -> Array:
    """A 4x4 rigid transform."""
    pose = _as_floats(values, name)
    if pose.shape != (4, 4):
        raise ValueError(f"{name} must have shape (4, 4), not {pose.shape}")
    entries = pose.ravel().tolist()
    if not _all_finite(entries):
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    if not _last_row_defect(entries) <= _RIGID_TOLERANCE:
        raise ValueError(f"the last row of {name} must be [0, 0, 0, 1], not {entries[12:]}")
    if not _rotation_defect(entries) <= _RIGID_TOLERANCE:
        raise ValueError(
            f"the upper left 3x3 of {name} is not a rotation: "
            "its columns must be of unit length, at right angles and right-handed"
        )
    return pose


def as_poses(values: ArrayLike, name: str) -> Array:
    """A batch of 4x4 rigid transforms."""
    poses = _as_floats(values, name)
    if poses.ndim != 3 or poses.shape[1:] != (4, 4):
        raise ValueError(f"{name} must have shape (N, 4, 4), not {poses.shape}")
    entries = np.ascontiguousarray(poses.reshape(-1, 16).T)
    with np.errstate(invalid="ignore", over="ignore"):
        defect = np.maximum(_rotation_defect(list(entries)), _last_row_defect(list(entries)))
    valid = (defect <= _RIGID_TOLERANCE) & np.isfinite(entries).all(axis=0)
    for index in np.flatnonzero(~valid):
        as_pose(poses[index], f"{name}[{index}]")  # Raises, with the reason.
    return poses


def _all_finite(values: list[float]) -> bool:
    return math.isfinite(sum(values)) or all(map(math.isfinite, values))


def _as_floats(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def _last_row_defect(entries: Sequence[Value]) -> Value:
    return abs(entries[12]) + abs(entries[13]) + abs(entries[14]) + abs(entries[15] - 1.0)


def _rotation_defect(entries: Sequence[Value]) -> Value:
    """Zero if the columns x and y are orthonormal and z is their cross product."""
    x0, y0, z0, _, x1, y1, z1, _, x2, y2, z2, _ = entries[:12]
    return (
        abs(x0 * x0 + x1 * x1 + x2 * x2 - 1.0)
        + abs(y0 * y0 + y1 * y1 + y2 * y2 - 1.0)
        + abs(x0 * y0 + x1 * y1 + x2 * y2)
        + abs(x1 * y2 - x2 * y1 - z0)
        + abs(x2 * y0 - x0 * y2 - z1)
        + abs(x0 * y1 - x1 * y0 - z2)
    )
