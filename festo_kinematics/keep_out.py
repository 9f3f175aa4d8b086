"""Boxes and a floor that the tool and the Z column must stay out of.

The tool is a capsule from the wrist's centre to tool0. The column is a square, vertical prism from
the wrist's centre upwards. A clearance is their distance from an obstacle, and where they overlap
it, minus the shortest shift that would free them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .gantry import Gantry
from .inputs import Array, as_pose, as_vector, as_vectors

Point = Sequence[float]
Part = Literal["tool", "column"]

# A path may graze an obstacle by this much, and is certain to be caught at three times as much.
_RESOLUTION = 5e-6
# Thinner boxes are thickened, so that a part of no width cannot slip between two checks.
_THINNEST = 1e-4
# Stands for infinity, which would turn the separating-axis sums into NaN.
_FAR = 1e3
_MOST_SAMPLES = 5_000_000


@dataclass(frozen=True)
class Box:
    """An axis-aligned box in base_link, from its `lower` corner to its `upper` one."""

    name: str
    lower: ArrayLike
    upper: ArrayLike

    def __post_init__(self) -> None:
        lower = as_vector(self.lower, 3, f"the lower corner of box {self.name!r}").tolist()
        upper = as_vector(self.upper, 3, f"the upper corner of box {self.name!r}").tolist()
        for axis, low, high in zip("xyz", lower, upper, strict=True):
            if low > high:
                raise ValueError(f"box {self.name!r}: lower {axis} {low} is above upper {high}")
        object.__setattr__(self, "lower", tuple(lower))
        object.__setattr__(self, "upper", tuple(upper))


@dataclass(frozen=True)
class Hit:
    """Where a path first enters an obstacle, or goes deeper into one that it started in."""

    obstacle: str
    part: Part
    index: float  # 2.5 is half-way from row 2 of the path to row 3
    position: tuple[float, ...]  # of the tool, in base_link
    deeper: bool

    def __str__(self) -> str:
        verb = "go deeper into" if self.deeper else "enter"
        place = ", ".join(f"{value * 1000:z.1f}" for value in self.position)
        return f"the {self.part} would {verb} {self.obstacle!r} with the tool at ({place}) mm"


class Zone(NamedTuple):
    """Where the line from the wrist to a part's tip must not come within `margin` of."""

    name: str
    part: Part
    lower: Point
    upper: Point
    margin: float


