"""What a path is made of. Each move starts where the one before it ends."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import Array, as_pose, as_poses, as_vector, as_vectors
from ..poses import rigid_copy
from .tolerances import MOST_POINTS

_SLOWEST_TOOL_SPEED = 1e-6
# In metres or radians. Far outside any gantry, and far below where squares overflow.
_LARGEST = 1e4


@dataclass(frozen=True, eq=False)
class _Move:
    """`frame` is "base", "tool" (as the move starts) or a work frame's pose in base_link.

    A `relative` target is a shift along the frame's axes, and a turn about them at the tool.
    `blend` is how far before its end the move may start to merge into the next one.
    """

    _: KW_ONLY
    frame: Literal["base", "tool"] | ArrayLike = "base"
    relative: bool = False
    blend: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.frame, str):
            object.__setattr__(self, "frame", _bounded(rigid_copy(self.frame, "frame"), "frame"))
        elif self.frame not in ("base", "tool"):
            raise ValueError(f"frame must be 'base', 'tool' or a pose, not {self.frame!r}")
        if not 0.0 <= self.blend < math.inf:
            raise ValueError(f"blend must be finite and not negative, not {self.blend}")

    def _check_target(self, name: str) -> None:
        given = getattr(self, name)
        target = as_pose(given, name) if np.ndim(given) == 2 else as_vector(given, 3, name)
        object.__setattr__(self, name, _bounded(target, name))


@dataclass(frozen=True, eq=False)
class _ToolMove(_Move):
    """`speed` replaces the plan's tool speed for this move."""

    _: KW_ONLY
    speed: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.speed is not None:
            check_tool_speed(self.speed, "speed")


@dataclass(frozen=True, eq=False)
class PointToPoint(_Move):
    """A straight line in joint space, to a `target` of the tool or to `joints`."""

    target: ArrayLike | None = None
    _: KW_ONLY
    joints: ArrayLike | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.target is None) == (self.joints is None):
            raise ValueError("give either a target (a position or a pose) or joints=")
        if self.joints is None:
            self._check_target("target")
        elif not (isinstance(self.frame, str) and self.frame == "base"):
            raise ValueError("joints have no frame")
        else:
            joints = _bounded(as_vector(self.joints, 6, "joints"), "joints")
            object.__setattr__(self, "joints", joints)


@dataclass(frozen=True, eq=False)
class Line(_ToolMove):
    """To a 4x4 pose, turning the shorter way, or to a position without turning."""

    target: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_target("target")


@dataclass(frozen=True, eq=False)
class Arc(_ToolMove):
    """A circular arc through `via`. Where that is a pose, the tool takes its orientation too."""

    via: ArrayLike
    target: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_target("via")
        self._check_target("target")


@dataclass(frozen=True, eq=False)
class Spline(_ToolMove):
    """A cubic spline through (N, 3) positions or (N, 4, 4) poses."""

    points: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        shape = np.shape(self.points)
        if not shape or not 1 <= shape[0] <= MOST_POINTS:
            raise ValueError(f"points must hold 1 to {MOST_POINTS} points, but has shape {shape}")
        if len(shape) == 3:
            points = as_poses(self.points, "points")
        else:
            points = np.atleast_2d(as_vectors(self.points, 3, "points"))
        object.__setattr__(self, "points", _bounded(points, "points"))


Move: TypeAlias = PointToPoint | Line | Arc | Spline


def check_tool_speed(speed: float, name: str) -> float:
    if not _SLOWEST_TOOL_SPEED <= speed < math.inf:
        raise ValueError(
            f"{name} must be finite and at least {_SLOWEST_TOOL_SPEED} m/s, not {speed}"
        )
    return speed


def in_base(move: Move, targets: ArrayLike, start: Array) -> Array:
    """(N, 3) positions or (N, 4, 4) poses of a move that begins at `start`, as poses."""
    given = np.asarray(targets)
    if isinstance(move.frame, str):
        frame = start if move.frame == "tool" else np.eye(4)
    else:
        frame = np.asarray(move.frame)
    axes = frame[:3, :3]
    poses = np.repeat(start[None], len(given), axis=0)
    origin = start[:3, 3] if move.relative else frame[:3, 3]
    poses[:, :3, 3] = origin + (given if given.ndim == 2 else given[:, :3, 3]) @ axes.T
    if given.ndim == 3:
        poses[:, :3, :3] = axes @ given[:, :3, :3]
        if move.relative:
            poses[:, :3, :3] = poses[:, :3, :3] @ axes.T @ start[:3, :3]
    return poses


def _bounded(values: Array, name: str) -> Array:
    """A copy, so that a caller may reuse its array for the next move."""
    if abs(values).max() > _LARGEST:
        raise ValueError(f"{name} holds {abs(values).max():g}; the units are metres and radians")
    return values.copy()
