"""The refusal of a path."""

import math

from ..inputs import Array
from ..limits import JOINT_NAMES


class PathError(ValueError):
    """A path cannot be done. Each attribute is None where it does not apply.

    `move` is an index into the moves, and `position` the tool's place in base_link. The message
    counts moves from 1, and `reason` is the message without that number.
    """

    def __init__(
        self,
        reason: str,
        *,
        move: int | None = None,
        position: Array | None = None,
        axis: str | None = None,
        obstacle: str | None = None,
    ) -> None:
        super().__init__(reason if move is None else f"move {move + 1}: {reason}")
        self.reason, self.move, self.position = reason, move, position
        self.axis, self.obstacle = axis, obstacle


class AlreadyThere(PathError):
    """A line or a spline has zero length."""


def show_place(position: Array) -> str:
    return "(" + ", ".join(f"{value * 1000:z.1f}" for value in position) + ") mm"


def out_of_range(axis: int, limit: float, worst: float, move: int, position: Array) -> PathError:
    """A gantry axis passes `limit` with the tool at `position`, and goes on to `worst`."""
    scale, unit = (1000.0, "mm") if axis < 3 else (math.degrees(1.0), "degrees")
    return PathError(
        f"{JOINT_NAMES[axis]} would pass its limit of {limit * scale:.7g} {unit} with the tool at "
        f"{show_place(position)}, and reach {worst * scale:.7g} {unit}",
        move=move,
        position=position,
        axis=JOINT_NAMES[axis],
    )
