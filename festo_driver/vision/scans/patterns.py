"""Where the camera looks from: poses of its optical frame, with z ahead, x right and y down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.cell.rigid import Array
from festo_driver.errors import Refused
from festo_driver.formats.quantities import ANGLE, LENGTH, Quantity
from festo_driver.programs.csv_path import parse_path
from festo_driver.programs.source import Source
from festo_kinematics.inputs import as_poses, as_vector

MOST_VIEWS = 2000
_NEAREST = 0.01
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True, eq=False)
class Pattern:
    """(N, 4, 4) poses. Between them the camera keeps its distance from the `target`, if any."""

    poses: Array
    target: Array | None = None

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "poses", as_poses(self.poses, "the views").copy())
        except (ValueError, TypeError) as error:
            raise Refused(str(error)) from None
        _count(len(self.poses), "views")
        LENGTH.require_plausible(float(abs(self.poses[:, :3, 3]).max()), "a view's coordinate")
        if self.target is not None:
            object.__setattr__(self, "target", _lengths(self.target, 3, "target"))


def dome(target: ArrayLike, radius: float, views: int, lowest: float = math.radians(20)) -> Pattern:
    """Evenly over a sphere, from the elevation `lowest` upwards."""
    steps = np.arange(_count(views, "views"), dtype=float)
    floor = math.sin(_within(lowest, 0, math.pi / 2, ANGLE, "the lowest elevation"))
    heights = floor + (1 - floor) * (steps + 0.5) / views  # equal heights cut off equal areas
    return _facing(target, radius, steps * _GOLDEN_ANGLE, np.arcsin(heights))


def ring(
    target: ArrayLike, radius: float, views: int, elevation: float = math.radians(30)
) -> Pattern:
    """A level circle. `radius` is the distance from the target, as in a dome."""
    azimuths = np.arange(_count(views, "views")) * math.tau / views
    _within(elevation, 0, math.pi / 2, ANGLE, "the elevation")
    return _facing(target, radius, azimuths, np.full(views, elevation))


def grid(target: ArrayLike, distance: float, size: ArrayLike, columns: int, rows: int) -> Pattern:
    """Straight down from a rectangle above the target, whose `size` is along x and y."""
    centre, sides = _lengths(target, 3, "target"), _lengths(size, 2, "size")
    _within(distance, _NEAREST, LENGTH.most, LENGTH, "the distance")
    _count(_count(columns, "columns") * _count(rows, "rows"), "views")
    xs, ys = (
        (np.arange(count) - (count - 1) / 2) * side / max(count - 1, 1)
        for count, side in zip((columns, rows), sides, strict=True)
    )
    poses = np.tile(np.diag([1.0, -1, -1, 1]), (columns * rows, 1, 1))
    poses[:, :3, 3] = centre + np.array([(x, y, distance) for y in ys for x in xs])
    return Pattern(poses, centre)


def pattern_in(
    table: Path,
    units: Sequence[str],
    ignore: Sequence[str],
    orientation: Any,
    sheet: str | None,
    frame: str = "base_link",
) -> tuple[Pattern, str]:
    """The rows of a table that is read as a path's is, and a sentence on what was understood."""
    source = Source.of_table(table, orientation=orientation, sheet=sheet)
    ((name, text),) = source.files.items()
    rows = parse_path(text, name, units, ignore, orientation, straight=True, frame=frame)
    if rows.profile:
        raise Refused(f"{name}: a scan follows no column of speeds; name it with `ignore`")
    if rows.points.ndim != 3:
        raise Refused(
            f"{name}: a view needs an orientation; add roll, pitch and yaw, or qx, qy, qz and qw"
        )
    return Pattern(rows.points), rows.understood


def _facing(target: ArrayLike, radius: float, azimuths: Array, elevations: Array) -> Pattern:
    """The pictures are upright."""
    centre = _lengths(target, 3, "target")
    _within(radius, _NEAREST, LENGTH.most, LENGTH, "the radius")
    level = np.cos(elevations)
    out = np.column_stack((level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)))
    right = np.column_stack((-np.sin(azimuths), np.cos(azimuths), np.zeros_like(level)))
    poses = np.tile(np.eye(4), (len(out), 1, 1))
    poses[:, :3] = np.stack((right, np.cross(right, out), -out, centre + radius * out), axis=2)
    return Pattern(poses, centre)


def _count(value: int, name: str) -> int:
    if not (isinstance(value, Integral) and 1 <= value <= MOST_VIEWS):
        raise Refused(f"a scan takes 1 to {MOST_VIEWS} {name}, not {value!r:.40}")
    return value


def _within(value: float, least: float, most: float, kind: Quantity, name: str) -> float:
    kind.require_plausible(value, name)
    if not least <= value <= most:
        limits = f"{kind.show(least)} to {kind.show(most)}"
        raise Refused(f"{name} must be {limits}, not {kind.show(value)}")
    return value


def _lengths(values: ArrayLike, count: int, name: str) -> Array:
    try:
        vector = as_vector(values, count, name).copy()
    except (ValueError, TypeError) as error:
        raise Refused(str(error)) from None
    LENGTH.require_plausible(float(abs(vector).max()), f"a value of the {name}")
    return vector
