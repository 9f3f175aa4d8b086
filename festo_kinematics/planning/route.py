"""Finds a way round the obstacles, as point-to-point moves that blend into each other."""

import functools
import itertools
import math

import numpy as np

from ..inputs import Array
from ..keep_out import KeepOut
from .errors import PathError, show_place
from .lattice import Fineness, Lattice
from .moves import PointToPoint
from .robot import Robot
from .tolerances import RANGE_SLACK

LEAST_CLEARANCE, MOST_CLEARANCE = 0.002, 0.5
# The first search keeps more than the clearance, which leaves room to round the corners.
_SEARCHES = (
    (0.01, Fineness(spacing=math.inf, piece=0.02, upright=False)),
    (0.0, Fineness(spacing=0.04, piece=0.002, upright=True)),
)
# A check of a straight way resolves this much.
_RESOLUTION = 0.001
_PULLS = 3
_LONGEST_BLEND, _SHORTEST_BLEND = 0.1, 0.002


@functools.cache
def _blend_shape() -> Array:
    """Nine places along a blend, as shares of its cut into the legs before and after the corner."""
    from scipy.interpolate import BPoly

    points = np.reshape([1, 0, 0.6, 0, 0.2, 0, 0, 0.2, 0, 0.6, 0, 1], (6, 1, 2))
    return np.asarray(BPoly(points, [0, 8])(range(9)))


