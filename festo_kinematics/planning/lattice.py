"""Searches a lattice of the wrist's places for a way between the obstacles.

With the wrist's angles held, the robot only shifts, and each obstacle becomes a few boxes that the
wrist must stay out of. The lattice's lines run along their faces, so it misses no straight gap.
There is a layer of it for each set of angles, and the wrist turns from layer to layer in place.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..gantry import Gantry
from ..inputs import Array
from ..keep_out import KeepOut

# How much dearer a stretch is that lacks the clearance, next to an end that lacks it too.
_TIGHT_COST = 10.0
_MOST_LINES = 150  # along each axis
_ROUNDING = 1e-7
# The lines are not quite those of calibrated slides, so from the end of a range each may lead out.
_SKEW = 0.002


class Fineness(NamedTuple):
    spacing: float  # of further lines, for gaps that do not run along the axes
    piece: float  # a tilted tool is covered by boxes of about this size
    upright: bool  # whether to add a layer in which the tool points down


class _Boxes(NamedTuple):
    """Where the wrist must not come within a margin of."""

    lower: Array
    upper: Array
    margin: Array


class Lattice:
    """`tips` are the ends of the tool's capsules, as columns (x, y, z, 1) in tool0."""

    def __init__(self, gantry: Gantry, keep_out: KeepOut, tips: Array, speeds: Array) -> None:
        self._gantry, self._zones, self._tips = gantry, keep_out.zones, tips
        self._origin = gantry.forward(np.zeros(6), "wrist")[:3, 3]
        self._slides = gantry.jacobian(np.zeros(6))[:3, :3]
        self._to_slides = np.linalg.inv(self._slides)
        self._pace = (abs(self._to_slides) / speeds[:3, None]).max(axis=0)  # seconds a metre
        self._turning_speeds = speeds[3:]

    def search(self, start: Array, goal: Array, clearance: float, fine: Fineness) -> Array | None:
        """Joint values from `start` to `goal`, of which each row is one step from the last."""
        upright = [(goal[3], 0.0, goal[5])] * fine.upright
        angles = np.array([*dict.fromkeys([tuple(start[3:]), *upright, tuple(goal[3:])])])
        last = int(abs(angles - goal[3:]).sum(axis=1).argmin())
        ends = self._origin + np.array([start[:3], goal[:3]]) @ self._slides.T
        limits = (
            np.minimum(self._gantry.lower, start)[:3],
            np.maximum(self._gantry.upper, start)[:3],
        )
        lines = self._lines(angles, ends, limits, clearance, fine)
        nodes = np.arange(len(angles) * math.prod(map(len, lines))).reshape(-1, *map(len, lines))
        layers = [self._boxes(self._held(each, fine.piece)) for each in angles]

        places = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
        slides = (places - self._origin) @ self._to_slides.T
        outside = abs(slides - slides.clip(*limits)).max(axis=-1)
        required = np.where(outside < _ROUNDING, clearance, np.inf)
        around = 2 * clearance + abs(self._body(start[None, 3:])).max() + _SKEW
        for end, boxes in zip(ends, (layers[0], layers[last]), strict=True):
            gap = _gaps([np.array([at]) for at in end], None, boxes, clearance).item()
            near = (abs(places - end)[..., :2] <= around).all(axis=-1) & (outside < _SKEW)
            required[near] = np.minimum(required[near], min(gap, clearance))

        edges = []
        for layer, axis in itertools.product(range(len(angles)), range(3)):
            before, after = ((*[slice(None)] * axis, s) for s in (slice(-1), slice(1, None)))
            seconds = _along(np.diff(lines[axis]), axis) * self._pace[axis]
            gaps = _gaps(lines, axis, layers[layer], clearance)
            least = np.maximum(required[before], required[after])
            pair = nodes[layer][before], nodes[layer][after]
            edges.append(_edges(*pair, seconds, gaps, least, clearance))
        for one, other in itertools.combinations(range(len(angles)), 2):
            seconds = (abs(angles[other] - angles[one]) / self._turning_speeds).max()
            swept = self._boxes(self._turning(angles[one], angles[other], fine.piece))
            gaps = _gaps(lines, None, swept, clearance)
            edges.append(_edges(nodes[one], nodes[other], seconds, gaps, required, clearance))

        first, final = (
            int(
                nodes[layer][
                    tuple(abs(line - at).argmin() for line, at in zip(lines, end, strict=True))
                ]
            )
            for layer, end in zip((0, last), ends, strict=True)
        )
        if (way := _cheapest(edges, nodes.size, first, final)) is None:
            return None
        layer_of, *place_of = np.unravel_index(way, nodes.shape)
        joints = np.hstack([slides[tuple(place_of)].clip(*limits), angles[layer_of]])
        return np.vstack([start, joints[1:-1], goal])

    def _body(self, angles: Array) -> Array:
        """For each row of angles the wrist's centre and the tips, from the lattice's node."""
        q = np.hstack([np.zeros((len(angles), 3)), angles])
        wrists = self._gantry.forward(q, "wrist")[:, :3, 3:]
        points = np.concatenate([wrists, self._gantry.forward(q)[:, :3] @ self._tips], axis=2)
        return np.asarray(points.swapaxes(1, 2) - self._origin)

    def _held(self, angles: Array, piece: float) -> list[Array]:
        """Sets of points whose bounding boxes cover the wrist's centre, and then the tool."""
        wrist, *tips = self._body(angles[None])[0]
        cover = [wrist[None]]
        for tip in tips:
            count = max(math.ceil(np.median(abs(tip - wrist)) / piece), 1)
            points = np.linspace(wrist, tip, count + 1)
            cover += [points[index : index + 2] for index in range(count)]
        return cover

    def _turning(self, start: Array, end: Array, piece: float) -> list[Array]:
        """Likewise, on the way from one set of angles to another."""
        samples = 8  # in each box, so that the arcs between them are straight
        travel = np.diff(self._body(np.linspace(start, end, 32)), axis=0)
        count = max(math.ceil(np.linalg.norm(travel, axis=2).sum(axis=0).max() / (4 * piece)), 1)
        body = self._body(np.linspace(start, end, count * samples + 1))
        parts = (body[at * samples : (at + 1) * samples + 1] for at in range(count))
        return [body[:, 0], *(part.reshape(-1, 3) for part in parts)]

    def _boxes(self, cover: Sequence[Array]) -> _Boxes:
        bounds = [(points.min(axis=0), points.max(axis=0)) for points in cover]
        rows = [
            (zone.lower - high, zone.upper - low, zone.margin)
            for zone in self._zones
            for low, high in (bounds[:1] if zone.part == "column" else bounds[1:])
        ]
        return _Boxes(*map(np.array, zip(*rows, strict=True)))

    def _lines(
        self, angles: Array, ends: Array, limits: Sequence[Array], clearance: float, fine: Fineness
    ) -> list[Array]:
        corners = np.array([*itertools.product(*np.transpose(limits))])
        corners = self._origin + corners @ self._slides.T
        lines = []
        faces = np.vstack([*self._faces(angles, clearance)])
        for axis, (low, high) in enumerate(zip(corners.min(0), corners.max(0), strict=True)):
            values = np.append(faces[:, axis], np.arange(low, high, fine.spacing))
            values = np.unique(values[(low < values) & (values < high)].round(9))
            values = values[:: math.ceil(len(values) / _MOST_LINES) or 1]
            lines.append(
                np.unique(np.concatenate([values, corners[:, axis], ends[:, axis]]).round(9))
            )
        return lines

    def _faces(self, angles: Array, clearance: float) -> Iterator[Array]:
        for body in self._body(angles):
            lower, upper, margin = self._boxes([body[:1], body])
            yield lower - margin[:, None] - clearance
            yield upper + margin[:, None] + clearance


