"""The gantry's closed-form kinematics, for one pose or a batch."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .chain import DHChain, DHLink
from .closed_form import Entries, base_jacobian, offset_pose, wrist_pose
from .inputs import Array, as_pose, as_poses, as_vector, as_vectors
from .limits import ROUNDING, as_limits, unreachable
from .poses import rigid_copy
from .wrist import Wrist

_QUARTER = math.pi / 2
# Modified DH, as (alpha, theta, prismatic). Every a and every fixed d is zero.
_DH_TABLE = (
    (_QUARTER, _QUARTER, True),
    (_QUARTER, _QUARTER, True),
    (_QUARTER, 0.0, True),
    (0.0, 0.0, False),
    (-_QUARTER, 0.0, False),
    (_QUARTER, 0.0, False),
)
_MOUNT_IN_DH_BASE = np.array([[0.0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])


class _Offset(NamedTuple):
    """A frame's pose in `wrist`, in each of the forms that the fast paths need."""

    pose: Array
    inverse: Array
    shift: Entries
    turn: Entries | None

    @classmethod
    def of(cls, pose: Array) -> "_Offset":
        rotation = pose[:3, :3]
        turn = None if np.array_equal(rotation, np.eye(3)) else tuple(rotation.ravel().tolist())
        inverse = np.linalg.inv(pose).astype(np.float64)
        return cls(pose, inverse, tuple(pose[:3, 3].tolist()), turn)


