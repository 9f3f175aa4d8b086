"""The gantry with a tool, as planning sees it: only through the model's public methods.

The wrist is treated as an ideal Z-Y-Z one, whose axes are read from the model's Jacobian. Where a
calibrated model differs from that, Newton steps on the model itself make up the difference.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..gantry import Gantry
from ..inputs import Array
from ..poses import pose_from_xyz_rpy, rigid_copy
from .hermite import Mask
from .tolerances import LEVER

# In radians. Covers a roll typed as 3.1416, and a few encoder counts of ROTY.
_SINGULAR_TILT = 1e-4
_WIDEST_IK_TOLERANCE = 0.01
_NEWTON_STEPS = 6
# Damping of those steps, in singular tilts: nearer to the vertical they must not swing ROTZ.
_DAMPING = 3.0


class Robot:
    """`tool` is the pose in tool0 of the point that follows the path."""

    def __init__(self, gantry: Gantry, tool: ArrayLike | None) -> None:
        self.gantry, self.tool = gantry, rigid_copy(tool, "tool")
        self.singular_tilt = max(_SINGULAR_TILT, getattr(gantry, "singular_tilt", 0.0))

        home = np.append((gantry.lower[:3] + gantry.upper[:3]) / 2, np.zeros(3))
        jacobian, pose = gantry.jacobian(home), self.poses(home)
        self._home = home[:3]
        self._to_slides = np.linalg.inv(jacobian[:3, :3]).T
        rotz, roty, rotx = jacobian[3:, 3:].T
        self._mount = _axes(rotz, roty)
        self._to_wrist = pose[:3, :3].T @ _axes(rotx, roty)
        self._roty_at_vertical = -math.asin(float(rotx @ self._mount[:, 0]))

        reach = math.dist(pose[:3, 3], gantry.forward(home, "wrist")[:3, 3])
        self.weights = np.array([1.0, 1.0, 1.0, *[max(reach, LEVER)] * 3])

        probes = np.linspace(gantry.lower, gantry.upper, 6)
        ideal = [_zyz(a, b - self._roty_at_vertical, c) for a, b, c in probes[:, 3:]]
        actual = self._mount.T @ self.poses(probes)[:, :3, :3] @ self._to_wrist
        self._is_ideal = bool(abs(actual - ideal).max() < 1e-9)

    def is_singular(self, lean: Array) -> Mask:
        """Whether the tool counts as pointing down, so that ROTZ is free."""
        return np.hypot(lean[..., 0], lean[..., 1]) <= self.singular_tilt

    def poses(self, q: Array) -> Array:
        return self.gantry.forward(q) @ self.tool

    def lean_and_sum(self, rotations: Array) -> tuple[Array, Array]:
        """The axis of ROTX in a frame whose z is the axis of ROTZ, and q4 + q6 up to full turns."""
        local = self._mount.T @ rotations @ self._to_wrist
        sines, cosines = local[:, 1, 0] - local[:, 0, 1], local[:, 0, 0] + local[:, 1, 1]
        return local[:, :, 2], np.arctan2(sines, cosines)

    def wrist_angles(self, lean: Array, sums: Array, rotz: Array) -> Array:
        """The angles that come nearest to the lean with ROTZ as given."""
        tilt = np.arctan2(lean[:, 0] * np.cos(rotz) + lean[:, 1] * np.sin(rotz), lean[:, 2])
        return np.column_stack([rotz, tilt + self._roty_at_vertical, sums - rotz])

    def solutions(self, pose: Array, seed: Array) -> list[Array]:
        """The joint values for a pose, nearest the seed first. Raises Unreachable."""
        target = rigid_copy(pose @ np.linalg.inv(self.tool), "pose")
        if not self.is_singular(self.lean_and_sum(pose[None, :3, :3])[0])[0]:
            return list(self.gantry.inverse(target, seed))
        tolerance = min(self.singular_tilt, _WIDEST_IK_TOLERANCE)
        wrists = self.gantry.inverse(target, seed, tilt_tolerance=tolerance)[:, 3:]
        placed = self.placed(wrists, pose[None, :3, 3])
        return list(placed.clip(self.gantry.lower, self.gantry.upper))

    def placed(self, wrists: Array, positions: Array) -> Array:
        """Joint values with the given wrist angles that put the tool at the positions."""
        q = np.empty((len(wrists), 6))
        q[:, :3], q[:, 3:] = self._home, wrists
        for _ in range(_NEWTON_STEPS):
            errors = positions - self.poses(q)[:, :3, 3]
            if abs(errors).max() < 1e-13:
                break
            q[:, :3] += errors @ self._to_slides
        return q

    def aimed(self, q: Array, rotations: Array, fade: Array, hold_rotz: bool) -> Array:
        """Wrist angles that give the rotations on the real model, where `q` does on the ideal one.

        The first row is left as it is: its error is allowed for in proportion to `fade`.
        """
        q = q.copy()
        first = 4 if hold_rotz else 3
        damping = (_DAMPING * self.singular_tilt) ** 2 * np.eye(6 - first)
        # Always the same number of steps, so that the result is smooth along the path.
        for _ in range(0 if self._is_ideal else _NEWTON_STEPS):
            from scipy.spatial.transform import Rotation

            misses = rotations @ self.poses(q)[:, :3, :3].swapaxes(1, 2)
            errors = Rotation.from_matrix(misses).as_rotvec()
            errors -= fade[:, None] * errors[0]
            axes = self.gantry.jacobian(q)[:, 3:, first:].swapaxes(1, 2)
            normal = axes @ axes.swapaxes(1, 2) + damping
            q[:, first:] += np.linalg.solve(normal, axes @ errors[:, :, None])[:, :, 0]
        return q[:, 3:]


def _zyz(first: float, tilt: float, last: float) -> Array:
    turns = (pose_from_xyz_rpy((0, 0, 0), rpy) for rpy in ((0, tilt, first), (0, 0, last)))
    return np.asarray(np.matmul(*turns)[:3, :3])


def _axes(z: Array, near_y: Array) -> Array:
    x = np.cross(near_y, z)
    x /= np.linalg.norm(x)
    return np.column_stack([x, np.cross(z, x), z])
