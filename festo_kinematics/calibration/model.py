"""The gantry as measured: each joint has an origin of its own, exactly as in a URDF."""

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
        linkage = self._place_joints([rigid_copy(origin, "an origin") for origin in origins])
        self._to_slides = np.linalg.inv(linkage.slides)
        self._skewed = SkewedWrist(linkage.wrist_axes, self.lower[3:], self.upper[3:])
        upright = self.forward(np.zeros(6), "flange")[:3, 2]
        leans = np.cross(self._skewed.axes[0], [self.mount[:3, 2], upright])
        # Both the vertical and the tool with ROTY at zero, with room for a typed angle's rounding.
        self.singular_tilt = 1.25 * float(np.linalg.norm(leans, axis=1).max()) + 1e-4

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
        places = self.forward(q.reshape(-1, 6), frame)[:, :3, 3].reshape(wrists.shape)
        q[..., :3] = (poses[:, None, :3, 3] - places) @ self._to_slides
        inside = (abs(q - q.clip(self.lower, self.upper)) <= ROUNDING).all(axis=-1)
        distances = np.linalg.norm(wrists - seeds[:, None, 3:], axis=-1)
        return q, np.where(inside, distances, math.inf)
