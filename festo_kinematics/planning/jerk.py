"""Turns the fastest pace along a path into a jerk-limited motion on the same path.

Averaging the joints over time would bound their jerk but cut every curve. Averaging the path
parameter keeps the path, and bounds nothing for certain. So the resulting knots are measured, the
pace is lowered around each excess, and what little remains is removed by slowing the whole motion.
"""

import math

import numpy as np

from ..inputs import Array
from .errors import PathError
from .hermite import Hermite, Indices, greatest
from .optimal import Pace
from .straight import whole_microseconds
from .tolerances import KNOT_TOLERANCE

# The average is over this many times the longest time that a joint needs to reach its acceleration.
_WINDOW = 1.4
_KNOTS_PER_WINDOW = 8
# First guesses of what the average leaves usable, which save most paths several rounds.
_VELOCITY_SHARE = 0.998
_ACCELERATION_SHARE = 0.98
_JERK_SHARE = 0.8
_OVERCORRECTION = 1.004
# Each further round accepts this much more slowing of the whole motion.
_PATIENCE = 0.0005
_MOST_ROUNDS = 40
_MOST_ROUNDS_SHORT_OF_KNOTS = 8
_ROOTS = 1 / np.arange(1, 4)[:, None]


def limit_jerk(
    path: Hermite, pace: Pace, table: Array, weights: Array, most_knots: int
) -> tuple[Hermite, Hermite]:
    """The joints over time, and the path parameter over time. `pace` is lowered on the way.

    `weights` turn the joints' errors into a bound on the tool's.
    """
    window = _WINDOW * float((table[1] / table[2]).max())
    pace.lower(_first_ceiling(path, pace.grid, table), _ACCELERATION_SHARE)
    for attempt in range(_MOST_ROUNDS):
        times = pace.times()
        step = max(window / _KNOTS_PER_WINDOW, (times[-1] + window) / (most_knots - 5), 1e-3)
        step = whole_microseconds(step)
        taps = max(round(window / step), 1)
        progress = _averaged(pace, math.ceil(times[-1] / step), step, taps)
        motion = _compose(path, progress)
        # How much slower each span must be, for velocity, acceleration and jerk.
        excess = greatest(motion.peaks() / table[:, None]) ** _ROOTS
        stray = _stray(path, progress, motion, weights) / KNOT_TOLERANCE
        if excess.max() <= 1 + attempt * _PATIENCE and stray.max() <= 1:
            break
        # Slowing down stretches the knots too, so it stops helping once they are too few.
        if attempt >= _MOST_ROUNDS_SHORT_OF_KNOTS and step > window / 2 and stray.max() > 1:
            break
        excess[0] = np.maximum(excess[0], np.cbrt(stray))
        _slow_down(pace, excess, (times / step).astype(np.intp), taps)
    if stray.max() > 1:
        raise PathError(
            f"a motion of {motion.end:.0f} s on this path needs too many knots to stay within "
            "the path tolerance; plan it in parts"
        )
    slowing = whole_microseconds(step * max(excess.max() * (1 + 1e-6), 1.0)) / step
    return _slowed(motion, slowing), _slowed(progress, slowing)


def _first_ceiling(path: Hermite, grid: Array, table: Array) -> Array:
    _, slopes, _, twists = abs(path(grid, 4))
    for_velocity = greatest(slopes / (_VELOCITY_SHARE * table[0]))
    for_jerk = np.cbrt(greatest(twists / (_JERK_SHARE * table[2])))
    ceiling: Array = 1 / np.maximum(for_velocity, for_jerk).clip(1e-15) ** 2
    return ceiling


def _averaged(pace: Pace, count: int, step: float, taps: int) -> Hermite:
    """The cubic B-spline over the moving average of the path parameter."""
    strides = np.diff(pace.places(np.linspace(0.0, count * step, count + 1)))
    strides = np.pad(np.convolve(strides, np.full(taps, 1 / taps)), 2)
    before, after = strides[:-1], strides[1:]
    places = before.cumsum() + (after - before) / 6
    states = np.array([places, (before + after) / (2 * step), (after - before) / step**2])
    # The sum's rounding must not keep the motion from its exact end.
    states *= pace.grid[-1] / places[-1]
    return Hermite(np.arange(len(places), dtype=np.float64) * step, states[:, :, None])


def _compose(path: Hermite, progress: Hermite) -> Hermite:
    place, rate, gain = progress.states
    q, slopes, bends = path(place[:, 0], 3)
    q[-1] = path.states[0, -1]
    return Hermite(progress.knots, np.array([q, slopes * rate, slopes * gain + bends * rate**2]))


def _stray(path: Hermite, progress: Hermite, motion: Hermite, weights: Array) -> Array:
    """How far each span of the motion leaves the path."""
    at = (motion.knots[:-1, None] + motion.spans[:, None] * [0.35, 0.65]).ravel()
    errors = abs(motion(at)[0] - path(progress(at)[0, :, 0])[0]) @ weights
    stray: Array = greatest(errors.reshape(-1, 2))
    return stray


def _slow_down(pace: Pace, excess: Array, strides: Indices, taps: int) -> None:
    """Lower the pace wherever it entered the average of a span with an excess.

    `strides` holds, for each grid point, the step of time in which it is passed.
    """
    from scipy.ndimage import maximum_filter1d

    excess = np.where(excess > 1, excess * _OVERCORRECTION, 1.0)
    width = taps + 2
    spread = maximum_filter1d(excess, width, axis=1, mode="nearest", origin=-(width // 2))
    by_interval = np.maximum.reduceat(spread, strides, axis=1)[:, :-1]
    by_interval = np.maximum(by_interval, spread[:, strides[1:]])
    worst = np.pad(by_interval.max(axis=0), 1, mode="edge")
    ceiling = pace.values / np.maximum(worst[:-1], worst[1:]) ** 2
    pace.lower(ceiling, 1 / by_interval[1:].max(axis=0) ** 2)


def _slowed(curve: Hermite, factor: float) -> Hermite:
    return Hermite(curve.knots * factor, curve.states / factor ** np.arange(3)[:, None, None])
