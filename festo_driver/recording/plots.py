"""Line plots as inline SVG, so that a report needs no script and no other file."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from festo_driver.recording.reader import Array

WIDTH, HEIGHT = 400, 150
LEFT, RIGHT, TOP, BOTTOM = 54, 378, 8, 128
_BUCKETS = 400


class Line(NamedTuple):
    values: Array  # NaN where nothing is known
    style: str  # a CSS class


class Window(NamedTuple):
    start: float
    end: float
    marks: Sequence[float] = ()  # the times of faults


def plot(title: str, times: Array, lines: Sequence[Line], window: Window, least: float) -> str:
    """The vertical axis spans at least `least`, so that an encoder's flicker looks small."""
    inside = (times >= window.start) & (times <= window.end)
    shown = np.concatenate([line.values[inside] for line in lines])
    shown = shown[np.isfinite(shown)]
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 0.0)
    margin = max(0.05 * (high - low), (least - (high - low)) / 2, 1e-9 * abs(high))
    across, up = (window.start, window.end), (low - margin, high + margin)
    parts = []
    for value, label in _ticks(*up, 4):
        y = np.interp(value, up, (BOTTOM, TOP))
        parts.append(f'<path class="grid" d="M{LEFT} {y:.1f}H{RIGHT}"/>')
        parts.append(f'<text x="{LEFT - 5}" y="{y + 4:.1f}" text-anchor="end">{label}</text>')
    for value, label in _ticks(*across, 6):
        x = np.interp(value, across, (LEFT, RIGHT))
        parts.append(f'<path class="grid" d="M{x:.1f} {TOP}V{BOTTOM}"/>')
        parts.append(f'<text x="{x:.1f}" y="{BOTTOM + 15}" text-anchor="middle">{label} s</text>')
    for mark in window.marks:
        if window.start <= mark <= window.end:
            x = np.interp(mark, across, (LEFT, RIGHT))
            parts.append(f'<path class="mark" d="M{x:.1f} {TOP}V{BOTTOM}"/>')
    xs = np.interp(times[inside], across, (LEFT, RIGHT))
    for line in lines:
        ys = np.interp(line.values[inside], up, (BOTTOM, TOP))
        parts.append(f'<path class="line {line.style}" d="{"".join(_strokes(xs, ys))}"/>')
    return (
        f"<figure><figcaption>{escape(title)}</figcaption>"
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}">'
        f"{''.join(parts)}</svg></figure>"
    )


def _ticks(low: float, high: float, most: int) -> Iterator[tuple[float, str]]:
    power = math.floor(math.log10((high - low) / most))
    step = next(s for s in (k * 10.0**power for k in (1, 2, 5, 10)) if s * most >= high - low)
    digits = max(-math.floor(math.log10(step) + 1e-9), 0)
    for count in range(math.ceil(low / step), math.floor(high / step) + 1):
        yield count * step, f"{count * step:.{digits}f}"


def _strokes(xs: Array, ys: Array) -> Iterator[str]:
    """Of each stretch only the extremes are drawn, so that no spike is lost in a long run."""
    pen, size = "M", math.ceil(len(xs) / _BUCKETS)
    for start in range(0, len(xs), max(size, 1)):
        stretch = ys[start : start + size]
        if np.isnan(stretch).all():
            pen = "M"
            continue
        for at in sorted({int(np.nanargmin(stretch)), int(np.nanargmax(stretch))}):
            yield f"{pen}{xs[start + at]:.1f} {stretch[at]:.1f}"
            pen = " "
