"""The pieces of a path as users give them: poses, tools and frames may still be names."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

# A position, a 4 x 4 pose, or the name of a taught pose.
Target: TypeAlias = ArrayLike | str
# In m/s, or as a function of the distance that the tool has travelled.
ToolSpeed: TypeAlias = float | Callable[[float], float] | None
# Of a route, in metres, unless another is asked for.
CLEARANCE = 0.02
BASE_FRAMES = ("", "base", "base_link")


@dataclass(frozen=True, eq=False)
class _Segment:
    """`frame` is "base", "tool" (as the segment starts) a taught frame or any TF frame.

    A `relative` target is a shift along the frame's axes, and a turn about them at the tool.
    `blend` is how far before its end the segment may merge into the next.
    """

    _: KW_ONLY
    frame: str = "base"
    relative: bool = False
    blend: float = 0.0


@dataclass(frozen=True, eq=False)
class PointToPoint(_Segment):
    """All joints start and finish together. A `trapezoid` has no jerk limit, and stands alone."""

    target: Target | None = None
    _: KW_ONLY
    joints: ArrayLike | None = None
    trapezoid: bool = False


@dataclass(frozen=True, eq=False)
class Routed(PointToPoint):
    """To the same place, round the obstacles. No message carries it: clients plan routes first."""

    _: KW_ONLY
    clearance: float = CLEARANCE


@dataclass(frozen=True, eq=False)
class _ToolSegment(_Segment):
    _: KW_ONLY
    tool_speed: float | None = None


@dataclass(frozen=True, eq=False)
class Line(_ToolSegment):
    target: Target


@dataclass(frozen=True, eq=False)
class Arc(_ToolSegment):
    via: Target
    target: Target


@dataclass(frozen=True, eq=False)
class Spline(_ToolSegment):
    """Through (N, 3) positions or (N, 4, 4) poses."""

    points: ArrayLike


Segment: TypeAlias = PointToPoint | Line | Arc | Spline


@dataclass(frozen=True)
class Options:
    """`speed` is a share of the planning limits, and of the tool speed."""

    tool: str = "tool0"
    speed: float = 1.0
    tool_speed: ToolSpeed = None
    may_slow: bool = False


@dataclass(frozen=True)
class PlanOptions:
    """Options as they can be sent: the fields of festo_gantry/PlanOptions."""

    tool: str = "tool0"
    speed: float = 1.0
    tool_speed: float = 0.0
    may_slow: bool = False
    profile_distances: Sequence[float] = ()
    profile_speeds: Sequence[float] = ()
    plan_only: bool = False