class Gantry:
    """Three linear axes that carry a Z-Y-Z wrist. Every pose is a 4x4 matrix in base_link.

    `lower` and `upper` are the joint limits in the order of JOINT_NAMES. `base` is the pose of
    dh_base in base_link, `flange_offset` the distance from wrist to flange along the wrist's z,
    and `tool` the pose of tool0 in flange.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        base: ArrayLike | None = None,
        flange_offset: float = 0.0,
        tool: ArrayLike | None = None,
    ) -> None:
        self.lower, self.upper = as_limits(lower, upper)
        self._lows: list[float] = self.lower.tolist()
        self._highs: list[float] = self.upper.tolist()
        self._wrist = Wrist(self._lows[3:], self._highs[3:])

        self._base = rigid_copy(base, "base")
        # The frame whose axes are those of the three slides as drawn.
        self.mount: Array = self._base @ _MOUNT_IN_DH_BASE
        self.mount.flags.writeable = False
        self._mount: Entries = tuple(self.mount[:3].ravel().tolist())
        self._mount_inverse = np.linalg.inv(self.mount)

        if not math.isfinite(flange_offset):
            raise ValueError(f"flange_offset must be finite, not {flange_offset}")
        flange = np.eye(4)
        flange[2, 3] = flange_offset
        self._offsets = {
            "tool0": _Offset.of(flange @ rigid_copy(tool, "tool")),
            "flange": _Offset.of(flange),
            "wrist": _Offset.of(np.eye(4)),
        }

    def forward(self, q: ArrayLike, frame: str = "tool0") -> Array:
        """The pose of `frame`: (4, 4), or (N, 4, 4) for a batch. Limits are not checked."""
        joints = as_vectors(q, 6, "q")
        _, _, shift, turn = self._offset(frame)
        if joints.ndim == 1:
            entries = offset_pose(wrist_pose(self._mount, joints.tolist(), math), shift, turn)
            return np.fromiter(entries, np.float64, 16).reshape(4, 4)
        entries = offset_pose(wrist_pose(self._mount, _columns(joints), np), shift, turn)
        return _matrices(entries, len(joints), 4)

    def jacobian(self, q: ArrayLike, expressed_in: str = "base") -> Array:
        """Maps joint velocities to the linear, then angular, velocity of tool0.

        The result is (6, 6), or (N, 6, 6) for a batch, in the axes of base_link or of tool0.
        """
        if expressed_in not in ("base", "tool"):
            raise ValueError(f"expressed_in must be 'base' or 'tool', not {expressed_in!r}")
        joints = as_vectors(q, 6, "q")
        jacobian = self._base_jacobian(joints)
        if expressed_in == "base":
            return jacobian
        to_tool = self.forward(joints)[..., None, :3, :3].swapaxes(-1, -2)
        halves = jacobian.reshape(*joints.shape[:-1], 2, 3, 6)
        return (to_tool @ halves).reshape(jacobian.shape)

    def inverse(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        frame: str = "tool0",
        *,
        tilt_tolerance: float = ROUNDING,
    ) -> Array:
        """Every solution within the limits, as (K, 6), nearest the seed (default zero) first.

        The tool's axis may miss by `tilt_tolerance` radians where that lets q4 stay at the seed's
        value or within its limits. Raises Unreachable if there is no solution.
        """
        tolerance = checked_tolerance(tilt_tolerance)
        wrist_seed = (0.0, 0.0, 0.0) if seed is None else as_vector(seed, 6, "seed").tolist()[3:]
        rows = (
            self._mount_inverse.dot(as_pose(pose, "pose")).dot(self._offset(frame).inverse).tolist()
        )
        wrists = self._wrist.solutions(rows, wrist_seed, tolerance)
        position = (rows[0][3], rows[1][3], rows[2][3])
        allowed = tuple(map(min, map(max, position, self._lows), self._highs))
        if wrists and all(abs(position[axis] - allowed[axis]) <= ROUNDING for axis in range(3)):
            return np.array([allowed + angles for angles in wrists])
        angles = wrists[0] if wrists else self._wrist.nearest_miss(rows, tolerance)
        raise unreachable(position + angles, self._lows, self._highs)

    def inverse_batch(
        self,
        poses: ArrayLike,
        seed: ArrayLike | None = None,
        frame: str = "tool0",
        *,
        tilt_tolerance: float = ROUNDING,
    ) -> tuple[Array, NDArray[np.bool_]]:
        """The first solution of `inverse` for each of N poses, and which poses have one.

        `seed` is one seed for all poses, or one for each. The row of an unreachable pose is NaN.
        """
        tolerance = checked_tolerance(tilt_tolerance)
        local = self._mount_inverse @ as_poses(poses, "poses") @ self._offset(frame).inverse
        seeds = np.zeros(6) if seed is None else as_vectors(seed, 6, "seed")
        if seeds.ndim == 2 and len(seeds) != len(local):
            raise ValueError(f"there are {len(seeds)} seeds for {len(local)} poses")
        wrist_seeds = np.broadcast_to(seeds[..., 3:], (len(local), 3))
        angles = self._wrist.nearest_solutions(local[:, :3, :3], wrist_seeds, tolerance)
        exact = np.hstack([local[:, :3, 3], angles])
        q = exact.clip(self.lower, self.upper)
        reachable = np.asarray((abs(q - exact) <= ROUNDING).all(axis=1))
        q[~reachable] = math.nan
        return q, reachable

    def as_chain(self) -> DHChain:
        """The same robot, from base_link to tool0, as a general DH chain."""
        links = [
            DHLink(alpha=alpha, theta=theta, prismatic=prismatic, lower=low, upper=high)
            for (alpha, theta, prismatic), low, high in zip(
                _DH_TABLE, self._lows, self._highs, strict=True
            )
        ]
        return DHChain(links, "modified", self._base, self._offsets["tool0"].pose)

    def _base_jacobian(self, joints: Array) -> Array:
        shift = self._offsets["tool0"].shift
        if joints.ndim == 1:
            entries = base_jacobian(self._mount, joints.tolist(), shift, math)
            return np.fromiter(entries, np.float64, 36).reshape(6, 6)
        return _matrices(base_jacobian(self._mount, _columns(joints), shift, np), len(joints), 6)

    def _offset(self, frame: str) -> _Offset:
        try:
            return self._offsets[frame]
        except KeyError:
            known = ", ".join(self._offsets)
            raise ValueError(f"unknown frame {frame!r}; the frames are {known}") from None


def checked_tolerance(tilt_tolerance: float) -> float:
    if not ROUNDING <= tilt_tolerance <= 0.01:
        raise ValueError(f"tilt_tolerance must be {ROUNDING} to 0.01 rad, not {tilt_tolerance}")
    return tilt_tolerance


def _columns(joints: Array) -> list[Array]:
    return list(np.ascontiguousarray(joints.T))


def _matrices(entries: Entries, count: int, size: int) -> Array:
    """`count` square matrices from their entries, each a constant or an array of `count` values."""
    # Filled entry by entry and returned as a view: a strided fill would cost more than the maths.
    matrices = np.empty((size * size, count))
    for row, entry in zip(matrices, entries, strict=True):
        row[:] = entry
    return matrices.T.reshape(count, size, size)
