"""Times runs one after the other, and reports what limits them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, get_args

import numpy as np

from ..inputs import Array
from .errors import PathError
from .hermite import Hermite, Indices, Mask, greatest
from .jerk import limit_jerk
from .limits import Limits, limit_table
from .optimal import Pace, timing_grid
from .runs import Run
from .straight import time_straight
from .tolerances import KNOT_TOLERANCE, MOST_KNOTS
from .trajectory import LimitKind, Stretch, Trajectory

# The rate of the path parameter to keep at each grid point; infinite where there is no wish.
Wish = Callable[[Run, Array], Array]

_FEWEST_KNOTS = 16
# A limit used to less than this share is not what sets the pace: the ramps between limits are.
_NEAR_LIMIT = 0.9
_NEAR_WISH = 0.98


class _Timed(NamedTuple):
    motion: Hermite
    duration_before_jerk_limiting: float
    moves: Indices
    as_wished: Mask


class _Curved(NamedTuple):
    run: Run
    pace: Pace
    wished: Array
    duration: float


def time_runs(
    runs: Sequence[Run],
    limits: Limits,
    speed_share: float,
    names: Sequence[str],
    weights: Array,
    wish: Wish | None = None,
    trapezoid: bool = False,
) -> Trajectory:
    """`weights` turn the joints' errors into a bound on the tool's."""
    table, full_table = limit_table(limits, speed_share), limit_table(limits)
    drafts = [_draft(run, table, full_table, weights, wish, trapezoid) for run in runs]
    # Curved runs share the knots that the straight ones leave, by their durations.
    spare = MOST_KNOTS - sum(
        len(draft.motion.knots) if isinstance(draft, _Timed) else _FEWEST_KNOTS for draft in drafts
    )
    if spare < 0:
        raise PathError(f"the path stops {len(runs)} times, which is too many; plan it in parts")
    curved_time = sum(draft.duration for draft in drafts if isinstance(draft, _Curved))
    timed = [
        draft
        if isinstance(draft, _Timed)
        else _finish(draft, table, weights, int(spare * draft.duration / curved_time))
        for draft in drafts
    ]
    return _trajectory(timed, table, names)


def _draft(
    run: Run, table: Array, full_table: Array, weights: Array, wish: Wish | None, trapezoid: bool
) -> _Timed | _Curved:
    path = run.path
    straight = _is_straight(path, weights)
    if straight and wish is None:
        return _straight(run, table, np.inf, trapezoid)
    grid = timing_grid(path, full_table)
    wished = np.full(len(grid), np.inf) if wish is None else wish(run, grid)
    if straight and wished.min() >= wished.max() * (1 - 1e-4):
        return _straight(run, table, float(wished.min()), trapezoid)
    pace = Pace(path, grid, table, wished**2)
    return _Curved(run, pace, wished, float(pace.times()[-1]))


def _is_straight(path: Hermite, weights: Array) -> bool:
    """Whether even progress along the chord stays within the tolerance."""
    values, slopes, bends = path.states
    slope, span = (values[-1] - values[0]) / path.end, path.spans.max()
    at_knots = abs(values - values[0] - path.knots[:, None] * slope)
    between = abs(slopes - slope) * span / 3 + abs(bends) * span**2 / 32
    return bool(((at_knots + between) @ weights).max() <= KNOT_TOLERANCE)


def _straight(run: Run, table: Array, rate: float, trapezoid: bool) -> _Timed:
    start, end = run.path.states[0, [0, -1]]
    motion, duration = time_straight(start, end, table, run.path.end / rate, trapezoid)
    step = end - start
    per_joint = step * run.path.end / max(float(step @ step), 1e-30)
    places, rates = (motion.states[0] - start) @ per_joint, motion.states[1] @ per_joint
    return _label(run, motion, duration, places, rates >= _NEAR_WISH * rate)


def _finish(draft: _Curved, table: Array, weights: Array, more_knots: int) -> _Timed:
    run, pace, wished, duration = draft
    motion, progress = limit_jerk(run.path, pace, table, weights, _FEWEST_KNOTS + more_knots)
    places, rates, _ = progress.states[:, :, 0]
    as_wished = rates * np.interp(places, pace.grid, 1 / wished) >= _NEAR_WISH
    return _label(run, motion, duration, places, as_wished)


def _label(run: Run, motion: Hermite, duration: float, places: Array, as_wished: Mask) -> _Timed:
    moves = run.moves[run.path.span_at(places[1:])]
    return _Timed(motion, duration, moves, as_wished[:-1] & as_wished[1:])


def _trajectory(timed: Sequence[_Timed], table: Array, names: Sequence[str]) -> Trajectory:
    spans = np.concatenate([[0.0], *(part.motion.spans for part in timed)])
    times = np.rint(spans * 1e6).cumsum() / 1e6
    first = timed[0].motion.states[:, :1]
    states = np.concatenate([first, *(part.motion.states[:, 1:] for part in timed)], axis=1)
    as_wished = np.concatenate([part.as_wished for part in timed])
    return Trajectory(
        times=times,
        positions=states[0],
        velocities=states[1],
        accelerations=states[2],
        moves=np.concatenate([timed[0].moves[:1], *(part.moves for part in timed)]),
        limiting=_stretches(Hermite(times, states), table, names, as_wished),
        duration_before_jerk_limiting=sum(part.duration_before_jerk_limiting for part in timed),
    )


def _stretches(
    motion: Hermite, table: Array, names: Sequence[str], as_wished: Mask
) -> tuple[Stretch, ...]:
    shares = abs(motion(motion.knots[:-1] + motion.spans / 2, 4)[1:]) / table[:, None]
    used = greatest(shares)
    kinds = np.where(used.max(axis=0) < _NEAR_LIMIT, 2, used.argmax(axis=0))
    # Rounded, so that the first of two equally loaded joints is named throughout.
    axes = shares[kinds, np.arange(len(kinds))].round(6).argmax(axis=1)
    kinds[as_wished], axes[as_wished] = 3, -1
    starts = np.flatnonzero(np.diff(kinds, prepend=-1) | np.diff(axes, prepend=-2))
    edges = [*motion.knots[starts].tolist(), motion.end]
    return tuple(
        Stretch(start, end, None if axis < 0 else names[axis], get_args(LimitKind)[kind])
        for start, end, axis, kind in zip(
            edges, edges[1:], axes[starts].tolist(), kinds[starts].tolist(), strict=False
        )
    )
