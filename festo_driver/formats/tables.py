"""The one reader of CSV files, as spreadsheets and instruments save them.

    table = read_table(path, [Column("x", "length"), Column("yaw", "angle", required=False)])
    table["x"]  # in metres

Columns are found by name, in any case and order, below any title. A unit stands in the header
(`x [mm]`, `x (mm)`, `x/mm`, `x_mm`), in a row under it, or after each value. Nothing ambiguous is
guessed.
"""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from festo_driver.errors import GantryError
from festo_driver.formats import quantities, userfiles

MAX_BYTES = 16 * 2**20
MAX_ROWS = 100_000
_MOST_TITLE_ROWS = 100
_DELIMITERS = "\t;,| "

Kind = Literal["length", "angle", "speed", "time", "number", "text"]
Row = tuple[int, list[str]]  # the line, and its cells

_UNITS: dict[str, dict[str, float]] = {
    "length": {**quantities.LENGTHS, "\u03bcm": 1e-6, "µm": 1e-6},
    "angle": {**quantities.ANGLES, "degrees": math.pi / 180, "radians": 1.0, "mrad": 1e-3},
    "speed": {"m/s": 1.0, "mm/s": 1e-3, "m/min": 1 / 60, "mm/min": 1e-3 / 60},
    "time": {"s": 1.0, "ms": 1e-3},
}
_USUAL = {"length": "mm", "angle": "deg", "speed": "mm/s", "time": "s"}
_VALUE = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?) ?(\D*)", re.ASCII)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}(?!\d))")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d*")


@dataclass(frozen=True)
class Column:
    """A "number" has no unit. `aliases` are other headers for the same column."""

    name: str
    kind: Kind = "number"
    required: bool = True
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """Numbers are in metres, radians and seconds. `lines` gives each row's line in the file."""

    source: str
    lines: list[int]
    numbers: dict[str, NDArray[np.float64]]
    texts: dict[str, list[str]]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.numbers or name in self.texts

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.numbers[name]

    def stacked(self, *names: str) -> NDArray[np.float64]:
        """With the shape (rows, names)."""
        return np.column_stack([self.numbers[name] for name in names])


def read_table(path: Path, columns: Sequence[Column], units: Sequence[str] = ()) -> Table:
    """`units`, such as ("mm", "deg"), are the user's word for columns that state none."""
    return parse_table(userfiles.read_text(path, MAX_BYTES), str(path), columns, units)


def parse_table(
    text: str, source: str, columns: Sequence[Column], units: Sequence[str] = ()
) -> Table:
    """As `read_table`. Errors call the text `source`."""
    defaults = _default_units(units)
    delimiter, (line, header), rows = _find_header(text, source, columns)
    places = _places(header, columns, f"{source}, line {line}")
    data = _data_rows(rows, header, source, delimiter)
    if data and _is_unit_row(data[0][1], places):
        under = data.pop(0)[1]
        places = {c: (i, unit or _bare(under[i])) for c, (i, unit) in places.items()}
    if not data:
        raise GantryError(f"{source}: there are no rows under the header in line {line}")
    reader = _Numbers(source, delimiter)
    numeric = {column: place for column, place in places.items() if column.kind != "text"}
    split = {c: [reader.split(n, c, row[i]) for n, row in data] for c, (i, _) in numeric.items()}
    lines = [n for n, _ in data]
    numbers = {
        column.name: reader.values(lines, column, split[column], unit, defaults)
        for column, (_, unit) in numeric.items()
    }
    texts = {c.name: [row[i] for _, row in data] for c, (i, _) in places.items() if c not in split}
    return Table(source, lines, numbers, texts)


def _default_units(units: Sequence[str]) -> dict[str, str]:
    defaults: dict[str, str] = {}
    for unit in map(_bare, units):
        kind = next((kind for kind, known in _UNITS.items() if unit in known), None)
        if kind is None:
            raise GantryError(f"{unit!r} is no unit; use mm, m, deg, rad or the like")
        if defaults.setdefault(kind, unit) != unit:
            raise GantryError(f"give one unit of {kind}, not {defaults[kind]} and {unit}")
    return defaults


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip().strip("\ufeff\u200b") for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise GantryError(f"{source}, line {reader.line_num}: not usable CSV: {error}") from None


def _find_header(
    text: str, source: str, columns: Sequence[Column]
) -> tuple[str, Row, Iterator[Row]]:
    required = [column for column in columns if column.required]
    missing = required or list(columns)
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter, source)
        for line, cells in itertools.islice(rows, _MOST_TITLE_ROWS):
            if delimiter == " ":  # `# x [mm]` is one header
                cells[:] = re.findall(r"[^\s#]+(?: [\[(]\S*)?", " ".join(cells))
            found = [c for c in columns if any(_unit_in(cell, c) is not None for cell in cells)]
            absent = [column for column in required if column not in found]
            if found and not absent:
                return delimiter, (line, cells), rows
            if found and len(absent) < len(missing):
                missing = absent
    example = ", ".join(_titled(column) for column in required or columns)
    names = ", ".join(column.name for column in missing)
    raise GantryError(f"{source}: no header row names {names}; expected one such as `{example}`")


def _titled(column: Column) -> str:
    return f"{column.name} [{_USUAL[column.kind]}]" if column.kind in _USUAL else column.name


