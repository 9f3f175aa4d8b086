"""The fastest pace along a path under velocity and acceleration limits.

This is TOPP-RA's reachability analysis. With only these limits its linear programs have a closed
form, and a solution can be updated where a limit is lowered, which jerk limiting does many times.

The *pace* is the square of the path parameter's rate. It is linear between grid points, so the
acceleration of a joint in the middle of an interval is a weighted sum of the paces at its ends.
"""

from operator import add

import numpy as np

from ..inputs import Array
from .hermite import Hermite, greatest, subdivide

# An interval of the grid takes about this long at the greatest steady speed there.
_GRID_TIME = 0.004
_FEWEST_INTERVALS = 100
_MOST_INTERVALS = 300_000
_TINY = 1e-30


def timing_grid(path: Hermite, table: Array) -> Array:
    slowness = (path.peaks() / table[:, None]).max(axis=2) ** (1 / np.arange(1, 4))[:, None]
    times = slowness.max(axis=0) * path.spans
    total = float(times.sum())
    step = max(min(_GRID_TIME, total / _FEWEST_INTERVALS), total / _MOST_INTERVALS, _TINY)
    grid = subdivide(path.knots, times / step)
    # A slow motion reaches its speed within a small part of the first interval.
    halvings = 0.5 ** np.arange(1, 9)
    first, last = grid[1] * halvings, grid[-1] - (grid[-1] - grid[-2]) * halvings
    return np.unique(np.concatenate([grid, first, last]))


class Pace:
    """The greatest pace at each grid point, from rest to rest. It can only be lowered."""

    def __init__(self, path: Hermite, grid: Array, table: Array, ceiling: Array) -> None:
        self.grid, self._steps = grid, np.diff(grid)
        velocity, acceleration, _ = table
        _, slopes, bends = path((grid[:-1] + grid[1:]) / 2, 3)
        inertia = slopes / self._steps[:, None]
        first, last = (bends - inertia) / (2 * acceleration), (bends + inertia) / (2 * acceleration)
        # A joint that stands or reverses within an interval limits the pace, not its change.
        moving = first * last < 0
        self._still = 1 / (greatest(np.where(moving, 0.0, abs(first + last))) + _TINY)
        # For the others: |last * pace[i + 1] - first * pace[i]| <= effort[i].
        self._first = np.where(moving, abs(first), _TINY)
        self._last = np.where(moving, abs(last), _TINY)
        self._turning = np.minimum(self._still, self._greatest_in_curve())
        self._effort = np.ones(len(self._steps))

        self.values = 1 / (greatest((path(grid, 2)[1] / velocity) ** 2) + _TINY)
        self.values[[0, -1]] = 0.0
        self.lower(ceiling)

    def lower(self, ceiling: Array, effort: Array | float = 1.0) -> None:
        """Stay under `ceiling`, and scale the acceleration allowed in each interval by `effort`."""
        self._effort *= effort
        pace = np.minimum(self.values, ceiling)
        pace[:-1] = np.minimum(pace[:-1], self._turning * self._effort)
        pace[1:] = np.minimum(pace[1:], self._still * self._effort)
        allowed = self._effort[:, None]
        braking = (allowed / self._first)[::-1], (self._last / self._first)[::-1]
        pace = _sweep(pace[::-1], *braking)[::-1]
        self.values = _sweep(pace, allowed / self._last, self._first / self._last)

    def times(self) -> Array:
        """When each grid point is passed."""
        rates = np.sqrt(self.values)
        return np.concatenate([[0.0], (2 * self._steps / (rates[:-1] + rates[1:])).cumsum()])

    def places(self, at: Array) -> Array:
        """The path parameter at the given times."""
        times = self.times()
        at = at.clip(0.0, times[-1])
        index = times[1:-1].searchsorted(at, "right")
        since = at - times[index]
        gain = np.diff(self.values)[index] / (4 * self._steps[index])
        places: Array = self.grid[index] + since * (np.sqrt(self.values[index]) + since * gain)
        return places

    def _greatest_in_curve(self) -> Array:
        """The pace above which one joint needs more braking than another allows."""
        strain = np.full(len(self._steps), _TINY)
        firsts, lasts = self._first.T.copy(), self._last.T.copy()
        for first, last in zip(firsts, lasts, strict=True):
            conflicts = (first * lasts - last * firsts) / (last + lasts)
            strain = np.maximum(strain, conflicts.max(axis=0))
        return np.asarray(1 / strain)


def _sweep(ceiling: Array, offsets: Array, gains: Array) -> Array:
    """The greatest pace under the ceiling with pace[i + 1] <= offsets[i] + gains[i] * pace[i]."""
    reachable = -greatest(-offsets - gains * ceiling[:-1, None])
    pace = ceiling.tolist()
    index, end = 0, len(offsets)
    # Most of the ceiling can be followed as it is, so walk only from where it rises too steeply.
    for start in np.flatnonzero(reachable < ceiling[1:] * (1 - 1e-12)).tolist():
        index = max(index, start)
        while index < end and (index == start or pace[index] < ceiling[index]):
            carried = map(pace[index].__mul__, gains[index].tolist())
            reach = min(map(add, offsets[index].tolist(), carried))
            index += 1
            if reach < pace[index]:
                pace[index] = reach
    return np.array(pace)
