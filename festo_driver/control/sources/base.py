"""What every motion source has in common."""

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending
from festo_driver.errors import Refused


class Verdict(NamedTuple):
    ending: Ending
    message: str = ""


class MotionFault(Exception):
    """An axis did not do as it was told. The supervisor stops all and switches off."""


class Source:
    """Makes set-points until it has a verdict. Its constructor raises Refused, or accepts."""

    name: ClassVar[str]

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self.stopping: Verdict | None = None
        self.progress = 0.0
        self.limit = ""  # what is holding the motion back

    def stop(self, verdict: Verdict) -> None:
        """Begin to brake. The first reason given is the one reported."""
        self.stopping = self.stopping or verdict

    def advance(self, now: float) -> None:
        """Give each axis one period's set-point. After a missed cycle this runs more than once."""
        raise NotImplementedError

    def judge(self, now: float) -> Verdict | None:
        """Look at the measured robot, and return a verdict once it is all over."""
        raise NotImplementedError

    @property
    def at_rest(self) -> bool:
        return all(
            axis.feedback.following and axis.velocity == 0.0 and axis.settled for axis in self.axes
        )


def gentleness(config: RobotConfig) -> float:
    """The share of the acceleration to use. With all of it, a drive would overshoot a speed cap."""
    return math.sqrt(config.speed_cap)


def axis_at(axes: Sequence[Axis], index: int) -> Axis:
    if not 0 <= index < len(axes):
        raise Refused(f"there is no axis {index}; they count from 0 to {len(axes) - 1}")
    return axes[index]


def miss(axis: Axis, target: float, tolerance: float | None = None) -> str:
    """Says so if the measured axis is not at its target."""
    # A correction moves the target with it.
    joint, error = axis.joint, abs(target - axis.position + axis.error)
    tolerance = joint.tolerance.goal if tolerance is None else tolerance
    if error <= tolerance:
        return ""
    return (
        f"{joint.name} is {joint.show(error)} from its target; "
        f"the tolerance is {joint.show(tolerance)}"
    )


class StallWatch:
    """No following error shows a stall while a drive moves by itself, so watch for progress."""

    def __init__(self, axis: Axis, now: float, patience: float) -> None:
        self._axis, self._patience = axis, patience
        self._position, self._since = axis.observer.position, now

    def check(self, now: float, should_move: bool) -> None:
        axis = self._axis
        moved = abs(axis.observer.position - self._position) > 5 * axis.joint.drive.resolution
        if moved or not should_move:
            self._position, self._since = axis.observer.position, now
        elif now - self._since > self._patience:
            raise MotionFault(
                f"{axis.joint.name}: has not moved for {self._patience:g} s; "
                "check whether the axis is stalled or blocked"
            )
