"""The gantry's closed-form kinematics, for one pose or a batch."""

import math
from collections.abc import Sequence
from typing import NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import shortcuts
from .chain import DHChain, DHLink
from .closed_form import Linkage
from .inputs import Array, as_pose, as_poses, as_vector, as_vectors
from .limits import ROUNDING, as_limits, clip, unreachable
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


_Value = TypeVar("_Value")


class _ByFrame(dict[str, _Value]):
    def __missing__(self, frame: str) -> NoReturn:
        raise ValueError(f"unknown frame {frame!r}; the frames are {', '.join(self)}")


class Gantry:
    """Three linear axes that carry a Z-Y-Z wrist. Every pose is a 4x4 matrix in base_link.

    `lower` and `upper` are the joint limits in the order of JOINT_NAMES. `base` is the pose of
    dh_base in base_link, `flange_offset` the distance from wrist to flange along the wrist's z,
    and `tool` the pose of tool0 in flange.

    A wrong shape, NaN, an unknown frame or a matrix further than 1e-5 from a rotation raises
    ValueError. `frame` is "tool0", "flange" or "wrist".
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        base: ArrayLike | None = None,
        flange_offset: float = 0.0,
        tool: ArrayLike | None = None,
    ) -> None:
        self.lower, self.upper = limits = as_limits(lower, upper)
        self._lows: list[float] = self.lower.tolist()
        self._highs: list[float] = self.upper.tolist()
        self._wrist = Wrist(self._lows[3:], self._highs[3:])

        self._base = rigid_copy(base, "base")
        # The frame whose axes are those of the three slides as drawn. Seen from it, the DH table
        # is a translation by (q1, q2, q3) and the rotation Rz(q4) Ry(q5) Rz(q6).
        self.mount: Array = self._base @ _MOUNT_IN_DH_BASE
        self.mount.flags.writeable = False
        self._mount_inverse = np.linalg.inv(self.mount)

        if not math.isfinite(flange_offset):
            raise ValueError(f"flange_offset must be finite, not {flange_offset}")
        flange = np.eye(4)
        flange[2, 3] = flange_offset
        self._offsets = {
            "tool0": flange @ rigid_copy(tool, "tool"),
            "flange": flange,
            "wrist": np.eye(4),
        }
        self._inverses = _ByFrame({name: np.linalg.inv(p) for name, p in self._offsets.items()})
        self._packed = {  # as Geometry in _compiled.c
            name: b"".join(part.tobytes() for part in (self._mount_inverse, inverse, *limits))
            for name, inverse in self._inverses.items()
        }
        self._place_joints([np.eye(4)] * 6)

    def forward(self, q: ArrayLike, frame: str = "tool0") -> Array:
        """The pose of `frame`: (4, 4), or (N, 4, 4) for a batch. Limits are not checked."""
        return self._poses[frame].at(q)

    def jacobian(self, q: ArrayLike, expressed_in: str = "base") -> Array:
        """Maps joint velocities to the linear, then angular, velocity of tool0.

        The result is (6, 6), or (N, 6, 6) for a batch, in the axes of base_link or of tool0.
        """
        if expressed_in == "base":
            return self._jacobians.at(q)
        if expressed_in != "tool":
            raise ValueError(f"expressed_in must be 'base' or 'tool', not {expressed_in!r}")
        jacobian = self._jacobians.at(q)
        to_tool = self.forward(q)[..., None, :3, :3].swapaxes(-1, -2)
        halves = jacobian.reshape(*jacobian.shape[:-2], 2, 3, 6)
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

        Pass about 1e-5 for typed or single-precision poses: a roll of 3.14159 is a tilt, which
        would turn ROTZ by 90 degrees. At the singularity q4 stays at the seed's value; where q6
        would pass a limit, either q4 takes the rest or q6 unwinds by a turn. So seeding each pose
        of a path with the last solution gives a continuous turn.
        """
        tolerance = checked_tolerance(tilt_tolerance)
        packed = self._packed.get(frame)
        if packed and (solutions := shortcuts.inverse(packed, pose, seed, tolerance)) is not None:
            return solutions
        wrist_seed = (0.0, 0.0, 0.0) if seed is None else as_vector(seed, 6, "seed").tolist()[3:]
        rows = self._mount_inverse.dot(as_pose(pose, "pose")).dot(self._inverses[frame]).tolist()
        wrists = self._wrist.solutions(rows, wrist_seed, tolerance)
        position = (rows[0][3], rows[1][3], rows[2][3])
        allowed = tuple(map(clip, position, self._lows, self._highs))
        if wrists and (allowed == position or np.allclose(position, allowed, 0.0, ROUNDING)):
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
        local = self._mount_inverse @ as_poses(poses, "poses") @ self._inverses[frame]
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
        return DHChain(links, "modified", self._base, self._offsets["tool0"])

    def _place_joints(self, origins: Sequence[Array]) -> Linkage:
        linkage = Linkage(self.mount, origins)
        self._poses = _ByFrame({name: linkage.pose(pose) for name, pose in self._offsets.items()})
        self._jacobians = linkage.jacobian(self._offsets["tool0"])
        return linkage


def checked_tolerance(tilt_tolerance: float) -> float:
    if not ROUNDING <= tilt_tolerance <= 0.01:
        raise ValueError(f"tilt_tolerance must be {ROUNDING} to 0.01 rad, not {tilt_tolerance}")
    return tilt_tolerance
