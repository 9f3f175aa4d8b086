"""A path of the tool from a CSV table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from festo_driver.control.paths.spline import Array
from festo_driver.errors import GantryError
from festo_driver.formats.tables import Column, parse_table
from festo_kinematics import pose_from_xyz_rpy

_ANGLES = ("roll", "pitch", "yaw")
COLUMNS = (
    *(Column(name, "length") for name in "xyz"),
    *(Column(name, "angle", required=False) for name in _ANGLES),
    Column("speed", "speed", required=False, aliases=("tool speed",)),
)


@dataclass(frozen=True, eq=False)
class CsvPath:
    points: Array  # (N, 3) positions or (N, 4, 4) poses
    lines: list[int]
    profile: tuple[list[float], list[float]] | None  # distances, and the speed at each


def parse_path(text: str, source: str, units: Sequence[str] = ()) -> CsvPath:
    table = parse_table(text, source, COLUMNS, units)
    if len(table) < 2:
        raise GantryError(f"{source}: a path needs two rows or more")
    points = places = table.stacked("x", "y", "z")
    if (far := np.flatnonzero(abs(places).max(axis=1) > 5)).size:
        raise GantryError(f"{source}, line {table.lines[far[0]]}: beyond 5 m; is the unit right?")
    if angles := [name for name in _ANGLES if name in table]:
        if len(angles) < len(_ANGLES):
            raise GantryError(f"{source}: give all of roll, pitch and yaw, not only {angles[0]}")
        pairs = zip(places, table.stacked(*_ANGLES), strict=True)
        points = np.array([pose_from_xyz_rpy(*pair) for pair in pairs])
    if "speed" not in table:
        return CsvPath(points, table.lines, None)
    chords = np.linalg.norm(np.diff(places, axis=0), axis=1)
    distances, rows = np.unique(np.append(0.0, chords.cumsum()), return_index=True)
    return CsvPath(points, table.lines, (distances.tolist(), table["speed"][rows].tolist()))