class KeepOut:
    """The obstacles around one gantry. `floor` is a height in base_link, named "floor"."""

    def __init__(
        self,
        gantry: Gantry,
        boxes: Sequence[Box] = (),
        floor: float | None = None,
        *,
        tool_radius: float = 0.0,
        column_half_width: float = 0.0,
    ) -> None:
        for name, size in (("tool_radius", tool_radius), ("column_half_width", column_half_width)):
            if not 0.0 <= size < math.inf:
                raise ValueError(f"{name} must be finite and not negative, not {size}")
        self._gantry = gantry
        wrist_in_tool = np.linalg.inv(gantry.forward(np.zeros(6))) @ gantry.forward(
            np.zeros(6), "wrist"
        )
        self._wrist_in_tool: Array = wrist_in_tool[:, 3].copy()
        self.zones = [zone for box in boxes for zone in _zones(box, tool_radius, column_half_width)]
        if floor is not None:
            if not abs(floor) < _FAR:
                raise ValueError(f"floor must be a height in metres, not {floor}")
            # The column ends at the wrist, so the tool always meets the floor first.
            below, above = (-2 * _FAR,) * 3, (2 * _FAR, 2 * _FAR, float(floor))
            self.zones.append(Zone("floor", "tool", below, above, tool_radius))

    def clearance(self, q: ArrayLike, tool: Array | None = None) -> tuple[float, str]:
        """The least signed clearance and that obstacle's name; (inf, "") if there is none.

        `tool` is as for `first_hit`.
        """
        pose = self._gantry.forward(q)
        if pose.ndim != 2:
            raise ValueError("q must have shape (6,); use first_hit for a path")
        wrist = pose.dot(self._wrist_in_tool).tolist()[:3]
        least = self._least(wrist, pose[:3, 3].tolist())
        if tool is None:
            return least
        return min(least, self._least(wrist, pose[:3].dot(tool[:, 3]).tolist()))

    def _least(self, wrist: Point, tip: Point) -> tuple[float, str]:
        (wx, wy, wz), (tx, ty, tz) = wrist, tip
        x0, x1 = (wx, tx) if wx < tx else (tx, wx)
        y0, y1 = (wy, ty) if wy < ty else (ty, wy)
        z0, z1 = (wz, tz) if wz < tz else (tz, wz)
        least, nearest, estimates = math.inf, "", []
        for zone in self.zones:
            name, part, (lx, ly, lz), (ux, uy, uz), margin = zone
            if part == "column":
                gap = _signed_length(
                    lx - wx if lx - wx > wx - ux else wx - ux,
                    ly - wy if ly - wy > wy - uy else wy - uy,
                    wz - uz,
                )
                if gap < least:
                    least, nearest = gap, name
            else:
                gap = _signed_length(
                    lx - x1 if lx - x1 > x0 - ux else x0 - ux,
                    ly - y1 if ly - y1 > y0 - uy else y0 - uy,
                    lz - z1 if lz - z1 > z0 - uz else z0 - uz,
                )
                estimates.append((gap - margin, zone))
        # The tool's bounding box never overstates the gap, which spares most exact distances.
        for estimate, zone in sorted(estimates):
            if estimate >= least:
                break
            if (gap := _clearance(zone, wrist, tip)) < least:
                least, nearest = gap, zone.name
        return least, nearest

    def first_hit(self, path: ArrayLike, tool: ArrayLike | None = None) -> Hit | None:
        """Check (N, 6) joint values, and the straight joint-space lines between them.

        `tool` is the pose in tool0 of a further working point, which gets a capsule of its own.

        It misses no intrusion of 0.015 mm, and boxes count as at least 0.1 mm thick. A robot that
        starts inside may stay at its depth or move out.
        """
        q = np.atleast_2d(as_vectors(path, 6, "path"))
        tips = [np.array([0.0, 0.0, 0.0, 1.0])]
        if tool is not None and as_pose(tool, "tool")[:3, 3].any():
            tips.append(as_pose(tool, "tool")[:, 3])
        if not self.zones or not len(q):
            return None
        reach = max(math.dist(tip, self._wrist_in_tool) for tip in tips)
        indices, q = _nearly_straight_steps(q, reach)
        poses = self._gantry.forward(q)[:, :3]
        wrist, ends = poses @ self._wrist_in_tool, [poses @ tip for tip in tips]
        entries = [
            (*entry, zone)
            for zone in self.zones
            for end in (ends if zone.part == "tool" else [wrist])
            if (entry := _first_entry(zone, wrist, end))
        ]
        if not entries:
            return None
        step, deeper, zone = min(entries)
        index, *position = (
            float(np.interp(step, np.arange(len(q)), column)) for column in (indices, *ends[-1].T)
        )
        return Hit(zone.name, zone.part, index, tuple(position), deeper)


def _zones(box: Box, tool_radius: float, half_width: float) -> Iterator[Zone]:
    lower, upper = np.array(box.lower), np.array(box.upper)
    growth = np.maximum(_THINNEST - (upper - lower), 0.0) / 2
    (lx, ly, lz), (ux, uy, uz) = (lower - growth).tolist(), (upper + growth).tolist()
    yield Zone(box.name, "tool", (lx, ly, lz), (ux, uy, uz), tool_radius)
    # The column touches a box exactly when the wrist is in or below the widened box.
    wide_lower = (lx - half_width, ly - half_width, -_FAR)
    yield Zone(box.name, "column", wide_lower, (ux + half_width, uy + half_width, uz), 0.0)


def _nearly_straight_steps(q: Array, reach: float) -> tuple[Array, Array]:
    """Fractional row numbers, and the joints there, so close that the tip's arcs are chords."""
    if len(q) == 1:
        return np.zeros(2), np.repeat(q, 2, axis=0)
    turns = abs(np.diff(q[:, 3:], axis=0)).sum(axis=1)
    counts = np.ceil(turns * math.sqrt(reach / (8 * _RESOLUTION))).clip(1)
    if counts.sum() > _MOST_SAMPLES:
        raise ValueError(f"the wrist turns by {turns.sum():.4g} rad: too long a path to check")
    ends = np.concatenate([[0.0], counts.cumsum()])
    rows = np.arange(len(q))
    indices = np.interp(np.arange(ends[-1] + 1), ends, rows)
    return indices, np.column_stack([np.interp(indices, rows, column) for column in q.T])


