"""Finds what stock ros2_control wants, which sends its last command again in every cycle."""

from collections.abc import Sequence

from msgspec.structs import replace

from festo_driver.control.axis import Axis
from festo_driver.control.commands import Stream
from festo_driver.errors import Refused

_EXACTLY = 1e-9
_NO_SPEED = 1e-5  # what a controller's rounding may leave


class Repeats:
    """A position counts until it is reached or given up. After that, only a new one does."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._positions: dict[int, float] = {}
        self._left_at: dict[int, float] = {}  # where its last command took or would take the robot
        self._used_up = self._given_up = False
        self._astray = ""

    def news_in(self, command: Stream, held_back: bool) -> Stream:
        """The command, without positions that are used up. `held_back`: by a range or a box."""
        if not command.positions:
            return command
        moving = any(abs(velocity) > _NO_SPEED for velocity in command.velocities.values())
        changed = not command.positions.items() <= self._positions.items()
        if changed and self._used_up:
            self._astray = self._stale_start(command.positions)
        elif self._given_up and not self._used_up:
            self._astray = self._astray or self._stale_start(command.positions)
        if changed:
            self._positions |= command.positions
            self._left_at |= command.positions
            self._used_up = self._given_up = False
        elif not (self._used_up or moving):
            self._used_up = self._given_up or self._has_arrived(command, held_back)
            if self._used_up and not self._given_up:
                self._left_at |= {i: self._axes[i].position for i in command.positions}
        if self._used_up:
            return replace(command, positions={}, velocities=command.velocities if moving else {})
        return command

    def give_up(self) -> None:
        """After a refusal, a stop, or somebody else's motion."""
        self._given_up = True

    def check(self, command: Stream) -> None:
        if command.positions and self._astray:
            raise Refused(self._astray)

    def _has_arrived(self, command: Stream, held_back: bool) -> bool:
        there = (abs(self._axes[i].position - q) < _EXACTLY for i, q in command.positions.items())
        return all(axis.arrived for axis in self._axes) and (held_back or all(there))

    def _stale_start(self, positions: dict[int, float]) -> str:
        """A controller that missed a jog or a stop would pull the robot back to where it was."""
        for index, position in positions.items():
            axis = self._axes[index]
            away, last = abs(position - axis.position), self._left_at.get(index, axis.position)
            if min(away, abs(last - axis.position)) > axis.joint.tolerance.start:
                return (
                    f"ros2_control starts {axis.joint.show(away)} from where {axis.joint.name} is; "
                    "deactivate and activate its controller"
                )
        return ""
