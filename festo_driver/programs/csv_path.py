"""A path of the tool from a table."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from festo_driver.control.paths.spline import Array
from festo_driver.errors import GantryError
from festo_driver.formats.cells import is_number
from festo_driver.formats.headers import QUANTITIES, key_of
from festo_driver.formats.quantities import ANGLE, LENGTH, SPEED
from festo_driver.formats.tables import Column, Grid, Table
from festo_driver.programs.orientations import Convention, quaternions_of
from festo_driver.programs.path_columns import PLACES, PathColumns
from festo_driver.programs.smoothing import Fit, fitted, rounding_of
from festo_kinematics.planning.tolerances import LEVER

_ROS_NAME = re.compile(r"(?:position|translation)[./]x$")
_MOST_NAMED = 8
_NOTABLE_SWING = 0.002
_HALF_DIAGONAL = math.sqrt(3) / 2  # of the cube that is rounded to one point


@dataclass(frozen=True, eq=False)
class CsvPath:
    points: Array  # (N, 3) positions or (N, 4, 4) poses
    lines: list[int]
    profile: tuple[list[float], list[float]] | None  # distances, and the speed at each
    understood: str  # in words
    # Whole millimetres may be rounded or meant. This takes them as rounded, if they look so.
    smoother: "CsvPath | None" = None


def parse_path(
    text: str,
    source: str,
    units: Sequence[str] = (),
    ignore: Sequence[str] = (),
    orientation: Convention | None = None,
    tolerance: float | None = None,
    straight: bool = False,
    frame: str = "base",
) -> CsvPath:
    """The points may be moved by `tolerance` to smooth the path; by default, by their rounding.

    `frame` is the one in which the caller will take them.
    """
    grid = Grid(text, source, PLACES)
    columns = PathColumns(grid, ignore, orientation)
    if any(map(_ROS_NAME.search, grid.header)) and not any(map(LENGTH.scale, units)):
        units = [*units, "m"]
    table = grid.table(columns.read, units)
    columns.require_agreement(table, frame)
    if len(table) < 2:
        raise GantryError(f"{table.source}: a path needs two rows or more")
    # A sum of plausible rows is often out of reach, and then its unit is not to blame.
    _require_plausible(table, slice(-1))
    _refuse_a_summing_row(table, grid)
    _require_plausible(table, slice(None))
    words = [f"{len(table)} rows", *_columns_in_words(grid, table, columns)]
    if columns.left_out:
        words.append(f"left out {_some('column', columns.left_out)}")
    words += [f"left out {remark}" for remark in columns.remarks]
    if grid.commented:
        words.append(f"left out the commented {_some('line', grid.commented)}")
    fits = _fits(table, columns, 0.0 if straight else tolerance)
    path, *smoother = (_path(table, fit, words, straight) for fit in fits)
    return replace(path, smoother=smoother[0]) if smoother else path


def _path(table: Table, fit: Fit, words: list[str], straight: bool) -> CsvPath:
    if fit.shift > 1e-6 or fit.turn > 1e-5:
        turn = f" and {math.degrees(fit.turn):.2g} deg" * (fit.turn > 1e-5)
        words = [*words, f"smoothed by up to {fit.shift * 1e3:.2g} mm{turn}"]
    lines = [table.lines[row] for row in fit.rows]
    if not straight and (swing := fit.swings()[0]) > _NOTABLE_SWING:
        words = [*words, f"curving up to {swing * 1e3:.0f} mm from the lines between the rows"]
    if (profile := _profile(table, fit)) and min(profile[1]) < max(profile[1]):
        least, most = (SPEED.show(end(profile[1])) for end in (min, max))
        words = [*words, f"the speed changes gradually from row to row, between {least} and {most}"]
    return CsvPath(fit.poses(), lines, profile, f"{table.source}: {'; '.join(words)}")


def _require_plausible(table: Table, first_rows: slice) -> None:
    places = table.stacked("x", "y", "z")[first_rows]
    speeds = (table["speed"] if "speed" in table else np.zeros(len(table)))[first_rows]
    for wrong, problem in (
        (abs(places).max(axis=1) > LENGTH.most, f"beyond {LENGTH.most:g} m; is the unit right?"),
        (speeds > SPEED.most, f"faster than {SPEED.most:g} m/s; is the unit right?"),
        (speeds < 0, "the speed is negative"),
    ):
        if wrong.any():
            raise GantryError(f"{table.source}, line {table.lines[int(wrong.argmax())]}: {problem}")


def _refuse_a_summing_row(table: Table, grid: Grid) -> None:
    """Whatever its label. A path may end at its own centre, so an average must also stand out."""
    places = table.stacked("x", "y", "z")
    others, last = places[:-1], places[-1]
    if len(others) < 2 or (last == others[-1]).all():
        return
    # Two terms add up to a third by chance, as along a grid.
    many_terms = (np.count_nonzero(others, axis=0) > 2) & (abs(last) > abs(others).max(axis=0))
    is_sum = many_terms.any() and np.allclose(others.sum(axis=0), last, rtol=0, atol=5e-4)
    is_mean = np.allclose(others.mean(axis=0), last, rtol=0, atol=5e-4)
    if is_sum or (is_mean and _last_row_stands_out(table, grid)):
        raise GantryError(
            f"{table.source}, line {table.lines[-1]}: this row is the "
            f"{'sum' if is_sum else 'average'} of the others; delete it, or write it twice if it "
            "is a point"
        )


def _last_row_stands_out(table: Table, grid: Grid) -> bool:
    """By a gap before it, or by the only empty cell, word or long fraction of a column."""
    *_, before, last = table.lines
    if last - before > 1 and before - table.lines[0] == len(table) - 2:
        return True
    rows = dict(grid.rows)
    columns = zip(*(rows[line] for line in table.lines), strict=False)
    return any(_look_of(cells[-1]) not in map(_look_of, cells[:-1]) for cells in columns)


def _look_of(cell: str) -> tuple[bool, ...]:
    return bool(cell), is_number(cell), bool(re.search(r"[.,]\d\d0*[1-9]", cell))


def _fits(table: Table, columns: PathColumns, tolerance: float | None) -> list[Fit]:
    """Within the fine rounding, and then within any coarser one."""
    places, quaternions, turns = table.stacked("x", "y", "z"), None, [0.0, 0.0]
    if columns.convention:
        values = table.stacked(*(column.name for column in columns.turns))
        quaternions = quaternions_of(values, columns.convention, table)
        grain = 1e-6 * (ANGLE.scale(table.units[columns.turns[0].name]) or 1.0)
        # Half a step in each of three angles, or in each of four parts that count twice.
        size = (2.0 if len(columns.turns) == 4 else _HALF_DIAGONAL) / LEVER
        turns = [size * rounding_of(LEVER * values, LEVER * grain, c) for c in (False, True)]
    if tolerance is not None:
        turn = max(*turns, tolerance / LEVER) if tolerance else 0.0
        return [fitted(places, quaternions, tolerance, turn, only_dense=False)]
    shifts = [_HALF_DIAGONAL * rounding_of(places, 1e-7, coarse) for coarse in (False, True)]
    bounds = dict.fromkeys(zip(shifts, turns, strict=True))
    return [fitted(places, quaternions, *each, only_dense=True) for each in bounds]


def _profile(table: Table, fit: Fit) -> tuple[list[float], list[float]] | None:
    if "speed" not in table:
        return None
    chords = np.linalg.norm(np.diff(fit.places, axis=0), axis=1)
    along = np.interp(np.arange(len(table)), fit.rows, np.append(0.0, chords.cumsum()))
    distances, rows = np.unique(along, return_index=True)
    # A place that is given twice with two speeds is passed at the lower.
    return distances.tolist(), np.minimum.reduceat(table["speed"], rows).tolist()


def _columns_in_words(grid: Grid, table: Table, columns: PathColumns) -> list[str]:
    def named(column: Column) -> str:
        index, _ = grid.find(column) or (0, "")
        header = re.split(r"\s*[\[(]", grid.title(index))[0]
        return (
            column.name if key_of(header).startswith(column.name) else f"{header} as {column.name}"
        )

    def unit(column: Column) -> str:
        stated = table.units[column.name].replace("_per_", "/").replace("_", "/")
        meaning = f" ({columns.convention})" * (column in columns.turns and columns.was_chosen)
        return (f" in {stated}" if column.kind in QUANTITIES else "") + meaning

    groups = itertools.groupby(columns.read, unit)
    return [", ".join(map(named, group)) + suffix for suffix, group in groups]


def _some(noun: str, things: Sequence[object]) -> str:
    more = f" and {len(things) - _MOST_NAMED} more" * (len(things) > _MOST_NAMED)
    names = (str(each).removeprefix(f"{noun} ") for each in things[:_MOST_NAMED])
    return f"{noun}{'s' * (len(things) > 1)} {', '.join(names)}{more}"
