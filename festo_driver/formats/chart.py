"""A pair of axes on a canvas, and what is drawn in their units."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from festo_driver.formats.canvas import Area, Canvas, Lines, Words

Array = NDArray[np.float64]
_MARGIN = 0.05
_BETWEEN_TICKS = 50, 28  # at least, in pixels
_STROKE = 2.0


class Chart:
    """Its axes span the points `shown`. `box` is left, top, width and height, in pixels."""

    def __init__(
        self, canvas: Canvas, box: tuple[int, ...], shown: ArrayLike, to_scale: bool = False
    ) -> None:
        self._add, self._box = canvas.marks.append, box
        low, high, size = np.min(shown, axis=0), np.max(shown, axis=0), np.array(box[2:])
        scale = size / (np.maximum(high - low, 1.0) * (1 + 2 * _MARGIN))
        scale = np.full(2, scale.min()) if to_scale else scale
        self._low, self._high = ((low + high + side * size / scale) / 2 for side in (-1, 1))
        self._scale = scale * (1, -1)

    def _pixels(self, points: ArrayLike) -> Array:
        left, top, _, height = self._box
        return np.asarray((left, top + height) + (points - self._low) * self._scale)

    def frame(self, x_label: str, y_label: str, title: str = "") -> None:
        left, top, width, height = self._box
        right, bottom, middle = left + width, top + height, left + width / 2
        self._add(
            Lines([[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]])
        )
        for value in self._ticks(0):
            x = self._pixels((value, 0))[0]
            self._add(Lines([[(x, bottom), (x, bottom + 5)]]))
            self._add(Words(x, bottom + 16, f"{value:z.7g}"))
        for value in self._ticks(1):
            y = self._pixels((0, value))[1]
            self._add(Lines([[(left - 5, y), (left, y)]]))
            self._add(Words(left - 9, y, f"{value:z.7g}", "right"))
        self._add(Words(middle, bottom + 36, x_label))
        self._add(Words(left - 60, top + height / 2, y_label, "upwards"))
        self._add(Words(middle, top - 14, title, size=16))

    def _ticks(self, axis: int) -> Array:
        least = _BETWEEN_TICKS[axis] / abs(self._scale[axis])
        steps = 10.0 ** math.floor(math.log10(least)) * np.array([1, 2, 5, 10])
        step = steps[steps >= least][0]
        return np.asarray(step * np.arange(-(-self._low[axis] // step), self._high[axis] / step))

    def curve(self, points: Array, colour: str) -> None:
        pixels = self._pixels(points)
        # Strokes shorter than they are wide cost time and come out frayed.
        along = np.hypot(*np.diff(pixels, axis=0).T).cumsum() // _STROKE
        kept = np.flatnonzero(np.diff(along, prepend=0))
        if len(kept):
            self._add(Lines([pixels[[0, *(kept + 1), -1]]], colour, _STROKE))

    def level(self, value: float, colour: str, dotted: bool = False) -> None:
        (left, _, width, _), y = self._box, self._pixels((0, value))[1]
        every, length = (4, 1.5) if dotted else (width, width)
        dashes = [[(x, y), (x + length, y)] for x in range(left, left + width, every)]
        self._add(Lines(dashes, colour, 1.4))

    def dot(self, point: Array) -> None:
        turns = np.linspace(0, math.tau, 24)
        self._add(Area(self._pixels(point) + 5 * np.c_[np.cos(turns), np.sin(turns)], "black"))

    def rectangle(self, corners: Array, colour: str, name: str) -> None:
        (left, bottom), (right, top) = self._pixels(corners)
        self._add(Area([(left, top), (right, top), (right, bottom), (left, bottom)], colour))
        self._add(Words(left + 3, top + 10, name, "left"))

    def legend(self, row: int, name: str, colour: str) -> None:
        left, top, width, _ = self._box
        x, y = left + width + 12, top + 12 + 22 * row
        self._add(Lines([[(x, y), (x + 26, y)]], colour, _STROKE))
        self._add(Words(x + 34, y, name, "left"))