def _bare(unit: str) -> str:
    return unit.strip("[]() ").lower()


def _unit_in(cell: str, column: Column) -> str | None:
    """None if this is not the column's header."""
    cell = cell.lower().lstrip("# ")
    for name in (column.name, *column.aliases):
        words = r"[\s_-]*".join(map(re.escape, re.split(r"[\s_-]+", name.lower())))
        match = re.fullmatch(rf"{words}(?:\s*[\[(]([^\])]*)[\])]|(?: in |[\s_/]+)(\S+))?", cell)
        # `x [ft]` is x in a unit that we refuse, but `x_error` is another column.
        if match and (match[2] is None or match[2] in _UNITS.get(column.kind, ())):
            return _bare(match[1] or match[2] or "")
    return None


def _places(
    header: list[str], columns: Sequence[Column], where: str
) -> dict[Column, tuple[int, str]]:
    places = {}
    for column in columns:
        units = [_unit_in(cell, column) for cell in header]
        found = [(index, unit) for index, unit in enumerate(units) if unit is not None]
        if len(found) > 1:
            raise GantryError(f"{where}: {len(found)} columns are named {column.name}; keep one")
        if found:
            places[column] = found[0]
    return places


def _data_rows(rows: Iterator[Row], header: list[str], source: str, delimiter: str) -> list[Row]:
    data: list[Row] = []
    width = max(index for index, cell in enumerate(header) if cell) + 1
    for line, cells in rows:
        if cells == header or re.match(r"#(?![A-Z/]+[!?A0]|#)", cells[0]):  # not Excel's #REF!
            continue
        if any(cells[width:]):
            raise GantryError(
                f"{source}, line {line}: more cells than the header's {width}; "
                "with decimal commas, separate the cells by semicolons"
            )
        if delimiter == " " and sum(map(bool, cells)) < width:  # nothing shows which one is missing
            raise GantryError(f"{source}, line {line}: fewer cells than the header's {width}")
        if len(data) == MAX_ROWS:
            raise GantryError(f"{source}: more than the limit of {MAX_ROWS} rows")
        data.append((line, cells + [""] * (width - len(cells))))
    return data


def _is_unit_row(cells: list[str], places: Mapping[Column, tuple[int, str]]) -> bool:
    measured = [(c.kind, cells[i]) for c, (i, _) in places.items() if c.kind in _UNITS]
    return bool(measured) and all(_bare(cell) in _UNITS[kind] for kind, cell in measured)


class _Numbers:
    """`split` every cell first: the whole file decides whether 1,234 is about one or a thousand."""

    def __init__(self, source: str, delimiter: str) -> None:
        self._source, self._delimiter = source, delimiter
        self._mark = ""  # the decimal mark, once a number has shown it

    def _error(self, line: int, column: Column, problem: str) -> GantryError:
        return GantryError(f"{self._source}, line {line}: {column.name} {problem}")

    def split(self, line: int, column: Column, cell: str) -> tuple[str, str]:
        """The number without any grouping of its digits, and its unit."""
        match = _VALUE.fullmatch(_SPACED_THOUSANDS.sub("", cell.lower().replace("\u2212", "-")))
        number = match[1] if match else ""
        grouped = _GROUPED.fullmatch(number)
        if grouped:
            number = number.replace(grouped[1], "")
        marks = [mark for mark in number if mark in ".,"]
        if not match or len(marks) > 1:
            raise self._error(
                line, column, f"is {cell[:40]!r}, not a number" if cell else "is empty"
            )
        if marks and not _MAYBE_THOUSANDS.fullmatch(number):
            if self._mark not in ("", marks[0]):
                raise self._error(line, column, f"is {cell}, but other numbers use {self._mark!r}")
            self._mark = marks[0]
        return number, match[2]

    def values(
        self,
        lines: list[int],
        column: Column,
        cells: list[tuple[str, str]],
        unit: str,
        defaults: Mapping[str, str],
    ) -> NDArray[np.float64]:
        # Semicolons come from the countries where a point may separate thousands.
        mark = self._mark or ("" if self._delimiter == ";" else ".")
        values = []
        for line, (number, own_unit) in zip(lines, cells, strict=True):
            if any(other in number for other in ".," if other != mark):
                raise self._error(
                    line,
                    column,
                    f"is {number}, which may be a decimal or thousands; "
                    "save the numbers ungrouped, and with more or fewer than three decimals",
                )
            scale = self._scale(line, column, own_unit or unit or defaults.get(column.kind, ""))
            if column.kind == "number" and own_unit:
                raise self._error(line, column, f"is {number}{own_unit[:20]}, not a plain number")
            if not math.isfinite(value := float(number.replace(",", ".")) * scale):
                raise self._error(line, column, f"is {number[:40]}, which is too large")
            values.append(value)
        return np.array(values)

    def _scale(self, line: int, column: Column, unit: str) -> float:
        if column.kind == "number":
            return 1.0
        known = _UNITS[column.kind]
        if not unit:
            raise GantryError(
                f"{self._source}: the column {column.name} has no unit; "
                f"state it in the header, as in `{_titled(column)}`"
            )
        if unit not in known:
            raise self._error(line, column, f"is in {unit[:20]!r}; use one of {', '.join(known)}")
        return known[unit]
