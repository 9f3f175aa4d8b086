"""The curves that a goal's points may mean, best first.

A planner checked its positions for collisions, but its velocities and accelerations are often
finite differences or leftovers. So those count only where they agree with the positions.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from festo_driver.config import Joint
from festo_driver.control.paths.spline import TERMS, Array, Spline

Mask = NDArray[np.bool_]

# Points this close in time are samples of one path. Others are stations that it must pass.
DENSE_STEP = 0.25 + 1e-6
# How far a curve may stray from what the positions describe: 1 mm and 0.2 degrees.
PATH_TOLERANCE = {True: 0.001, False: 0.0035}
# Rounding errors count as acceleration between points that are closer than one of these.
_THINNED_STEPS = (0.005, 0.025, 0.08)
# True velocities give up to 2.3 times the least squared acceleration; one-sided differences 4.
_ROUGHEST = 2.7
_GRID = np.linspace(0.0, 1.0, 17) ** np.arange(TERMS)[:, None]


class Knots(NamedTuple):
    """Shaped (point, axis). A derivative that a point lacks is a row of NaN."""

    times: Array
    positions: Array
    velocities: Array
    accelerations: Array

    def only(self, kept: ArrayLike) -> "Knots":
        return Knots(*(values[np.asarray(kept)] for values in self))


def readings(knots: Knots, joints: Sequence[Joint], here: Array) -> Iterator[Knots]:
    """Every knot of each has a velocity. `here` only shapes the slope at the first point."""
    yield from _Reader(knots, joints, here).readings()
    allowed = np.array([PATH_TOLERANCE[joint.linear] for joint in joints]) / 2
    count = len(knots.times)
    for step in _THINNED_STEPS:
        kept = _thinned(knots.times, step)
        if len(kept) == count:
            continue
        count = len(kept)
        for reading in _Reader(knots.only(kept), joints, here).readings():
            passed = Spline.through(*reading).sample_many(knots.times)[0]
            if (abs(passed - knots.positions) <= allowed).all():
                yield reading


def _thinned(times: Array, step: float) -> list[int]:
    """The knots to keep, about `step` apart. Both ends of a sparse segment stay."""
    stays = _ends_of(np.diff(times) > DENSE_STEP)
    stays[[0, -1]] = True
    fixed = np.flatnonzero(stays)
    next_fixed = times[fixed[fixed.searchsorted(np.arange(len(times)))]]
    kept, last = [], -np.inf
    for index, (time, limit) in enumerate(zip(times.tolist(), next_fixed.tolist(), strict=True)):
        if time == limit or (time - last >= step and limit - time >= step):
            kept.append(index)
            last = time
    return kept


class _Reader:
    def __init__(self, knots: Knots, joints: Sequence[Joint], here: Array) -> None:
        self._knots, self._joints, self._here = knots, joints, here
        self._times, self._positions = knots.times, knots.positions
        self._tolerance = np.array([PATH_TOLERANCE[joint.linear] for joint in joints])
        self._spans = np.diff(knots.times)[:, None]
        self._secants = np.diff(knots.positions, axis=0) / self._spans
        self._dense = self._spans[:, 0] <= DENSE_STEP
        self._inner = _within(self._dense)
        self._missing: Mask = np.isnan(knots.velocities.sum(axis=1))
        self._monotone = self._monotone_slopes()
        rounding = np.array([joint.tolerance.goal / 2 for joint in joints])
        self._stands = abs(self._secants) <= rounding / np.maximum(self._spans, 1.0)

    def readings(self) -> Iterator[Knots]:
        given = np.where(self._missing[:, None], self._monotone, self._knots.velocities)
        if len(given) == 1:
            yield self._with(given, ~self._missing)
            return
        waiting = self._waiting(given)
        free = self._inner & ~waiting
        slopes = np.where((waiting | self._resting_ends(given))[:, None], 0.0, given)
        slopes = self._reined_in(slopes, free, waiting)
        fixed = slopes.copy()
        if free[1] and not self._missing[0] and (self._times[0] > 0 or slopes[0].any()):
            fixed[0] = self._end_slope(0, 1)
        smooth = _least_acceleration(self._spans, self._secants, fixed, free)
        limited = self._limited(smooth, free)
        from_positions = self._missing[free].any() or self._disagree(slopes, smooth, limited)
        believed = (slopes == given).all(axis=1) & ~self._missing
        sparse = ~_ends_of(self._dense)
        if not from_positions:
            agreeing = believed & self._agreeing_accelerations(slopes)
            yield self._with(slopes, agreeing)
            if (agreeing & ~sparse).any():
                yield self._with(slopes, agreeing & sparse)
        if free.any():
            agreeing = believed & sparse & self._agreeing_accelerations(limited)
            yield self._with(limited, agreeing)
            yield self._with(np.where(free[:, None], self._monotone, fixed), agreeing)
        if self._missing.all():
            free = _within(np.ones_like(self._dense)) & ~waiting
            smooth = _least_acceleration(self._spans, self._secants, slopes, free)
        if free.any():
            yield self._with(self._eased(limited, smooth), agreeing=np.zeros_like(free))

    def _with(self, slopes: Array, agreeing: Mask) -> Knots:
        accelerations = np.where(agreeing[:, None], self._knots.accelerations, np.nan)
        return Knots(self._times, self._positions, slopes, accelerations)

    def _led_in(self) -> tuple[Array, Array]:
        """Spans and secants, from the present position on if the first point is due later."""
        if not self._times[0] > 0:
            return self._spans, self._secants
        first = (self._positions[0] - self._here) / self._times[0]
        return np.vstack((self._times[0], self._spans)), np.vstack((first, self._secants))

    def _monotone_slopes(self) -> Array:
        """At rest at both ends, and never overshooting.

        Each is that of the parabola through three points, limited as in Hyman's monotone filter.
        """
        spans, secants = self._led_in()
        before, after = secants[:-1], secants[1:]
        parabolic = (before * spans[1:] + after * spans[:-1]) / (spans[1:] + spans[:-1])
        slopes = np.zeros((len(spans) + 1, secants.shape[1]))
        slopes[1:-1] = parabolic.clip(*_monotone_range(secants))
        return slopes[-len(self._times) :]

    def _limited(self, slopes: Array, free: Mask) -> Array:
        """Never overshooting a point, except in a turn that three points in a row show."""
        lowest, highest = _monotone_range(self._secants)
        bends = np.zeros_like(slopes)
        bends[1:-1] = np.diff(self._secants, axis=0)
        bends[_ends_of(self._stands.all(axis=1))] = 0.0
        around = np.array((bends[:-2], bends[1:-1], bends[2:]))
        turn = np.maximum(around.min(axis=0), -around.max(axis=0)).clip(0.0)
        limited = slopes.copy()
        limited[1:-1] = slopes[1:-1].clip(lowest - turn, highest + turn)
        return np.where(free[:, None], limited, slopes)

    def _eased(self, limited: Array, smooth: Array) -> Array:
        """Overshooting a little, which takes less acceleration."""
        sparse_room = np.array([joint.tolerance.start / 2 for joint in self._joints])
        room = np.where(self._dense[:, None], 0.9 * self._tolerance, sparse_room)
        # Slopes that are off by this much at both ends move a cubic by `room`.
        change = np.pad(4 * room / self._spans, ((1, 1), (0, 0)), constant_values=np.inf)
        most = np.minimum(change[:-1], change[1:])
        return smooth.clip(limited - most, limited + most)

    def _waiting(self, slopes: Array) -> Mask:
        """Both ends of each wait: two equal points at rest, or with a pause between them."""
        standstill = [joint.tolerance.standstill for joint in self._joints]
        rests = (abs(slopes) <= standstill).all(axis=1)
        told = rests & ~self._missing
        # With neither sign of a pause, it may be a throw and its return.
        paused = rests | _ends_of(self._dense)
        waits = np.where(self._dense, told[:-1] & told[1:], paused[:-1] | paused[1:])
        return _ends_of(waits & self._stands.all(axis=1))

    def _end_slope(self, end: int, inward: int) -> Array:
        """That of the parabola through the first or last three points, unless it turns round."""
        secant = self._secants[end]
        share = self._spans[end] / (self._spans[end] + self._spans[inward])
        slope = secant + share * (secant - self._secants[inward])
        return np.where(slope * secant > 0, slope, 0.0)

    def _resting_ends(self, slopes: Array) -> Mask:
        """One-sided differences give a speed to an end at which the positions come to rest."""
        resting = np.zeros(len(slopes), bool)
        for end, inward in ((0, 1), (-1, -2)):
            if self._inner[inward]:
                shown, given = abs(np.array((self._end_slope(end, inward), slopes[end])))
                resting[end] = 2 * (shown / self._tolerance).sum() < (given / self._tolerance).sum()
        return resting

    def _reined_in(self, slopes: Array, free: Mask, waiting: Mask) -> Array:
        """Replaces the velocities that swing a sparse segment far past its points."""
        if self._missing.all() or self._dense.all():
            return slopes
        spans, secants = self._led_in()
        rows = len(spans) + 1 - len(slopes)
        movable = _within(np.ones(len(spans), bool)) & ~np.pad(waiting, (rows, 0))
        suggested = _least_acceleration(
            spans, secants, np.pad(slopes, ((rows, 0), (0, 0))), movable
        )
        swinging = _ends_of(self._swings(slopes, suggested[rows:]) & ~self._dense)
        return np.where((swinging & movable[rows:] & ~free)[:, None], self._monotone, slopes)

    def _disagree(self, slopes: Array, smooth: Array, limited: Array) -> bool:
        """Whether the velocities of the dense parts are any but those of their positions."""
        if not self._inner.any():
            return False
        given, least = (self._roughness(each) for each in (slopes, smooth))
        rough = given > _ROUGHEST * least + self._roughness_floor
        return bool(((rough | self._swings(slopes, limited)) & self._dense).any())

    @property
    def _roughness_floor(self) -> Array:
        """That of a swing by a hundredth of the tolerance, which nobody would notice."""
        floor: Array = 0.02 / self._spans[:, 0] ** 3
        return floor

    def _roughness(self, slopes: Array) -> Array:
        """The integral of the squared acceleration, over each segment and two on either side."""
        change = np.diff(slopes, axis=0) / self._tolerance
        excess = (self._secants - (slopes[:-1] + slopes[1:]) / 2) / self._tolerance
        each = ((change**2 + 12 * excess**2) / self._spans).sum(axis=1)
        return np.convolve(each, np.ones(5))[2:-2]

    def _swings(self, slopes: Array, suggested: Array) -> Mask:
        """The segments that `slopes` carry much further past their points than `suggested` do."""
        overshoot = self._overshoot(slopes)
        swings = overshoot > self._tolerance / 2
        if swings.any():
            swings &= overshoot > self._tolerance / 2 + 2 * self._overshoot(suggested)
            # A turn is believed if its velocities, with any accelerations, add up to its travel.
            excess = self._secants - (slopes[:-1] + slopes[1:]) / 2
            bent = excess + np.diff(self._knots.accelerations, axis=0) * self._spans / 12
            swings &= np.fmin(abs(excess), abs(bent)) > abs(np.diff(slopes, axis=0)) / 4
        segments: Mask = swings.any(axis=1)
        return segments

    def _overshoot(self, slopes: Array, accelerations: Array | None = None) -> Array:
        """By how much each segment passes its two points, for each axis."""
        reach = (abs(slopes[:-1]) + abs(slopes[1:])) * self._spans
        if accelerations is None and not (reach > 3 * self._tolerance).any():
            return np.zeros_like(reach)  # too little to matter, which spares large goals the work
        curves = Spline.through(self._times, self._positions, slopes, accelerations).coefficients
        values = curves @ _GRID
        ends = values[..., [0, -1]]
        above, below = values.max(axis=-1) - ends.max(axis=-1), ends.min(axis=-1) - values.min(-1)
        overshoot: Array = np.maximum(above, below)
        return overshoot

    def _agreeing_accelerations(self, slopes: Array) -> Mask:
        """Time-optimal plans keep their acceleration at their ends, and flip it between points."""
        given = self._knots.accelerations
        if np.isnan(given).all():
            return np.zeros(len(given), bool)
        cubic = (6 * self._secants - 4 * slopes[:-1] - 2 * slopes[1:]) / self._spans
        cubic_end = 2 * np.diff(slopes, axis=0) / self._spans - cubic
        apart = (abs(given[:-1] - cubic) + abs(given[1:] - cubic_end)) * self._spans**2 / 64
        at_rest = self._stands & (slopes[:-1] == 0) & (slopes[1:] == 0)
        wrong = (at_rest & (apart > self._tolerance / 1000)).any(axis=1)
        if (apart[self._dense] > self._tolerance / 4).any():
            wrong |= self._dense
        if not self._dense.all():
            quintic = self._overshoot(slopes, given)
            wrong |= (quintic > self._tolerance / 2 + 2 * self._overshoot(slopes)).any(axis=1)
        return ~_ends_of(wrong)


def _ends_of(segments: Mask) -> Mask:
    ends: Mask = np.append(segments, False) | np.append(False, segments)
    return ends


def _within(segments: Mask) -> Mask:
    """The knots with such a segment on both sides."""
    within: Mask = np.append(segments, False) & np.append(False, segments)
    return within


def _monotone_range(secants: Array) -> tuple[Array, Array]:
    """The slopes with which no cubic overshoots, for each knot between two secants."""
    before, after = secants[:-1], secants[1:]
    return 3 * np.maximum(before, after).clip(None, 0.0), 3 * np.minimum(before, after).clip(0.0)


def _least_acceleration(spans: Array, secants: Array, slopes: Array, free: Mask) -> Array:
    """The slopes of the cubic spline. Knots that are not `free` keep theirs."""
    if not free.any():
        return slopes
    inner = np.flatnonzero(free)
    before, after = spans[inner - 1, 0], spans[inner, 0]
    weight = after / (before + after)
    (below, above), sums = np.zeros((2, len(slopes), 1)), slopes.copy()
    below[inner, 0], above[inner, 0] = weight / 2, (1 - weight) / 2
    sums[inner] = 3 * (below[inner] * secants[inner - 1] + above[inner] * secants[inner])
    return np.where(free[:, None], _solve_tridiagonal(below, above, sums), slopes)


def _solve_tridiagonal(below: Array, above: Array, sums: Array) -> Array:
    """By cyclic reduction, as SciPy's solver would cost each process that imports this 40 MB.

    The diagonal is 1, and the rest of a row at most 1/2. Each round squares that, at the least.
    """
    for reach in (1, 2, 4, 8, 16, 32):
        # Rows that roll round the end meet only zeros.
        up, down = (partial(np.roll, shift=shift, axis=0) for shift in (reach, -reach))
        diagonal = 1 - below * up(above) - above * down(below)
        sums = (sums - below * up(sums) - above * down(sums)) / diagonal
        below, above = -below * up(below) / diagonal, -above * down(above) / diagonal
    return sums
