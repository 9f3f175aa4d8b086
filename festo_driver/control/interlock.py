"""Keeps a sender that never learns of a stop from restarting the robot by just carrying on."""

import math
from collections.abc import Sequence

from festo_driver.control.axis import Axis
from festo_driver.control.commands import FollowPath, Motion, Stream
from festo_driver.errors import Refused

PAUSE = 0.5


class RestartInterlock:
    """Once tripped, streamed commands must pause or ask for standstill before they count again."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._tripped = False
        self._last_heard = -math.inf

    def trip(self) -> None:
        self._tripped = True

    def hear(self, now: float, command: Motion) -> None:
        """Note a command, whether or not the robot is able to move."""
        if _is_streamed(command):
            if now - self._last_heard > PAUSE or self._is_neutral(command):
                self._tripped = False
            self._last_heard = now

    def check(self, command: Motion) -> None:
        if self._tripped and _is_streamed(command):
            raise Refused(
                "these commands began before the robot was stopped or became ready; "
                f"pause them for {PAUSE:g} s, or command standstill once"
            )

    def _is_neutral(self, command: Motion) -> bool:
        if not (self._tripped and all(axis.settled for axis in self._axes)):
            return False
        if isinstance(command, Stream):
            return not any(command.velocities.values()) and self._is_here(command.positions)
        assert isinstance(command, FollowPath)
        ends = (command.spline.sample(t)[0] for t in (command.spline.start, command.spline.end))
        return all(
            self._is_here({i: q for i, q in enumerate(end) if i not in command.held_axes})
            for end in ends
        )

    def _is_here(self, positions: dict[int, float]) -> bool:
        return all(
            abs(position - self._axes[i].position) <= self._axes[i].joint.tolerance.goal
            for i, position in positions.items()
        )


def _is_streamed(command: Motion) -> bool:
    return isinstance(command, Stream) or (isinstance(command, FollowPath) and command.streamed)
