"""Keeps commands that know nothing of a stop from restarting the robot."""

import math
from collections.abc import Sequence

from festo_driver.control.axis import Axis
from festo_driver.control.commands import FollowPath, Motion, Stream, Twist
from festo_driver.errors import Refused

PAUSE = 0.5
# Looking at more would cost the cycle too much; a longer trajectory never counts as standstill.
_MOST_NEUTRAL_SEGMENTS = 256


class RestartInterlock:
    """Once tripped, streamed commands must pause or ask for standstill before they count again.

    A goal that was still being read or planned when the stop came does not start at all.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._tripped = False
        self._last_heard = self._stopped_at = -math.inf

    def trip(self) -> None:
        self._tripped = True

    def note_stop(self, now: float) -> None:
        self._stopped_at = now

    def hear(self, now: float, command: Motion) -> None:
        """Note a command, whether or not the robot is able to move."""
        if _is_streamed(command):
            if now - self._last_heard > PAUSE or self._is_neutral(command):
                self._tripped = False
            self._last_heard = now

    def check(self, command: Motion) -> None:
        asked_at = command.asked_at if isinstance(command, FollowPath) else None
        if asked_at is not None and asked_at < self._stopped_at:
            raise Refused("the robot was stopped while this goal was being read; send it again")
        if self._tripped and _is_streamed(command):
            raise Refused(
                "these commands began before the robot was stopped or became ready; "
                f"pause them for {PAUSE:g} s, or command standstill once"
            )

    def _is_neutral(self, command: Motion) -> bool:
        if not (self._tripped and all(axis.settled for axis in self._axes)):
            return False
        if isinstance(command, Twist):
            return command.idle
        if isinstance(command, Stream):
            return not any(command.velocities.values()) and self._is_here(command.positions)
        assert isinstance(command, FollowPath)
        segments = command.spline.coefficients
        if len(segments) > _MOST_NEUTRAL_SEGMENTS:
            return False
        start, sway = segments[..., 0], abs(segments[..., 1:]).sum(axis=-1)
        return all(
            self._is_here({i: q for i, q in enumerate(bound) if i not in command.held_axes})
            for bound in ((start - sway).min(axis=0), (start + sway).max(axis=0))
        )

    def _is_here(self, positions: dict[int, float]) -> bool:
        return all(
            abs(position - self._axes[i].position) <= self._axes[i].joint.tolerance.goal
            for i, position in positions.items()
        )


def _is_streamed(command: Motion) -> bool:
    return isinstance(command, Stream | Twist) or (
        isinstance(command, FollowPath) and command.streamed
    )
