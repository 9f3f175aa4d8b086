"""Takes the ripple out of a path whose points are rounded or noisy. Importing this loads SciPy.

The points are moved so that their third differences, and with them the jerk, become small. Any that
strays beyond the tolerance is then held more firmly, until none does.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded
from scipy.spatial.transform import Rotation

from festo_driver.control.paths.spline import Array
from festo_kinematics.planning.curves import distinct_points
from festo_kinematics.planning.tolerances import DENOISE_TOLERANCE, LEVER, SAME_PLACE

# Speed cubed over jerk, at 0.5 m/s and 40 m/s³. It gives the length that ripple is smoothed over.
_AREA = 3e-3
# Crowded points are smoothed over less, or the equations would be ill-conditioned.
_LEAST_WEIGHT = 1e-12
_ROUNDS, _GAIN = 14, 2.5
# Each try smooths over half the length of the one before.
_FIRMNESS = 64.0 ** np.arange(5)
# In tolerances. The distance along a staircase grows unevenly, so its points slide when smoothed.
_SLIDE = 2
_SWING = 2  # in tolerances: what smoothing may add between two rows
_FEWEST_POINTS = 12
# In metres, or in radians times the lever. Steps above the first may be exact, as typed values are,
# and those above the second are taken to be.
_FINE, _COARSEST = 1.01e-4, 1.8e-3


@dataclass(frozen=True, eq=False)
class Fit:
    places: Array
    quaternions: Array | None
    rows: NDArray[np.intp]  # that these points stand for
    shift: float = 0.0  # the furthest that any row is from the path
    turn: float = 0.0

    def swings(self) -> tuple[float, float]:
        """How far the planner's spline leaves the lines between the points: metres, radians."""
        turns = (
            np.zeros((len(self.places), 1)) if self.quaternions is None else 2 * self.quaternions
        )
        kept, knots = distinct_points(_steps(self.places, turns))
        if len(kept) < 3:
            return 0.0, 0.0
        sites = (knots[:-1] + np.outer((1 / 3, 2 / 3), np.diff(knots))).T.ravel()

        def swing(values: Array) -> float:
            chords = np.diff(values, axis=0).repeat(2, axis=0)
            offsets = CubicSpline(knots, values)(sites) - values[:-1].repeat(2, axis=0)
            share = (offsets * chords).sum(axis=1) / (chords**2).sum(axis=1).clip(1e-30)
            return float(_sizes(offsets - share.clip(0, 1)[:, None] * chords).max())

        return swing(self.places[kept]), swing(turns[kept])

    def poses(self) -> Array:
        """Positions, if there are no orientations."""
        if self.quaternions is None:
            return self.places
        poses = np.tile(np.eye(4), (len(self.places), 1, 1))
        poses[:, :3, :3] = Rotation.from_quat(self.quaternions).as_matrix()
        poses[:, :3, 3] = self.places
        return poses


def rounding_of(values: Array, grain: float, coarse: bool) -> float:
    """The step that all values are rounded to, or 0 if they look exact. In metres."""
    counts = np.round((values - values[0]) / grain).astype(np.int64)
    step = int(np.gcd.reduce(counts, axis=None)) * grain
    if len(values) < _FEWEST_POINTS or step <= DENOISE_TOLERANCE:
        return 0.0
    if step < _FINE:
        return step
    # Rounding makes a staircase. Even steps along lines are meant, and so is a zigzag.
    steps = np.diff(counts, axis=0)
    uneven = np.diff(steps, axis=0).any(axis=1).mean()
    reversals = max(np.count_nonzero(np.diff(np.sign(each[each != 0]))) for each in steps.T)
    staircase = uneven > 0.15 and reversals < len(steps) / 8
    return step if coarse and staircase and step < _COARSEST else 0.0


