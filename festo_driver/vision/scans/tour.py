"""Which views the robot can reach, in what order, and by which ways."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from festo_driver.cell.model import gantry_of, keep_out_of, mounts_of
from festo_driver.cell.rigid import Array, inverse
from festo_driver.config import RobotConfig
from festo_driver.errors import Refused
from festo_driver.programs.segments import CLEARANCE
from festo_kinematics import Unreachable
from festo_kinematics.planning import PathError
from festo_kinematics.planning.robot import Robot
from festo_kinematics.planning.route import Router
from festo_kinematics.planning.tolerances import LEVER

# Between two views, the share of its distance from the target that each part keeps.
KEPT_DISTANCE = 0.8
# Of the way to the top of Z. The first that clears everything is taken.
_LIFTS = (0.0, 0.1, 0.25, 0.5, 0.98)
# A view need not be met exactly, as its pose is measured; this spares swings of ROTZ.
_TILT_TOLERANCE = 2e-3
_MOST_BLEND = 0.02
_SAMPLES, _ROUNDS, _MOST_PASSES = 30, 3, 20
_Z = 2


@dataclass(frozen=True, eq=False)
class Leg:
    view: int
    way: Array  # rows of joint values, of which the last is the view's


@dataclass(frozen=True)
class Tour:
    legs: list[Leg]
    unreachable: dict[int, str]  # why


class TourPlanner:
    """Poses are those of the camera, and like the target in base_link."""

    def __init__(self, config: RobotConfig, target: Array | None = None) -> None:
        self._gantry, self._target = gantry_of(config), target
        self._keep_out = keep_out_of(config, self._gantry)
        self._camera = mounts_of(config)["camera"]
        self._limits = [
            (axis.planning.velocity, axis.planning.acceleration) for axis in config.axes
        ]
        speeds = np.array(self._limits)[:, 0]
        self._router = Router(Robot(self._gantry, self._camera), self._keep_out, speeds)

    def plan(self, start: Array, views: Mapping[int, Array]) -> Tour:
        choices, unreachable, legs = {}, {}, []
        for view, pose in views.items():
            try:
                choices[view] = self._solutions(pose, start)
            except Refused as reason:
                unreachable[view] = str(reason)
        for view, joints in self._ordered(start, choices):
            try:
                legs.append(Leg(view, self._way(start, joints)))
                start = joints
            except Refused as reason:
                unreachable[view] = str(reason)
        return Tour(legs, dict(sorted(unreachable.items())))

    def blends(self, start: Array, way: Array) -> Array:
        """How early each corner can be rounded. One that is near a box is not."""
        steps = np.diff(way, axis=0, prepend=start[None]) * np.repeat((1, LEVER), 3)
        lengths = np.linalg.norm(steps, axis=1)
        blends = (0.4 * np.minimum(lengths[:-1], lengths[1:])).clip(0, _MOST_BLEND)
        room = np.array([self._keep_out.clearance(q, self._camera)[0] for q in way[:-1]])
        return np.append(blends * (room > 2 * blends), 0.0)

    def seconds(self, first: Array, second: Array) -> Array:
        """Of moves from rest to rest, from each row of the first to each of the second."""
        longest = np.zeros((len(first), len(second)))
        for a, b, (velocity, acceleration) in zip(first.T, second.T, self._limits, strict=True):
            way = abs(a[:, None] - b)
            peak = np.sqrt(way * acceleration).clip(1e-9, velocity)
            np.maximum(longest, way / peak + peak / acceleration, out=longest)
        return longest

    def _solutions(self, pose: Array, seed: Array) -> Array:
        tool = pose @ inverse(self._camera)
        try:
            found = self._gantry.inverse(tool, seed, tilt_tolerance=_TILT_TOLERANCE)
        except Unreachable as reason:
            raise Refused(str(reason)) from None
        gap, obstacle = self._keep_out.clearance(found[0])  # the same on every branch
        if gap < 0:
            raise Refused(f"the robot would be {-gap * 1e3:.1f} mm inside {obstacle!r}")
        return found

    def _ordered(self, start: Array, choices: dict[int, Array]) -> Iterator[tuple[int, Array]]:
        """Nearest first; then the order and the wrist's branches are improved in turn."""
        if not choices:
            return
        owners = np.repeat(list(choices), [len(rows) for rows in choices.values()])
        rows, views, here = np.vstack(list(choices.values())), [], start
        while len(rows):
            nearest = self.seconds(here[None], rows).argmin()
            views.append(int(owners[nearest]))
            here, left = rows[nearest], owners != owners[nearest]
            rows, owners = rows[left], owners[left]
        for _ in range(_ROUNDS):
            stops = np.vstack((start, self._best_branches(start, [choices[v] for v in views])))
            views = [views[index - 1] for index in _untangled(self.seconds(stops, stops))[1:]]
        yield from zip(views, self._best_branches(start, [choices[v] for v in views]), strict=True)

    def _best_branches(self, start: Array, choices: list[Array]) -> Array:
        before, totals, came_from = start[None], np.zeros(1), []
        for rows in choices:
            sums = totals[:, None] + self.seconds(before, rows)
            came_from.append(sums.argmin(axis=0))
            before, totals = rows, sums.min(axis=0)
        chosen, index = [], totals.argmin()
        for rows, origins in zip(choices[::-1], came_from[::-1], strict=True):
            chosen.append(rows[index])
            index = origins[index]
        return np.array(chosen[::-1])

    def _way(self, start: Array, end: Array) -> Array:
        """Straight if that is clear; else up, across and down; else round the boxes."""
        if not (in_the_way := self._obstacle(np.array((start, end)))):
            return end[None]
        rises = self._gantry.jacobian(end)[2, _Z] > 0
        top = (self._gantry.upper if rises else self._gantry.lower)[_Z]
        higher = min(start[_Z], end[_Z], key=lambda z: abs(z - top))
        for share in _LIFTS:
            way = np.array((start, start, end, end))
            way[1:3, _Z] = higher + share * (top - higher)
            if not self._obstacle(way):
                return way[1:][np.diff(way, axis=0).any(axis=1)]
        with contextlib.suppress(PathError):
            moves = self._router.route(start, end, CLEARANCE)
            way = np.array([start, *(move.joints for move in moves)])
            if not self._obstacle(way):
                return way[1:]
        raise Refused(f"there is no clear way to it: {in_the_way}")

    def _obstacle(self, way: Array) -> str:
        if hit := self._keep_out.first_hit(way, self._camera):
            return str(hit)
        if self._target is None:
            return ""
        joints = np.linspace(way[:-1], way[1:], _SAMPLES, axis=1).reshape(-1, 6)
        tool = self._gantry.forward(joints)
        parts = np.array((tool, tool @ self._camera, self._gantry.forward(joints, "wrist")))
        distances = np.linalg.norm(parts[..., :3, 3] - self._target, axis=2)
        kept = distances.min(axis=1) >= KEPT_DISTANCE * distances[:, [0, -1]].min(axis=1)
        return "" if kept.all() else "the robot would come too near the target"


def _untangled(costs: Array) -> list[int]:
    """2-opt: reverses stretches of an open path from node 0 for as long as that shortens it."""
    count = len(costs)
    costs, order = np.pad(costs, (0, 1)), np.arange(count + 1)  # a last node that is free to reach
    for _ in range(_MOST_PASSES):
        before = order.copy()
        for first in range(1, count - 1):
            a, b, lasts, nexts = order[first - 1], order[first], order[first:-1], order[first + 1 :]
            gains = costs[a, b] + costs[lasts, nexts] - costs[a, lasts] - costs[b, nexts]
            if gains.max() > 1e-9:
                stretch = slice(first, first + int(gains.argmax()) + 1)
                order[stretch] = order[stretch][::-1]
        if (order == before).all():
            break
    return [int(node) for node in order[:-1]]
