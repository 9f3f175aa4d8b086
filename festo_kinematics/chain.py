"""Any serial arm given by a Denavit-Hartenberg table: FK, Jacobian and numerical IK."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .inputs import Array, as_pose, as_vector, as_vectors
from .limits import Unreachable
from .poses import pose_error, rigid_copy

_MAX_STEPS = 500
_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-14
# Past this, steps have shrunk to nothing: the search sits in a local minimum.
_MOST_DAMPING = 1e8


@dataclass(frozen=True, kw_only=True)
class DHLink:
    """One row of a DH table. The joint's value adds to `d` if prismatic, else to `theta`."""

    alpha: float = 0.0
    a: float = 0.0
    theta: float = 0.0
    d: float = 0.0
    prismatic: bool = False
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        as_vector((self.alpha, self.a, self.theta, self.d), 4, "(alpha, a, theta, d)")
        if not self.lower <= self.upper:
            raise ValueError(f"the limits {self.lower} and {self.upper} do not form a range")


class DHChain:
    """A serial chain. `base` is the pose of frame 0, `tool` the tool's pose in the last frame.

    A "standard" link is Rz(theta) Tz(d) Tx(a) Rx(alpha). A "modified" (Craig) link is
    Rx(alpha) Tx(a) Rz(theta) Tz(d).
    """

    def __init__(
        self,
        links: Sequence[DHLink],
        convention: Literal["standard", "modified"],
        base: ArrayLike | None = None,
        tool: ArrayLike | None = None,
    ) -> None:
        if convention not in ("standard", "modified"):
            raise ValueError(f"convention must be 'standard' or 'modified', not {convention!r}")
        if not links:
            raise ValueError("a chain needs at least one link")
        self.links = tuple(links)
        self.convention = convention
        self.base, self.tool = rigid_copy(base, "base"), rigid_copy(tool, "tool")
        self.lower = np.array([link.lower for link in links], dtype=np.float64)
        self.upper = np.array([link.upper for link in links], dtype=np.float64)

        # Both conventions alternate screws about x and z. They differ in which comes first.
        normals = [_screw(0, link.alpha, link.a) for link in links]
        fixed = [*normals, np.eye(4)] if convention == "modified" else [np.eye(4), *normals]
        self._before_joints = [self.base @ fixed[0], *fixed[1:-1]]
        self._after_last_joint = fixed[-1] @ self.tool

    def forward(self, q: ArrayLike) -> Array:
        """The tool's pose: (4, 4), or (N, 4, 4) for a batch."""
        return self._frames(as_vectors(q, len(self.links), "q"))[-1]

    def jacobian(self, q: ArrayLike) -> Array:
        """The tool's Jacobian in the base's axes, linear rows first: (6, n) or (N, 6, n)."""
        *joint_frames, tool = self._frames(as_vectors(q, len(self.links), "q"))
        jacobian = np.zeros((*tool.shape[:-2], 6, len(self.links)))
        for column, (link, frame) in enumerate(zip(self.links, joint_frames, strict=True)):
            axis = frame[..., :3, 2]
            if link.prismatic:
                jacobian[..., :3, column] = axis
            else:
                jacobian[..., :3, column] = np.cross(axis, tool[..., :3, 3] - frame[..., :3, 3])
                jacobian[..., 3:, column] = axis
        return jacobian

    def inverse(
        self,
        pose: ArrayLike,
        seed: ArrayLike,
        *,
        position_only: bool = False,
        tolerance: float = 1e-10,
    ) -> Array:
        """One solution within the limits, by damped least squares from `seed`.

        `tolerance` bounds the norm of the error in metres and radians. The search is local, so
        after Unreachable another seed may still succeed.
        """
        if not 0.0 < tolerance < math.inf:
            raise ValueError(f"tolerance must be positive and finite, not {tolerance}")
        target = rigid_copy(as_pose(pose, "pose"), "pose")
        rows = 3 if position_only else 6
        q = as_vector(seed, len(self.links), "seed").clip(self.lower, self.upper)
        error = pose_error(target, self.forward(q))[:rows]
        damping = _FIRST_DAMPING
        for _ in range(_MAX_STEPS):
            if np.linalg.norm(error) <= tolerance or damping > _MOST_DAMPING:
                break
            trial = self._step(q, error, damping)
            trial_error = pose_error(target, self.forward(trial))[:rows]
            if trial_error @ trial_error < error @ error:
                q, error, damping = trial, trial_error, max(damping / 5, _LEAST_DAMPING)
            else:
                damping *= 4
        if np.linalg.norm(error) <= tolerance:
            return q
        miss = f"{np.linalg.norm(error[:3]) * 1000:.4g} mm"
        if not position_only:
            miss += f" and {math.degrees(np.linalg.norm(error[3:])):.4g} degrees"
        raise Unreachable(f"no solution found from this seed: the search ended {miss} away")

    def _step(self, q: Array, error: Array, damping: float) -> Array:
        jacobian = self.jacobian(q)[: len(error)]
        # A joint that presses on a limit is left out, so that the others take over its share.
        downhill = jacobian.T @ error
        blocked = ((q <= self.lower) & (downhill < 0)) | ((q >= self.upper) & (downhill > 0))
        jacobian[:, blocked] = 0.0
        left, gains, right = np.linalg.svd(jacobian, full_matrices=False)
        step: Array = right.T @ (gains / (gains**2 + damping) * (left.T @ error))
        return (q + step).clip(self.lower, self.upper)

    def _frames(self, q: Array) -> list[Array]:
        """For each joint a frame whose z is its axis, and last the tool's pose."""
        frames = []
        pose: Array = np.eye(4)
        for link, before, value in zip(self.links, self._before_joints, q.T, strict=True):
            turn, slide = (0.0, value) if link.prismatic else (value, 0.0)
            pose = pose @ before @ _screw(2, link.theta + turn, link.d + slide)
            frames.append(pose)
        return [*frames, pose @ self._after_last_joint]


def _screw(axis: int, angle: Array | float, distance: Array | float) -> Array:
    """A turn about a coordinate axis with a slide along it, or a batch of them."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    screw = np.zeros((*np.broadcast(angle, distance).shape, 4, 4))
    screw[..., axis, axis] = screw[..., 3, 3] = 1.0
    screw[..., first, first] = screw[..., second, second] = np.cos(angle)
    screw[..., second, first] = np.sin(angle)
    screw[..., first, second] = -screw[..., second, first]
    screw[..., axis, 3] = distance
    return screw