def fitted(
    places: Array, quaternions: Array | None, shift: float, turn: float, only_dense: bool
) -> Fit:
    """Within `shift` of each place and `turn` of each orientation. The ends stay if they can."""
    exact = Fit(places, quaternions, np.arange(len(places)))
    # Two quaternions differ by half of the angle between them.
    turns = np.zeros((len(places), 1)) if quaternions is None else 2 * quaternions
    steps = _steps(places, turns)
    along = np.append(0.0, steps.cumsum())
    reach = math.cbrt(max(shift, LEVER * turn) * _AREA)
    if not (reach and steps.any()) or (only_dense and np.median(steps[steps > 0]) > reach):
        return exact
    # A row that is skipped lies within the tolerances of one that is not.
    gap = min(shift, LEVER * turn if np.ptp(turns, axis=0).any() else shift)
    rows = _spaced(along, max(gap, SAME_PLACE))
    if len(rows) < 4:
        return exact
    new_places, shifted = _smoothed(along / reach, places, rows, shift, _SLIDE * shift / reach)
    new_turns, turned = _smoothed(along / reach, turns, rows, turn, slide=0.0)
    if shifted > max(shift, DENOISE_TOLERANCE) or turned > max(turn, DENOISE_TOLERANCE / LEVER):
        return exact
    fit = Fit(new_places, None if quaternions is None else new_turns / 2, rows, shifted, turned)
    # A point that is moved beside a long step turns the tangent, and the spline swings out there.
    for new, old, tolerance in zip(fit.swings(), exact.swings(), (shift, turn), strict=True):
        if new > old + _SWING * max(tolerance, DENOISE_TOLERANCE / LEVER):
            return exact
    return fit


def _steps(places: Array, turns: Array) -> Array:
    shifts, angles = (_sizes(np.diff(each, axis=0)) for each in (places, turns))
    steps: Array = np.maximum(shifts, LEVER * angles)
    return steps


def _sizes(vectors: Array) -> Array:
    sizes: Array = np.linalg.norm(vectors, axis=1)
    return sizes


def _spaced(along: Array, gap: float) -> NDArray[np.intp]:
    """The first row, the last, and as many between as keep the gap."""
    rows, last = [0], 0.0
    for row, distance in enumerate(along.tolist()):
        if distance - last >= gap:
            rows.append(row)
            last = distance
    rows[-1] = len(along) - 1
    return np.array(rows)


def _smoothed(
    along: Array, values: Array, rows: NDArray[np.intp], tolerance: float, slide: float
) -> tuple[Array, float]:
    """New values for `rows`, and how far the furthest of all rows is from the curve through them.

    A row is compared with the nearest part of the curve within `slide` of its own place `along` it.
    """
    sites, given = along[rows], values[rows]

    def at(places: Array, curve: Array) -> Array:
        return np.column_stack([np.interp(places, sites, part) for part in curve.T])

    def misses(new: Array) -> Array:
        offsets, slopes = values - at(along, new), at(along, np.gradient(new, sites, axis=0))
        ahead = (offsets * slopes).sum(axis=1) / (slopes**2).sum(axis=1).clip(1e-30)
        beside = values - at(along + ahead.clip(-slide, slide), new)
        nearest: Array = np.minimum(_sizes(offsets), _sizes(beside))
        return nearest

    if not (tolerance and np.ptp(given, axis=0).any()):
        return given, float(misses(given).max())
    jerk = _third_derivative(sites)
    stiffness, pull = jerk.T @ jerk, jerk.T @ (jerk @ (given - given[0]))
    bands = np.array([np.pad(stiffness.diagonal(k), (0, k)) for k in range(4)])
    before = (rows.searchsorted(np.arange(len(along)), "right") - 1).clip(0, len(rows) - 2)
    # The ends are noisy too. Held exactly, they may leave no smooth curve near their neighbours.
    for firmness, free in itertools.product(_FIRMNESS, (slice(1, -1), slice(None))):
        weights = np.maximum(firmness * np.gradient(sites), _LEAST_WEIGHT * bands[0])
        new = given.copy()
        for _ in range(_ROUNDS):
            system = bands[: len(pull[free]), free].copy()
            system[0] += weights[free]
            new[free] = given[free] - solveh_banded(system, pull[free], lower=True)
            if (missed := misses(new)).max() <= tolerance:
                return new, float(missed.max())
            loose = before[missed > 0.97 * tolerance]
            weights[np.union1d(loose, loose + 1)] *= _GAIN
    return new, float(missed.max())


def _third_derivative(sites: Array) -> sparse.csr_matrix:
    """By divided differences, weighted so that its squares add up to their integral."""
    matrix = sparse.identity(len(sites), format="csr")
    for order in (1, 2, 3):
        widths = (sites[order:] - sites[:-order]) / order
        matrix = sparse.diags(1 / widths) @ (matrix[1:] - matrix[:-1])
    return sparse.diags(np.sqrt(widths)) @ matrix
