"""What a curve asks of the wrist, whichever branch follows it.

The tool leans in some direction, its *heading*. ROTZ must point along that or against it, so the
heading is followed up to half turns, and ROTY changes sign where the tool swings through the
vertical. A curve that misses the vertical by a hair would have ROTZ spin by half a turn there.
Within the singular tilt, that miss is taken out of the lean before the heading is read.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..inputs import Array
from .curves import Curve, Function
from .hermite import Mask, subdivide
from .robot import Robot

_HEADING_STEP = 0.04
_MOST_HALVINGS = 24


@dataclass(frozen=True)
class Track:
    """The lean, q4 + q6 and the heading at each sample. A vertical tool has no heading."""

    samples: Array
    lean: Array
    sums: Array
    heading: Array | None
    starts_vertical: bool


def track_of(curve: Curve, robot: Robot) -> Track:
    samples = curve.samples
    lean, sums = robot.lean_and_sum(curve.rotations_at(samples))
    vertical = robot.is_singular(lean)
    if vertical.all():
        heading = None
    elif curve.rotations is None:
        heading = np.arctan2(lean[:, 1], lean[:, 0])
    else:
        samples, heading = _follow_heading(curve, robot, lean)
        lean, sums = robot.lean_and_sum(curve.rotations(samples))
    if curve.rotations is not None:
        sums = np.unwrap(sums)
    return Track(samples, lean, sums, heading, bool(vertical[0]))


def _follow_heading(curve: Curve, robot: Robot, lean: Array) -> tuple[Array, Array]:
    """Samples that are closer where the heading changes quickly, and the heading at each."""
    from scipy.interpolate import CubicSpline

    samples = curve.samples
    crossings, misses = _misses(samples, lean[:, :2], robot)

    def lean_at(at: Array) -> tuple[Array, Mask]:
        """The lean without the misses as x + iy, and where it has a heading."""
        true_lean = robot.lean_and_sum(curve.rotations_at(at))[0][:, :2]
        return (true_lean - misses(at)) @ [1, 1j], ~robot.is_singular(true_lean)

    for halvings in range(_MOST_HALVINGS + 1):
        leans, known = lean_at(samples)
        directions = np.unwrap(np.angle(leans[known]))
        half_turns = np.unwrap(directions, period=math.pi)
        heading = _filled(samples, samples[known], half_turns)

        # Only a crossing of the vertical excuses a reversal of the lean.
        crossed = np.diff(crossings.searchsorted(samples[known])) > 0
        changes = abs(np.where(crossed, np.diff(half_turns), np.diff(directions)))
        coarse = np.zeros(len(samples) - 1, bool)
        coarse[np.flatnonzero(known)[:-1]] = changes > _HEADING_STEP
        coarse &= known[1:]

        middles = (samples[:-1] + samples[1:]) / 2
        tilts = (leans * np.exp(-1j * heading)).real
        tilt, turn = CubicSpline(samples, np.column_stack([tilts, heading]))(middles).T
        wanted, tilted = lean_at(middles)
        coarse |= tilted & (abs(tilt * np.exp(1j * turn) - wanted) > robot.singular_tilt / 4)
        if not coarse.any() or halvings == _MOST_HALVINGS:
            break
        samples = subdivide(samples, np.where(coarse, 2.0, 1.0))
    return samples, heading


def _misses(samples: Array, lean: Array, robot: Robot) -> tuple[Array, Function]:
    """Where the tool counts as vertical, and a smooth function that equals the lean there."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    spline = CubicSpline(samples, lean)
    sizes = np.hypot(*lean.T)
    padded = np.pad(sizes, 1, constant_values=np.inf)
    vertical = robot.is_singular(lean)
    dips = np.flatnonzero((sizes <= padded[:-2]) & (sizes < padded[2:]))
    nearest = samples[dips]
    low, high = samples[(dips - 1).clip(0)], samples[(dips + 1).clip(None, len(samples) - 1)]
    for _ in range(6):
        slopes = spline(nearest, 1)
        steps = (spline(nearest) * slopes).sum(axis=1) / ((slopes**2).sum(axis=1) + 1e-30)
        nearest = (nearest - steps).clip(low, high)
    between = nearest[robot.is_singular(spline(nearest)) & ~vertical[dips]]
    crossings = np.union1d(samples[vertical], between)

    anchors = np.union1d(crossings, samples[[0, -1]])
    values = np.where(np.isin(anchors, crossings)[:, None], spline(anchors), 0.0)
    return crossings, PchipInterpolator(anchors, values)


def _filled(samples: Array, known: Array, heading: Array) -> Array:
    """The heading everywhere: smooth across vertical stretches, at rest in those at the ends."""
    from scipy.interpolate import PchipInterpolator

    if len(known) == 1:
        return np.full(len(samples), heading[0])
    first, last = 2 * known[0] - known[1], 2 * known[-1] - known[-2]
    return np.asarray(PchipInterpolator(known, heading)(samples.clip(first, last)))
