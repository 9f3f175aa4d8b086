"""From joint names and frames to commands for the cycle.

Each function raises Refused, with a reason that is the same from message to message.
"""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.config import JOINT_NAMES
from festo_driver.control.commands import (
    Command,
    Disable,
    Enable,
    Home,
    Mount,
    ProfileMove,
    Reset,
    Stop,
    Stream,
)
from festo_driver.control.paths.waypoints import axes_named
from festo_driver.errors import Refused

Six = tuple[float, float, float, float, float, float]
SWITCHES: dict[str, Command] = {
    "enable": Enable(),
    "disable": Disable(),
    "stop": Stop(),
    "reset": Reset(),
}


def home(names: Sequence[str]) -> Home:
    return Home(tuple(axes_named(names or JOINT_NAMES)))


def profile_move(
    names: Sequence[str], positions: Sequence[float], relative: bool, speed: float
) -> ProfileMove:
    axes = axes_named(names or JOINT_NAMES)
    if len(positions) != len(axes):
        raise Refused(f"{len(positions)} positions were given for {len(axes)} joints")
    return ProfileMove(dict(zip(axes, positions, strict=True)), relative, speed)


def jog(sender: str, names: Sequence[str], velocities: Sequence[float]) -> Stream:
    require_finite(velocities)
    return Stream(sender, {}, by_axis(names, velocities, "velocities"))


def in_the_cycles_axes(
    frames: RobotFrames, values: Sequence[float], frame: str, time: float | None = None
) -> tuple[Six, Mount]:
    """A shift and a turn, or their rates, in the axes of any frame.

    The cycle itself keeps track of a frame that is fixed to the tool. Any other only lends its
    axes, as they were at `time`.
    """
    if (mount := frames.mount(frame)) is not None:
        return cast(Six, tuple(values)), tuple(mount.ravel().tolist())
    axes = frames.pose(frame, time=time)[:3, :3]
    return tuple((np.reshape(values, (2, 3)) @ axes.T).ravel().tolist()), None


def by_axis(names: Sequence[str], values: Sequence[float], what: str) -> dict[int, float]:
    if len(values) != len(names) or not names:
        raise Refused(f"there are {len(values)} {what} for {len(names)} joint names")
    return dict(zip(axes_named(names), values, strict=True))


def require_finite(values: Sequence[float]) -> None:
    if not all(map(math.isfinite, values)):
        raise Refused("a value is NaN or infinite")
