"""Input shaping: a move is replaced by an average of delayed copies, whose vibrations cancel.

An average keeps every joint's range and limits, and a straight line. It cuts the inside of a curve,
so each stretch between two stops is shaped by itself and corners stay exact.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..inputs import Array
from ..planning.tolerances import MOST_KNOTS
from ..planning.trajectory import Trajectory

# One ZVD shaper leaves under 4 % of the vibration in a band whose ends are this far apart.
_BAND = 1.25
_MOST_STAGES = 3
_CLOSEST_KNOTS = 5e-4
_AT_REST = 1e-9


class Mode(NamedTuple):
    """The column's swing along the slide `axis`, 0 or 1, with joint_z at `z`."""

    axis: int
    z: float
    frequency: float
    damping: float


class Shaper(NamedTuple):
    delays: Array
    weights: Array


def shaper_for(modes: Sequence[Mode], heights: Array) -> Shaper:
    """ZVD shapers in series, which cover the modes' frequencies at all those values of joint_z."""
    periods: list[float] = []
    for axis in {mode.axis for mode in modes}:
        # The period grows about in proportion to the column's length.
        known = sorted((mode.z, 1 / mode.frequency) for mode in modes if mode.axis == axis)
        periods.extend(np.interp([heights.min(), heights.max()], *np.array(known).T))
    ratio, damping = max(periods) / min(periods), float(np.mean([m.damping for m in modes]))
    stages = min(max(math.ceil(math.log(ratio, _BAND)), 1), _MOST_STAGES)
    decay = math.exp(-math.pi * damping / math.sqrt(1 - damping**2))
    delays, weights = np.zeros(1), np.ones(1)
    for stage in range(stages):
        period = min(periods) * ratio ** ((stage + 0.5) / stages) / math.sqrt(1 - damping**2)
        delays = np.add.outer(delays, round(period / 2, 6) * np.arange(3)).ravel()
        weights = np.outer(weights, [1, 2 * decay, decay**2]).ravel() / (1 + decay) ** 2
    return Shaper(delays, weights)


def shaped(trajectory: Trajectory, modes: Sequence[Mode]) -> Trajectory:
    """The same moves, each stretch between stops one to three periods longer."""
    if not modes or len(trajectory.times) < 2:
        return trajectory
    times, positions = trajectory.times, trajectory.positions
    moving = abs(np.hstack([trajectory.velocities, trajectory.accelerations])).max(axis=1)
    stops = np.union1d(np.flatnonzero(moving <= _AT_REST), [0, len(times) - 1])
    longest = trajectory.duration + len(stops) * _MOST_STAGES / min(m.frequency for m in modes)
    spacing = max(_CLOSEST_KNOTS, 2 * longest / MOST_KNOTS)
    parts = [(times[:1], trajectory.sample(times[:1])[:3], trajectory.moves[:1])]
    added = [0.0]
    for first, last in itertools.pairwise(stops.tolist()):
        own, span = times[first : last + 1], positions[first : last + 1]
        shaper = Shaper(np.zeros(1), np.ones(1))
        if np.ptp(span[:, :2], axis=0).max() > _AT_REST:  # only X and Y swing the column
            shaper = shaper_for(modes, span[:, 2])
        knots = _knots(own, shaper.delays, spacing)
        states = np.zeros((3, len(knots), positions.shape[1]))
        for delay, weight in zip(*shaper, strict=True):
            states += weight * trajectory.sample((knots - delay).clip(own[0], own[-1]))[:3]
        states[:, -1] = 0.0
        states[0, -1] = span[-1]
        sources = times.searchsorted(knots - shaper.delays @ shaper.weights).clip(first + 1, last)
        parts.append((knots + added[-1], states, trajectory.moves[sources]))
        added.append(added[-1] + shaper.delays[-1])

    def later(time: float) -> float:
        return time + float(np.interp(time, times[stops], added))

    all_times, all_states, moves = zip(*parts, strict=True)
    positions, velocities, accelerations = np.concatenate(all_states, axis=1)
    return Trajectory(
        np.concatenate(all_times).round(6),
        positions,
        velocities,
        accelerations,
        np.concatenate(moves),
        tuple(replace(s, start=later(s.start), end=later(s.end)) for s in trajectory.limiting),
        trajectory.duration_before_jerk_limiting,
    )


def _knots(own: Array, delays: Array, spacing: float) -> Array:
    """Those of all the copies but the first one, thinned where they crowd."""
    every = np.unique(np.add.outer(own, delays).round(6))
    cells = np.unique((every - every[0]) // spacing, return_index=True)[1]
    inner = every[cells[1:]]
    inner = inner[np.diff(inner, append=every[-1]) >= spacing / 2]
    return np.append(inner, every[-1])
