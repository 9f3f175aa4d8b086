"""Tells a stream on the trajectory topic from a trajectory that stands alone."""

import math
from collections.abc import Sequence

import numpy as np

from festo_driver.control.axis import Axis
from festo_driver.control.commands import Window
from festo_driver.control.interpolation import DENSE_STEP, Knots
from festo_driver.control.sources.entry import IMMEDIATE

# Messages that follow each other within this time are a stream: 5 Hz, and some jitter.
LONGEST_GAP = 0.3
# A longer message of several points is a whole trajectory, and runs as it is or not at all.
LONGEST_WINDOW = 2.0
# A window must fit into one message of the link.
_MOST_POINTS = 100
# A stream that starts faster than this many times the hard limit starts with a jump.
_FASTEST_START = 2.0
_GAPS_AVERAGED = 20


def window_of(knots: Knots) -> Window | None:
    """None for a message that can be no part of a stream."""
    count = len(knots.times)
    if count > 1 and knots.times[-1] > LONGEST_WINDOW:
        return None
    kept = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    moving = bool(np.nan_to_num(knots.velocities).any())
    return Window(knots.times[kept].tolist(), knots.positions[kept].tolist(), moving)


class TopicStream:
    """Knows the last messages. `hear` each one, and `note_taken` those that are accepted."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._heard_at = self._taken_at = -math.inf
        self._opening: Window | None = None  # refused, but it may have begun a stream
        self._gaps = 0
        self.gap = IMMEDIATE  # to the next message, as far as is known
        self.goes_on = False

    def hear(self, window: Window, arrival: float) -> None:
        gap, self._heard_at = max(arrival - self._heard_at, 0.0), arrival
        soon = gap <= LONGEST_GAP
        opened = soon and self._opening is not None and self._opening != window
        self.goes_on, self._opening = opened or arrival - self._taken_at <= LONGEST_GAP, None
        self._gaps = min(self._gaps + 1, _GAPS_AVERAGED) if soon else 0
        self.gap = self.gap + (gap - self.gap) / self._gaps if soon else IMMEDIATE

    def note_taken(self) -> None:
        self._taken_at = self._heard_at

    def interrupt(self) -> None:
        self._heard_at = self._taken_at = -math.inf

    def is_a_glimpse(self, window: Window, due: list[float], pursuing: bool) -> bool:
        """Whether the message shows too little of a stream to be run as it is."""
        if not self.goes_on or due[0] > DENSE_STEP:
            return False
        dense = bool((np.diff(due) <= DENSE_STEP).all())
        return due[-1] <= DENSE_STEP or (dense and (pursuing or not window.has_velocities))

    def starts(self, window: Window, due: list[float], held_axes: Sequence[int]) -> bool:
        """Whether a message that cannot run as it is begins a stream where the robot is."""
        if due[0] > DENSE_STEP:
            return False
        for index, column in enumerate(zip(*window.positions, strict=True)):
            axis = self._axes[index]
            reach = axis.joint.tolerance.start + abs(axis.velocity) * IMMEDIATE
            reach += _FASTEST_START * axis.joint.hard.velocity * max(due[0], 0.0)
            if index not in held_axes and abs(np.interp(0.0, due, column) - axis.position) > reach:
                return False
        if due[-1] > DENSE_STEP:
            self._opening = window  # it may as well be a whole trajectory that is too fast
        return self._opening is None
