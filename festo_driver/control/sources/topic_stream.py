"""Tells a stream on the trajectory topic from a trajectory that stands alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from festo_driver.control.axis import Axis
from festo_driver.control.commands import Window
from festo_driver.control.paths.interpolation import DENSE_STEP, Knots
from festo_driver.control.paths.spline import Array
from festo_driver.control.safety.senders import LONGEST_GAP
from festo_driver.control.sources.entry import IMMEDIATE

# A stream that was under way goes on after lost messages, if they took no longer than this.
_LONGEST_LOSS = 1.0
# A longer message with velocities is a whole trajectory, and runs as it is or not at all.
LONGEST_WINDOW = 2.0
_LONGEST_BARE_WINDOW = 10.0
# A window must fit into one message of the link.
_MOST_POINTS = 100
# A step that would need this many times the hard velocity is a jump, and no haste.
_JUMP = 4.0
_GAPS_AVERAGED = 20


def window_of(knots: Knots) -> Window | None:
    """None for a message that can be no part of a stream."""
    count, moving = len(knots.times), bool(np.nan_to_num(knots.velocities).any())
    if np.ptp(knots.times) > (LONGEST_WINDOW if moving else _LONGEST_BARE_WINDOW):
        return None
    kept = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    return Window(knots.times[kept].tolist(), knots.positions[kept].tolist(), moving)


class _Message(NamedTuple):
    window: Window
    arrival: float
    due: Array  # from the arrival on
    points: Array
    axes: list[int]  # those that it names


class TopicStream:
    """Knows the last messages. `hear` each one, and `note_taken` those that are accepted."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._slack = np.array([axis.joint.tolerance.start for axis in axes])
        self._fastest = np.array([axis.joint.hard.velocity for axis in axes])
        self._heard: _Message
        self._heard_at = -math.inf
        self._taken: _Message | None = None
        self._opening: _Message | None = None  # refused, but it may have begun a stream
        self._gaps = 0
        self._confirms = False
        self.gap = IMMEDIATE  # to the next message, as far as is known
        self.goes_on = False

    def hear(self, window: Window, arrival: float, due: Array, held_axes: Sequence[int]) -> None:
        gap, self._heard_at = max(arrival - self._heard_at, 0.0), arrival
        named = [index for index in range(len(self._axes)) if index not in held_axes]
        self._heard = _Message(window, arrival, due, np.array(window.positions), named)
        opening, self._opening, soon = self._opening, None, gap <= LONGEST_GAP
        self._confirms = soon and opening is not None and opening.window != window
        last = opening if self._confirms else self._taken
        longest = _LONGEST_LOSS if self._gaps > 1 else LONGEST_GAP
        self.goes_on = (
            last is not None
            and arrival - last.arrival <= longest
            and self._follows(last, max(gap, self.gap) * _JUMP if soon else gap)
        )
        if soon:
            self._gaps = min(self._gaps + 1, _GAPS_AVERAGED)
            self.gap += (gap - self.gap) / self._gaps
        elif not self.goes_on:
            self._gaps, self.gap = 0, IMMEDIATE

    def _follows(self, last: _Message, seconds: float) -> bool:
        """Whether it begins within that time, at the hard velocity, of the last one's course."""
        heard = self._heard
        then = heard.arrival + heard.due[0] - last.arrival
        course = np.array([np.interp(then, last.due, column) for column in last.points.T])
        near = abs(heard.points[0] - course) <= self._slack + self._fastest * seconds
        steps, spans = abs(np.diff(heard.points, axis=0)), np.diff(heard.due)[:, None]
        unbroken = (steps <= self._slack + _JUMP * self._fastest * spans).all()
        return bool(near[heard.axes].all() and unbroken and heard.axes == last.axes)

    def note_taken(self) -> None:
        self._taken = self._heard

    def interrupt(self) -> None:
        self._heard_at, self._taken = -math.inf, None

    def is_a_glimpse(self, pursuing: bool) -> bool:
        """Whether the message shows too little of a stream to be run as it is."""
        window, _, due, *_ = self._heard
        if not self.goes_on or due[0] > DENSE_STEP:
            return False
        if due[-1] <= DENSE_STEP:
            return True
        if not window.has_velocities:  # its curve would begin at rest
            return len(due) > 1 and self._moving
        return pursuing and bool((np.diff(due) <= DENSE_STEP).all())

    @property
    def _moving(self) -> bool:
        return any(axis.velocity for axis in self._axes)

    def is_pursued_instead(self) -> bool:
        """Of a message that cannot run as it is. On its own it is a goal that is too fast."""
        heard = self._heard
        if self.goes_on and (self._confirms or self._moving):
            return bool(heard.due[0] <= LONGEST_WINDOW)
        if heard.due[0] > DENSE_STEP:
            return False
        start = np.array([np.interp(0.0, heard.due, column) for column in heard.points.T])
        away = abs(start - [axis.position for axis in self._axes]) - self._slack
        away -= IMMEDIATE * np.abs([axis.velocity for axis in self._axes])
        seconds = (away / self._fastest)[heard.axes].max()
        if len(heard.due) == 1 and seconds <= 0:
            return True
        if seconds <= _JUMP * max(heard.due[0], 0.0):
            self._opening = heard
        return False