def _first_entry(zone: Zone, wrist: Array, tip: Array) -> tuple[float, bool] | None:
    """The fractional step at which the clearance falls too low, and whether it began below zero."""
    # While inside, the best clearance so far is the one to keep.
    required = np.zeros(len(wrist))
    best = -math.inf
    for row in range(len(wrist)):
        best = max(best, _clearance(zone, wrist[row].tolist(), tip[row].tolist()))
        if best >= 0.0:
            break
        required[row] = best

    low, high = np.minimum(wrist, tip), np.maximum(wrist, tip)
    low, high = np.minimum(low[:-1], low[1:]), np.maximum(high[:-1], high[1:])
    gaps = np.maximum(np.array(zone.lower) - high, low - np.array(zone.upper))
    swept = np.linalg.norm(gaps.clip(0.0), axis=1) + gaps.max(axis=1).clip(None, 0.0) - zone.margin
    for step in np.flatnonzero(swept < required[:-1] - _RESOLUTION).tolist():
        ends = np.hstack([wrist[step : step + 2], tip[step : step + 2]]).tolist()
        share = _advance(lambda at: _clearance(zone, at[:3], at[3:]), ends, float(required[step]))
        if share is not None:
            return step + share, bool(required[step] < -_RESOLUTION)
    return None


def _advance(
    clearance: Callable[[Point], float], ends: Sequence[Point], required: float
) -> float | None:
    """The share of a step at which the clearance is too low. No stride is longer than is safe."""
    start, end = ends
    travel = max(math.dist(start[:3], end[:3]), math.dist(start[3:], end[3:]), _RESOLUTION)
    share = 0.0
    while share < 1.0:
        spare = clearance([a + share * (b - a) for a, b in zip(start, end, strict=True)]) - required
        if spare < -_RESOLUTION:
            return share
        share += (spare + 2 * _RESOLUTION) / travel
    return 1.0 if clearance(end) - required < -_RESOLUTION else None


def _signed_length(x: float, y: float, z: float) -> float:
    """The signed distance between two boxes, from their gaps along the three axes."""
    length = math.hypot(x if x > 0.0 else 0.0, y if y > 0.0 else 0.0, z if z > 0.0 else 0.0)
    return length or max(x, y, z)


def _clearance(zone: Zone, start: Point, end: Point) -> float:
    distance = _distance(zone.lower, zone.upper, start, end)
    if distance < 1e-12:
        distance = _overlap(zone.lower, zone.upper, start, end)
    return distance - zone.margin


def _distance(lower: Point, upper: Point, start: Point, end: Point) -> float:
    """From a line segment to a box; zero if they meet.

    Along the segment the squared distance is convex, and its slope is linear between the planes of
    the box's faces. So the minimum lies between the two planes at which that slope changes sign.
    """
    (lx, ly, lz), (ux, uy, uz), (x, y, z) = lower, upper, start
    dx, dy, dz = end[0] - x, end[1] - y, end[2] - z

    def measure(share: float) -> tuple[float, float]:
        px, py, pz = x + share * dx, y + share * dy, z + share * dz
        ex = px - lx if px < lx else px - ux if px > ux else 0.0
        ey = py - ly if py < ly else py - uy if py > uy else 0.0
        ez = pz - lz if pz < lz else pz - uz if pz > uz else 0.0
        return math.hypot(ex, ey, ez), ex * dx + ey * dy + ez * dz

    distance, rising = measure(1.0)
    if rising <= 0.0:
        return distance
    distance, falling = measure(0.0)
    if falling >= 0.0:
        return distance
    before, after = 0.0, 1.0
    planes = (lx - x, dx), (ux - x, dx), (ly - y, dy), (uy - y, dy), (lz - z, dz), (uz - z, dz)
    for offset, rate in planes:
        if rate and before < (share := offset / rate) < after:
            slope = measure(share)[1]
            if slope < 0.0:
                before, falling = share, slope
            else:
                after, rising = share, slope
    return measure(before + (after - before) * falling / (falling - rising))[0]


def _overlap(lower: Point, upper: Point, start: Point, end: Point) -> float:
    """Minus the shortest shift that parts a segment from a box, by the separating-axis test."""
    below = [low - at for low, at in zip(lower, start, strict=True)]
    above = [high - at for high, at in zip(upper, start, strict=True)]
    along = [b - a for a, b in zip(start, end, strict=True)]
    gaps = [max(below[k] - max(along[k], 0.0), min(along[k], 0.0) - above[k]) for k in range(3)]
    for i, j in ((0, 1), (1, 2), (2, 0)):
        if (length := math.hypot(along[i], along[j])) > 1e-9:
            first = sorted((below[i] * along[j], above[i] * along[j]))
            second = sorted((below[j] * along[i], above[j] * along[i]))
            gaps.append(max(first[0] - second[1], second[0] - first[1]) / length)
    return max(gaps)