class Router:
    """Its moves still have to be planned, which checks them as it does any others."""

    def __init__(self, robot: Robot, keep_out: KeepOut, speeds: Array) -> None:
        self._robot, self._keep_out = robot, keep_out
        self._tool = robot.tool if robot.tool[:3, 3].any() else None
        tips = np.unique([np.eye(4)[:, 3], robot.tool[:, 3]], axis=0).T
        self._lattice = Lattice(robot.gantry, keep_out, tips, speeds)
        self._gap = functools.cache(lambda q: keep_out.clearance(q, self._tool)[0])

    def route(self, start: Array, goal: Array, clearance: float) -> list[PointToPoint]:
        if not LEAST_CLEARANCE <= clearance <= MOST_CLEARANCE:
            raise ValueError(
                f"the clearance must be {LEAST_CLEARANCE * 1e3:g} to {MOST_CLEARANCE * 1e3:g} mm, "
                f"not {clearance * 1e3:g} mm"
            )
        gantry = self._robot.gantry
        beyond = goal - goal.clip(np.minimum(gantry.lower, start), np.maximum(gantry.upper, start))
        stays = self._length(start, goal) < _RESOLUTION
        straight = stays or self._is_clear(start, goal, clearance + _RESOLUTION)
        if straight or abs(beyond).max() > RANGE_SLACK:
            return [PointToPoint(joints=goal)]  # out of range, planning it says what is wrong
        place = self._robot.poses(goal)[:3, 3]
        gap, obstacle = self._keep_out.clearance(goal, self._tool)
        if gap < -RANGE_SLACK:
            reason = f"at {show_place(place)} the robot would be {-gap * 1e3:.1f} mm inside"
            raise PathError(f"{reason} {obstacle!r}", position=place, obstacle=obstacle)
        for spare, fineness in _SEARCHES:
            steps = self._lattice.search(start, goal, clearance + spare, fineness)
            if steps is not None and (way := self._straightened(steps, clearance, spare)):
                return self._blended(way, clearance)
        raise PathError(
            f"there is no route to {show_place(place)} that stays {clearance * 1e3:g} mm from the "
            "obstacles; a smaller clearance may find one",
            position=place,
        )

    def _straightened(self, steps: Array, clearance: float, spare: float) -> list[Array] | None:
        """None if the lattice's boxes have misled it next to an end."""
        gaps = np.array([self._gap(tuple(q)) for q in steps])
        roomy = np.flatnonzero(gaps >= clearance - 1e-6)
        cuts = sorted({0, len(steps) - 1, *roomy[:1], *roomy[-1:]})
        way = [steps[0]]
        for first, last in itertools.pairwise(cuts):
            tight = min(gaps[first], gaps[last])
            level = tight if tight < clearance - 1e-6 else clearance + max(spare / 2, _RESOLUTION)
            way += self._pulled_taut(_corners(steps[first : last + 1]), level)[1:]
        least = min(clearance, gaps[0], gaps[-1])
        keeps = all(self._is_clear(*leg, least, with_ends=False) for leg in itertools.pairwise(way))
        return way if keeps and not self._keep_out.first_hit(way, self._tool) else None

    def _pulled_taut(self, way: list[Array], level: float) -> list[Array]:
        """From each end in turn, go straight to the furthest place that can be seen."""
        for parts in (*[3] * _PULLS, 1):
            legs = (np.linspace(*leg, parts + 1)[1:] for leg in itertools.pairwise(way))
            places, way, at = [way[0], *itertools.chain(*legs)], way[:1], 0
            while at < len(places) - 1:
                corner = at + parts - at % parts
                ahead = range(len(places) - 1, corner, -1)
                seen = (to for to in ahead if self._is_clear(places[at], places[to], level, False))
                way.append(places[at := next(seen, corner)])
            way.reverse()
        return way if _PULLS % 2 else way[::-1]

    def _blended(self, way: list[Array], clearance: float) -> list[PointToPoint]:
        moves = []
        for before, corner, after in zip(way, way[1:], way[2:], strict=False):
            lengths = np.array([self._length(corner, each) for each in (before, after)])
            legs = (np.array([before, after]) - corner) / lengths[:, None]
            blend = min(_LONGEST_BLEND, 0.45 * lengths.min())
            while blend >= _SHORTEST_BLEND:
                curve = corner + blend * _blend_shape() @ legs
                chords = itertools.pairwise(curve)
                # Where a leg lacks the clearance, so may its blend; but not by more.
                level = min(clearance + _RESOLUTION, *(self._gap(tuple(q)) for q in curve[[0, -1]]))
                if level > _RESOLUTION and all(self._is_clear(*chord, level) for chord in chords):
                    break
                blend *= 0.7
            moves.append(PointToPoint(joints=corner, blend=blend * (blend >= _SHORTEST_BLEND)))
        return [*moves, PointToPoint(joints=way[-1])]

    def _length(self, start: Array, end: Array) -> float:
        """As blends are measured. No clearance changes by more on the way."""
        step = (abs(end - start) * self._robot.weights).tolist()
        return math.hypot(*step[:3]) + sum(step[3:])

    def _is_clear(self, start: Array, end: Array, level: float, with_ends: bool = True) -> bool:
        """By halving, until the clearances at both ends of each part leave no room for less."""
        gaps = self._gap(tuple(start)), self._gap(tuple(end))
        level -= 1e-6
        if with_ends and min(gaps) < level:
            return False
        length, step = self._length(start, end), end - start
        parts = [(0.0, 1.0, *gaps)]
        for low, high, low_gap, high_gap in parts:  # it grows, so the coarse checks come first
            span = (high - low) * length
            if span > _RESOLUTION and low_gap + high_gap - span < 2 * level - _RESOLUTION:
                middle = (low + high) / 2
                if (gap := self._keep_out.clearance(start + middle * step, self._tool)[0]) < level:
                    return False
                parts += [(low, middle, low_gap, gap), (middle, high, gap, high_gap)]
        return True


def _corners(steps: Array) -> list[Array]:
    moves = np.diff(steps, axis=0)
    directions = moves / np.linalg.norm(moves, axis=1, keepdims=True).clip(1e-12)
    turns = abs(np.diff(directions, axis=0)).max(axis=1, initial=0.0) > 1e-6
    return list(steps[np.concatenate([[True], turns, [True]])])
