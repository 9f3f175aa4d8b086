"""The gantry as measured: each joint has an origin of its own, exactly as in a URDF.

A pose is linear in the three slides, and in (1, cos, sin) of each wrist joint. So is the Jacobian.
Each is therefore one product of 30 such terms with a constant table.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..chain import DHChain
from ..gantry import Gantry, checked_tolerance
from ..inputs import Array, as_pose, as_poses, as_vector, as_vectors
from ..limits import ROUNDING, unreachable
from ..poses import rigid_copy
from .skewed_wrist import SkewedWrist

_X, _Y, _Z = np.eye(3)
_WRIST_AXES = (_Z, _Y, _Z)
# Turns the coefficients of (1, cos, sin) into those of the derivative.
_DIFFERENTIATE = np.array([[0.0, 0, 0], [0, 0, 1], [0, -1, 0]])
_WRIST_TERMS = 27
_TERMS_BEFORE = (np.s_[0, 0, 0], np.s_[:, 0, 0], np.s_[:, :, 0])


class CalibratedGantry(Gantry):
    """`origins` holds, for each joint, its pose at zero in the link before it.

    A tool within `singular_tilt` of ROTZ's axis counts as pointing down. IK then keeps ROTZ at the
    seed's value, and the tool's axis may miss by up to twice that; its position does not.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        base: ArrayLike | None = None,
        flange_offset: float = 0.0,
        tool: ArrayLike | None = None,
        *,
        origins: Sequence[ArrayLike] | Array,
    ) -> None:
        super().__init__(lower, upper, base, flange_offset, tool)
        if len(origins) != 6:
            raise ValueError(f"origins must hold six poses, not {len(origins)}")
        placed = [rigid_copy(origin, "an origin") for origin in origins]
        column, slides = self.mount, []
        for index, origin in enumerate(placed[:3]):
            column = column @ origin
            slides.append(column[:3, index])
        self._slides = np.array(slides)
        self._to_slides = np.linalg.inv(self._slides)

        # `wrist` has one axis for the terms of each joint so far, then the 4 x 4 of a pose.
        wrist, axes = column, np.zeros((3, 3, 3, 3, 3))
        for index, (origin, axis) in enumerate(zip(placed[3:], _WRIST_AXES, strict=True)):
            wrist = wrist @ origin
            # A joint's axis is constant in its own terms, and in those of the joints after it.
            axes[..., index][_TERMS_BEFORE[index]] = wrist[..., :3, :3] @ axis
            wrist = wrist[..., None, :, :] @ _turn_terms(axis)
        self._poses = {name: self._pose_table(wrist @ o.pose) for name, o in self._offsets.items()}
        self._jacobians = self._jacobian_table(wrist @ self._offsets["tool0"].pose, axes)

        self._skewed = SkewedWrist(axes[:2, :2, 0].sum(axis=(0, 1)), self.lower[3:], self.upper[3:])
        upright = self.forward(np.zeros(6), "flange")[:3, 2]
        leans = np.cross(self._skewed.axes[0], [self.mount[:3, 2], upright])
        # Both the vertical and the tool with ROTY at zero, with room for a typed angle's rounding.
        self.singular_tilt = 1.25 * float(np.linalg.norm(leans, axis=1).max()) + 1e-4

    def forward(self, q: ArrayLike, frame: str = "tool0") -> Array:
        joints = as_vectors(q, 6, "q")
        self._offset(frame)
        poses: Array = _terms(joints).dot(self._poses[frame])
        return poses.reshape(*joints.shape[:-1], 4, 4)

    def _base_jacobian(self, joints: Array) -> Array:
        jacobians: Array = _terms(joints).dot(self._jacobians)
        return jacobians.reshape(*joints.shape[:-1], 6, 6)

    def inverse(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        frame: str = "tool0",
        *,
        tilt_tolerance: float = ROUNDING,
    ) -> Array:
        start = np.zeros(6) if seed is None else as_vector(seed, 6, "seed")
        poses = as_pose(pose, "pose")[None]
        (candidates,), (distances,) = self._candidates(poses, start[None], frame, tilt_tolerance)
        found: list[Array] = []
        for index in distances.argsort(kind="stable")[: np.isfinite(distances).sum()]:
            if all(abs(candidates[index] - other).max() > 1e-6 for other in found):
                found.append(candidates[index])
        if found:
            return np.array(found).clip(self.lower, self.upper)
        excess = abs(candidates - candidates.clip(self.lower, self.upper))
        nearest = np.lexsort((excess[:, :3].sum(axis=1), excess[:, 3:].sum(axis=1)))[0]
        raise unreachable(candidates[nearest].tolist(), self._lows, self._highs)

    def inverse_batch(
        self,
        poses: ArrayLike,
        seed: ArrayLike | None = None,
        frame: str = "tool0",
        *,
        tilt_tolerance: float = ROUNDING,
    ) -> tuple[Array, NDArray[np.bool_]]:
        targets = as_poses(poses, "poses")
        seeds = np.zeros(6) if seed is None else as_vectors(seed, 6, "seed")
        if seeds.ndim == 2 and len(seeds) != len(targets):
            raise ValueError(f"there are {len(seeds)} seeds for {len(targets)} poses")
        seeds = np.broadcast_to(seeds, (len(targets), 6))
        candidates, distances = self._candidates(targets, seeds, frame, tilt_tolerance)
        rows, best = np.arange(len(targets)), distances.argmin(axis=1)
        q, reachable = candidates[rows, best], np.isfinite(distances[rows, best])
        q[~reachable] = math.nan
        return q.clip(self.lower, self.upper), reachable

    def as_chain(self) -> DHChain:
        raise ValueError("a calibrated gantry has no DH table; its URDF describes it")

    def _candidates(
        self, poses: Array, seeds: Array, frame: str, tilt_tolerance: float
    ) -> tuple[Array, Array]:
        """(N, K, 6) joint values, and their distances from the seeds: infinite out of range."""
        tolerance = checked_tolerance(tilt_tolerance)
        turns = poses[:, :3, :3] @ self.forward(np.zeros(6), frame)[:3, :3].T
        wrists = self._skewed.candidates(turns, seeds[:, 3:], tolerance, self.singular_tilt)
        q = np.concatenate([np.zeros_like(wrists), wrists], axis=-1)
        places = (_terms(q.reshape(-1, 6)) @ self._poses[frame][:, 3:12:4]).reshape(wrists.shape)
        q[..., :3] = (poses[:, None, :3, 3] - places) @ self._to_slides
        inside = (abs(q - q.clip(self.lower, self.upper)) <= ROUNDING).all(axis=-1)
        distances = np.linalg.norm(wrists - seeds[:, None, 3:], axis=-1)
        return q, np.where(inside, distances, math.inf)

    def _pose_table(self, terms: Array) -> Array:
        slides = np.zeros((3, 4, 4))
        slides[:, :3, 3] = self._slides
        return np.vstack([terms.reshape(_WRIST_TERMS, 16), slides.reshape(3, 16)])

    def _jacobian_table(self, tool: Array, axes: Array) -> Array:
        table = np.zeros((3, 3, 3, 6, 6))
        table[0, 0, 0, :3, :3] = self._slides.T
        table[..., 3:, 3:] = axes
        for joint in range(3):
            rates = np.tensordot(_DIFFERENTIATE, tool[..., :3, 3], (1, joint))
            table[..., :3, 3 + joint] = np.moveaxis(rates, 0, joint)
        return np.vstack([table.reshape(_WRIST_TERMS, 36), np.zeros((3, 36))])


def _turn_terms(axis: Array) -> Array:
    """The three matrices whose sum, weighted by (1, cos, sin), is a turn about `axis`."""
    terms = np.zeros((3, 4, 4))
    terms[0, :3, :3], terms[0, 3, 3] = np.outer(axis, axis), 1.0
    terms[1] = np.eye(4) - terms[0]
    terms[2, :3, :3] = np.cross(np.eye(3), axis)
    return terms


def _terms(joints: Array) -> Array:
    if joints.ndim == 1:
        *slides, q4, q5, q6 = joints.tolist()
        cos, sin, one = math.cos, math.sin, 1.0
        c4, s4, c5, s5, c6, s6 = cos(q4), sin(q4), cos(q5), sin(q5), cos(q6), sin(q6)
    else:
        slides, one = list(joints.T[:3]), np.ones(len(joints))  # type: ignore[assignment]
        (c4, c5, c6), (s4, s5, s6) = np.cos(joints.T[3:]), np.sin(joints.T[3:])
    terms: list[float] = []
    for first in (one, c5, s5, c4, c4 * c5, c4 * s5, s4, s4 * c5, s4 * s5):
        terms += first, first * c6, first * s6
    return np.array(terms + slides).T
