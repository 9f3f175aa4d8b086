"""Keeps commands that know nothing of a stop from restarting the robot."""

import math
from collections.abc import Sequence

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import FollowPath, Motion, Stream, Twist
from festo_driver.errors import Refused

_SHORTEST_STANDSTILL = 0.5
# Looking at more would cost the cycle too much; a longer trajectory never counts as standstill.
_MOST_NEUTRAL_SEGMENTS = 256


def pause_of(config: RobotConfig) -> float:
    """The silence after which a sender starts anew: longer than any gap within a stream."""
    return max(0.5, 2.5 * config.cycle.stream_timeout)


class RestartInterlock:
    """Once tripped, a sender must pause or ask for standstill before its commands count again.

    A goal that was still being read or planned when the stop came does not start at all.
    """

    def __init__(self, axes: Sequence[Axis], config: RobotConfig) -> None:
        self._axes, self._pause = axes, pause_of(config)
        self._heard: dict[str, float] = {}
        self._tripped: set[str] = set()
        self._asked_for_motion: dict[str, float] = {}
        self._stopped_at = -math.inf

    @property
    def stopped_at(self) -> float:
        return self._stopped_at

    def trip(self) -> None:
        self._tripped = set(self._heard)

    def note_refusal(self, command: Motion) -> None:
        """Its sender must not start the robot later, when the reason has gone."""
        if (sender := _sender_of(command)) is not None:
            self._tripped.add(sender)

    def note_stop(self, now: float) -> None:
        self._stopped_at = now

    def hear(self, now: float, command: Motion) -> None:
        """Note a command, whether or not the robot is able to move."""
        if (sender := _sender_of(command)) is None:
            return
        for gone in [name for name, heard in self._heard.items() if now - heard > self._pause]:
            del self._heard[gone], self._asked_for_motion[gone]
            self._tripped.discard(gone)
        if self._tripped and sender not in self._heard:
            self._tripped.add(sender)  # it may be the same program, on another topic
        self._heard[sender] = now
        self._asked_for_motion.setdefault(sender, -math.inf)
        if sender not in self._tripped or not self._is_neutral(command):
            self._asked_for_motion[sender] = now
            return
        # A target that only sweeps past the robot is no request for standstill.
        if not _is_a_target(command) or now - self._asked_for_motion[sender] > _SHORTEST_STANDSTILL:
            self._tripped.remove(sender)

    def check(self, command: Motion) -> None:
        asked_at = command.asked_at if isinstance(command, FollowPath) else None
        if asked_at is not None and asked_at < self._stopped_at:
            raise Refused("the robot was stopped while this goal was being read; send it again")
        if _sender_of(command) in self._tripped:
            raise Refused(
                "these commands began before the robot was stopped or became ready; "
                f"pause them for {self._pause:g} s, or command standstill"
            )

    def _is_neutral(self, command: Motion) -> bool:
        if not all(axis.settled for axis in self._axes):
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
        places = [(start - sway).min(axis=0), (start + sway).max(axis=0)]
        places += command.window.positions if command.window else []
        return all(
            self._is_here({i: q for i, q in enumerate(place) if i not in command.held_axes})
            for place in places
        )

    def _is_here(self, positions: dict[int, float]) -> bool:
        return all(
            abs(position - self._axes[i].position) <= self._axes[i].joint.tolerance.goal
            for i, position in positions.items()
        )


def _is_a_target(command: Motion) -> bool:
    """Whether it is a place for the moment only."""
    if isinstance(command, FollowPath):
        return command.window is not None and command.window.times[-1] < _SHORTEST_STANDSTILL
    return isinstance(command, Stream) and bool(command.positions or command.repeats)


def _sender_of(command: Motion) -> str | None:
    """None for a goal, whose sender learns how it ends."""
    if isinstance(command, Stream | Twist):
        return command.sender
    return "trajectory topic" if isinstance(command, FollowPath) and command.streamed else None
