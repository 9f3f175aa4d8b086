"""Chooses wrist angles for consecutive curves, so that all of them stay within the ranges.

The sum q4 + q6 cannot change unless the tool turns, so it is settled from the start. What is free
is how ROTZ and ROTX share it while the tool points down, and on which branch the tool leaves the
vertical. That choice binds only until the tool is vertical at the end of a move again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..inputs import Array
from .curves import Curve
from .errors import PathError, out_of_range
from .heading import Track
from .robot import Robot
from .tolerances import RANGE_SLACK

# A turn in place is left out if the tool then misses its orientation by less than this.
_NEGLIGIBLE_MISS = 2e-5


@dataclass(frozen=True)
class Leg:
    """One line, arc or spline."""

    move: int
    curve: Curve
    track: Track


@dataclass(frozen=True)
class WristPath:
    """The wrist's angles at the samples of a leg, and whether it must first turn to their start."""

    angles: Array
    turn_first: bool = False


def choose_wrist_paths(legs: Sequence[Leg], start: Array, robot: Robot) -> list[WristPath]:
    """One path for each leg, from the wrist angles `start`."""
    paths: list[WristPath] = []
    while len(paths) < len(legs):
        first = len(paths)
        last = first + 1
        while last < len(legs) and not legs[last].track.starts_vertical:
            last += 1
        if legs[first].track.heading is None:
            paths.append(_vertical(legs[first], start, robot))
        else:
            paths += _tilted(legs[first:last], start, robot)
        start = paths[-1].angles[-1]
    return paths


def _vertical(leg: Leg, start: Array, robot: Robot) -> WristPath:
    """ROTX does the turning, and ROTZ takes the least share that keeps ROTX in its range."""
    lower, upper = _ranges(start, robot)
    sums = _continued(leg.track.sums, start[0] + start[2], math.tau)
    turned = sums - sums[0]
    rotx = sums - start[0]
    overrun = rotx - rotx.clip(lower[2], upper[2])
    short = abs(overrun) > RANGE_SLACK / 2
    share = float((overrun[short] / turned[short]).max(initial=0.0))
    shared = robot.wrist_angles(leg.track.lean, sums, start[0] + share * turned)
    if not (abs(shared - shared.clip(lower, upper)) > RANGE_SLACK).any():
        return WristPath(shared)
    # Turning both ways may leave no such share. In proportion to their ranges, both reach furthest.
    widths = upper - lower
    rotz = lower[0] + (sums - lower[0] - lower[2]) * widths[0] / (widths[0] + widths[2])
    spread = robot.wrist_angles(leg.track.lean, sums, rotz)
    _check(leg, spread, lower, upper)
    return WristPath(spread, turn_first=True)


def _tilted(legs: Sequence[Leg], start: Array, robot: Robot) -> list[WristPath]:
    """The nearest branch that finishes all the legs."""
    track = legs[0].track
    assert track.heading is not None
    nearest = float(_continued(track.heading[:1], start[0], math.pi)[0])
    if not track.starts_vertical:
        return _on_branch(legs, start, nearest, robot)
    lower, upper = _ranges(start, robot)
    choices = sorted(nearest + math.pi * np.arange(-8, 9), key=lambda rotz: abs(rotz - start[0]))
    within = [rotz for rotz in choices if lower[0] - RANGE_SLACK <= rotz <= upper[0] + RANGE_SLACK]
    refusals = []
    for rotz in within or [nearest]:
        try:
            paths = _on_branch(legs, start, rotz, robot)
        except PathError as refusal:
            refusals.append(refusal)
            continue
        miss = abs(rotz - start[0]) * np.hypot(track.lean[:, 0], track.lean[:, 1]).max()
        return [WristPath(paths[0].angles, bool(miss > _NEGLIGIBLE_MISS)), *paths[1:]]
    raise furthest(refusals)


def furthest(refusals: Sequence[PathError]) -> PathError:
    """Of the refusals on several branches, that of the branch which finishes the most moves."""
    return max(refusals, key=lambda refusal: refusal.move or 0)


def _on_branch(legs: Sequence[Leg], start: Array, rotz: float, robot: Robot) -> list[WristPath]:
    lower, upper = _ranges(start, robot)
    paths, total = [], start[0] + start[2]
    for leg in legs:
        track = leg.track
        assert track.heading is not None
        sums = _continued(track.sums, total, math.tau)
        angles = robot.wrist_angles(track.lean, sums, _continued(track.heading, rotz, math.pi))
        _check(leg, angles, lower, upper)
        paths.append(WristPath(angles))
        rotz, total = angles[-1, 0], sums[-1]
    return paths


def _continued(angles: Array, previous: float, period: float) -> Array:
    """Shifted by whole periods, so as to start nearest to `previous`."""
    return angles + period * round(float(previous - angles[0]) / period)


def _ranges(start: Array, robot: Robot) -> tuple[Array, Array]:
    """An axis that starts outside its range may stay there or come back."""
    return np.minimum(robot.gantry.lower[3:], start), np.maximum(robot.gantry.upper[3:], start)


def _check(leg: Leg, angles: Array, lower: Array, upper: Array) -> None:
    allowed = angles.clip(lower, upper)
    excess = abs(angles - allowed)
    if excess.max() > RANGE_SLACK:
        row, axis = np.argwhere(excess > RANGE_SLACK)[0].tolist()
        limit, values = allowed[row, axis], angles[:, axis]
        worst = values.max() if values[row] > limit else values.min()
        place = leg.curve.positions(leg.track.samples[row : row + 1])[0]
        raise out_of_range(3 + axis, limit, worst, leg.move, place)
