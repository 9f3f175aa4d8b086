"""The gantry's joint ranges, and what to say when a pose lies outside them."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from .inputs import Array, as_vector

JOINT_NAMES = ("joint_x", "joint_y", "joint_z", "joint_rotz", "joint_roty", "joint_rotx")

# In metres or radians. A joint value this close outside a limit counts as on the limit.
ROUNDING = 1e-10

# IK lists every turn of ROTZ and ROTX, and does not treat the second singularity at q5 = 180°.
_WIDEST_DEGREES = {"joint_rotz": 720.0, "joint_roty": 175.0, "joint_rotx": 720.0}


class Unreachable(ValueError):
    """No joint values within the limits give the pose."""


def as_limits(lower: ArrayLike, upper: ArrayLike) -> tuple[Array, Array]:
    """Checked, read-only copies of the gantry's lower and upper limits."""
    lows, highs = as_vector(lower, 6, "lower").copy(), as_vector(upper, 6, "upper").copy()
    for name, low, high in zip(JOINT_NAMES, lows, highs, strict=True):
        if low > high:
            raise ValueError(f"{name}: the lower limit {low} is above the upper limit {high}")
        widest = _WIDEST_DEGREES.get(name, math.inf)
        if max(-low, high) > math.radians(widest):
            raise ValueError(
                f"{name}: the range {low} to {high} rad must lie within {widest:g} degrees of zero"
            )
    lows.flags.writeable = highs.flags.writeable = False
    return lows, highs


def unreachable(q: Sequence[float], lower: Sequence[float], upper: Sequence[float]) -> Unreachable:
    """The error that names each joint of `q` that is outside its range."""
    reasons = []
    for index, (name, value, low, high) in enumerate(
        zip(JOINT_NAMES, q, lower, upper, strict=True)
    ):
        if low - ROUNDING <= value <= high + ROUNDING:
            continue
        scale, unit = (1000.0, "mm") if index < 3 else (math.degrees(1.0), "degrees")
        limit, side = (low, "below its lower") if value < low else (high, "above its upper")
        reasons.append(
            f"{name} would be at {value * scale:.7g} {unit}, "
            f"{abs(value - limit) * scale:.4g} {unit} {side} limit of {limit * scale:.7g} {unit}"
        )
    return Unreachable("pose out of reach: " + "; ".join(reasons))


def clip(value: float, low: float, high: float) -> float:
    """Several times quicker than min and max."""
    return low if value < low else high if value > high else value