def _along(values: Array, axis: int) -> Array:
    return values.reshape([-1 if each == axis else 1 for each in range(3)])


def _gaps(lines: Sequence[Array], axis: int | None, boxes: _Boxes, enough: float) -> Array:
    """The signed clearance of each edge along an axis, or of each node, up to `enough`."""
    spans = [(line[:-1], line[1:]) if k == axis else (line, line) for k, line in enumerate(lines)]
    gaps = np.full([len(low) for low, _ in spans], np.inf)
    apart = [
        np.maximum(boxes.lower[:, k, None] - high, low - boxes.upper[:, k, None])
        for k, (low, high) in enumerate(spans)
    ]
    near = [each < boxes.margin[:, None] + enough for each in apart]
    firsts, counts = [each.argmax(axis=1) for each in near], [each.sum(axis=1) for each in near]
    for box in np.flatnonzero(np.all(counts, axis=0)):
        block = tuple(slice(f[box], f[box] + n[box]) for f, n in zip(firsts, counts, strict=True))
        x, y, z = (_along(apart[k][box, block[k]], k) for k in range(3))
        outer = np.sqrt(np.maximum(x, 0) ** 2 + np.maximum(y, 0) ** 2 + np.maximum(z, 0) ** 2)
        signed = outer + np.minimum(np.maximum(np.maximum(x, y), z), 0.0) - boxes.margin[box]
        np.minimum(gaps[block], signed, out=gaps[block])
    return gaps


def _edges(
    one: Array, other: Array, seconds: Array, gaps: Array, required: Array, clearance: float
) -> tuple[Array, Array, Array]:
    usable = (gaps >= required - _ROUNDING) & (required < np.inf)
    costs = np.where(gaps < clearance - _ROUNDING, _TIGHT_COST * seconds, seconds)
    return one[usable], other[usable], costs[usable]


def _cheapest(
    edges: Sequence[Sequence[Array]], size: int, first: int, last: int
) -> list[int] | None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    one, other, costs = map(np.concatenate, zip(*edges, strict=True))
    # Older SciPy takes only 32-bit indices here.
    graph = coo_array((costs, (one.astype(np.int32), other.astype(np.int32))), shape=(size, size))
    _, towards = dijkstra(graph.tocsr(), directed=False, indices=last, return_predecessors=True)
    way = [first]
    while way[-1] != last:
        if (node := int(towards[way[-1]])) < 0:
            return None
        way.append(node)
    return way
