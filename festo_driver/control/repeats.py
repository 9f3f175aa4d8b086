"""Finds what stock ros2_control wants, which sends its last command again in every cycle."""

from collections.abc import Sequence

from msgspec.structs import replace

from festo_driver.control.axis import Axis
from festo_driver.control.commands import Stream
from festo_driver.errors import Refused

_EXACTLY = 1e-9


class Repeats:
    """A position counts until it is reached or refused. After that, only a new one does."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._positions: dict[int, float] = {}
        self._used_up = self._refused = False
        self._astray = ""

    def news_in(self, command: Stream, held_back: bool) -> Stream:
        """The command, without positions that are used up. `held_back`: by a range or a box."""
        if command.positions != self._positions:
            if self._used_up:
                self._astray = self._stale_start(command.positions)
            self._positions, self._used_up, self._refused = command.positions, False, False
        elif not (self._used_up or any(command.velocities.values())):
            self._used_up = self._refused or self._has_arrived(held_back)
        return replace(command, positions={}) if self._used_up else command

    def note_refusal(self) -> None:
        self._refused = True

    def check(self, command: Stream) -> None:
        if command.positions and self._astray:
            raise Refused(self._astray)

    def _has_arrived(self, held_back: bool) -> bool:
        there = (abs(self._axes[i].position - q) < _EXACTLY for i, q in self._positions.items())
        return all(axis.arrived for axis in self._axes) and (held_back or all(there))

    def _stale_start(self, positions: dict[int, float]) -> str:
        """A controller that missed a jog or a stop would pull the robot back to where it was."""
        for index, position in positions.items():
            axis = self._axes[index]
            away, last = abs(position - axis.position), self._positions.get(index, axis.position)
            if min(away, abs(last - axis.position)) > axis.joint.tolerance.start:
                return (
                    f"ros2_control starts {axis.joint.show(away)} from where {axis.joint.name} is; "
                    "deactivate and activate its controller"
                )
        return ""
