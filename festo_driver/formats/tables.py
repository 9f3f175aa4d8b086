"""The one reader of tables, as spreadsheets and instruments save them.

    table = read_table(path, [Column("x", "length"), Column("yaw", "angle", required=False)])
    table["x"]  # in metres

Columns are found by name, in any case and order, below any title. A unit stands in the header
(`x [mm]`, `x (mm)`, `x/mm`, `x_mm`), in a row under it, or after each value. Nothing ambiguous is
guessed.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from festo_driver.errors import GantryError
from festo_driver.formats import userfiles, workbooks
from festo_driver.formats.cells import Numbers, is_number
from festo_driver.formats.headers import QUANTITIES, Column, Kind, key_of, readings_of
from festo_driver.formats.rows import (
    MAX_ROWS,
    Row,
    as_header,
    find_header,
    has_header,
    named_in,
    refuse_summaries,
)

__all__ = [
    "MAX_BYTES",
    "MAX_ROWS",
    "Column",
    "Grid",
    "Kind",
    "SeveralSheets",
    "Table",
    "parse_table",
    "read_table",
    "table_text",
]

MAX_BYTES = 16 * 2**20
_COMMENT = re.compile(r"#(?![A-Z/]+[!?0]|N/A|#+$)|//|%")  # not Excel's #REF! or ####
_NUMBERED = re.compile(r"# ?\d")


@dataclass(frozen=True)
class Table:
    """Numbers are in metres, radians and seconds. `lines` gives each row's line in the file."""

    source: str
    lines: list[int]
    numbers: dict[str, NDArray[np.float64]]
    texts: dict[str, list[str]]
    units: dict[str, str]  # that the numbers were in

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
    return parse_table(table_text(path, columns), str(path), columns, units)


def table_text(path: Path, columns: Sequence[Column], sheet: str | None = None) -> str:
    """A text file as it is. Of a workbook, the named sheet or the one that has the columns."""
    raw = userfiles.read_bytes(path, MAX_BYTES)
    if not workbooks.is_workbook(raw):
        if sheet is not None:
            raise GantryError(f"{path}: a text file has no sheets; leave out `sheet`")
        return userfiles.decoded(raw, path)
    sheets = workbooks.sheets_of(raw, str(path), MAX_BYTES)
    if sheet is not None:
        if sheet not in sheets:
            raise GantryError(f"{path}: no sheet is named {sheet!r}; it has {', '.join(sheets)}")
        return sheets[sheet]
    fitting = [title for title, text in sheets.items() if has_header(text, columns)]
    if len(fitting) > 1:
        raise SeveralSheets(path, fitting)
    return sheets[fitting[0]] if fitting else max(sheets.values(), key=len, default="")


class SeveralSheets(GantryError):
    def __init__(self, path: Path, titles: list[str]) -> None:
        super().__init__(f"{path}: the sheets {', '.join(titles)} all hold such a table; keep one")
        self.titles = titles


def parse_table(
    text: str, source: str, columns: Sequence[Column], units: Sequence[str] = ()
) -> Table:
    """As `read_table`. Errors call the text `source`."""
    return Grid(text, source, columns).table(columns, units)


class Grid:
    """The cells under the header that names the required `columns`, for a reader that must see the
    header before it knows what else to ask for."""

    def __init__(self, text: str, source: str, columns: Sequence[Column]) -> None:
        self.source = source
        self._delimiter, (self.line, self.header), rows = find_header(text, source, columns)
        self.ignored: set[int] = set()
        self.commented: list[int] = []  # the lines of points that are commented out
        # The lines above the header, and the comments without numbers under it.
        self.remarks = dict(enumerate(text.split("\n", self.line - 1)[:-1], 1))
        self.rows = list(self._checked(rows, [column for column in columns if column.required]))
        if not self.rows:
            raise GantryError(f"{source}: there are no rows under the header in line {self.line}")

    def _error(self, line: int, problem: str) -> GantryError:
        return GantryError(f"{self.source}, line {line}: {problem}")

    def _checked(self, rows: Iterator[Row], required: list[Column]) -> Iterator[Row]:
        count, width = 0, len(self.header)
        for line, cells in rows:
            if (titles := as_header(cells, self._delimiter)) == self.header:
                continue
            if not _COMMENT.match(cells[0]):
                if any(cells[width:]):
                    raise self._error(
                        line,
                        f"more cells than the header's {width}; "
                        "with decimal commas, separate the cells by semicolons",
                    )
                if self._delimiter == " " and sum(map(bool, cells)) < width:
                    raise self._error(line, f"fewer cells than the header's {width}")
            elif not any(map(is_number, cells[1:])):
                if self._is_another_header(titles, required):
                    raise self._error(line, "a second header, with other units or columns")
                self.remarks[line] = self._delimiter.join(cells)
                continue
            if (count := count + 1) > MAX_ROWS + 1:  # one may hold the units
                raise self._too_long()
            yield line, cells

    def _is_another_header(self, titles: list[str], required: list[Column]) -> bool:
        """As where two files were joined. One that only leaves the units out says nothing new."""
        text = "".join(titles).lower()  # most comments end here, and quickly
        if not all(column.name in text for column in required):
            return False
        if named_in(titles, required) != required:
            return False
        for column in required:
            index, above = self.find(column) or (0, "")
            unit, kind = column.unit_in(_cell(titles, index)), QUANTITIES.get(column.kind)
            if unit is None or (unit and kind and kind.scale(unit) != kind.scale(above)):
                return True
        return False

    def _too_long(self) -> GantryError:
        return GantryError(f"{self.source}: more than the limit of {MAX_ROWS} rows")

    def find(self, column: Column) -> tuple[int, str] | None:
        """Its index, and the unit in its header. Its own name goes before its aliases."""
        for aliased in (False, True):
            found = {
                index: unit
                for index, cell in enumerate(self.header)
                if index not in self.ignored and (unit := column.unit_in(cell, aliased)) is not None
            }
            if len(found) > 1:
                titles = ", ".join(self.header[index] for index in list(found)[:5])
                raise self._error(
                    self.line, f"{len(found)} columns are named {column.name} ({titles}); keep one"
                )
            if found:
                return found.popitem()
        return None

    def title(self, index: int) -> str:
        return " ".join(self.header[index].split()) or f"column {index + 1}"

    def ignore(self, name: str) -> None:
        """By its header, with or without the unit."""
        whole = {i for i in range(len(self.header)) if key_of(self.title(i)) == key_of(name)}
        found = whole or {
            index
            for index, cell in enumerate(self.header)
            if any(key_of(each) == key_of(name) for each, _, _ in readings_of(cell))
        }
        if not found:
            titles = ", ".join(self.header)[:200]
            raise self._error(self.line, f"no column {name[:60]!r} to ignore; it has {titles}")
        self.ignored |= found

    def others(self, columns: Sequence[Column]) -> dict[int, list[str]]:
        """What each column but these holds, without its empty cells."""
        read = {place[0] for column in columns if (place := self.find(column))}
        others: dict[int, list[str]] = {}
        for _, cells in self.rows:
            for index, cell in enumerate(cells[: len(self.header)]):
                if cell and index not in read:
                    others.setdefault(index, []).append(cell)
        return dict(sorted(others.items()))

    def table(self, columns: Sequence[Column], units: Sequence[str] = ()) -> Table:
        defaults = _default_units(units)
        places = {column: place for column in columns if (place := self.find(column))}
        for column in columns:
            if column.required and column not in places:
                raise self._error(self.line, f"the column {column.name} cannot be ignored")
        numeric = {column: place for column, place in places.items() if column.kind != "text"}
        indices = {index for index, _ in numeric.values()}
        data = self._without_comments(indices)
        if data and _is_unit_row(data[0][1], numeric):
            numeric = self._with_units(numeric, data.pop(0))
        if not data:
            raise GantryError(
                f"{self.source}: there are no rows under the header in line {self.line}"
            )
        if len(data) > MAX_ROWS:
            raise self._too_long()
        refuse_summaries(data, self.source)
        reader, lines = Numbers(self.source, self._delimiter), [line for line, _ in data]
        split = {
            column: [reader.split(line, column, _cell(cells, index)) for line, cells in data]
            for column, (index, _) in numeric.items()
        }
        numbers, stated = {}, {}
        for column, (_, unit) in numeric.items():
            unit = unit or defaults.get(column.kind, "")
            numbers[column.name] = reader.values(lines, column, split[column], unit)
            used = dict.fromkeys(own or unit for _, own in split[column])
            stated[column.name] = " and ".join(used) if column.kind in QUANTITIES else ""
        texts = {
            column.name: [_cell(cells, index) for _, cells in data]
            for column, (index, _) in places.items()
            if column not in numeric
        }
        return Table(self.source, lines, numbers, texts, stated)

    def _without_comments(self, numeric: Collection[int]) -> list[Row]:
        """A whole row behind a `#` is a comment, unless the mark may be part of its name."""
        names = [cells[0] for _, cells in self.rows if not _COMMENT.match(cells[0])]
        counted = any(map(is_number, names))  # among 1, 2 and 4, a #3 was commented out
        data, self.commented = [], []
        for line, cells in self.rows:
            name = cells[0]
            if not _COMMENT.match(name):
                data.append((line, cells))
                continue
            whole = all(is_number(_cell(cells, index)) for index in numeric)
            numbered = _NUMBERED.match(name) and 0 not in numeric and not counted
            if any(cells[len(self.header) :]) or name[0] != "#" or not (whole or numbered):
                self.commented.append(line)
            elif numbered or not names:
                data.append((line, cells))
            else:
                raise self._error(
                    line,
                    f"{name[:40]!r} may be a point's name or a comment; "
                    "take the # away, or begin the line with // to leave it out",
                )
        return data

    def _with_units(
        self, places: dict[Column, tuple[int, str]], row: Row
    ) -> dict[Column, tuple[int, str]]:
        found = {}
        for column, (index, above) in places.items():
            under = _cell(row[1], index).strip("[]() ").lower()
            kind = QUANTITIES.get(column.kind)
            if kind and above and under and kind.scale(above) != kind.scale(under):
                raise self._error(
                    row[0], f"{column.name} is in {under}, but its header says {above}"
                )
            found[column] = index, above or under
        return found


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _default_units(units: Sequence[str]) -> dict[str, str]:
    defaults: dict[str, str] = {}
    for unit in (each.strip("[]() ").lower() for each in units):
        kind = next((kind for kind, known in QUANTITIES.items() if known.scale(unit)), None)
        if kind is None:
            raise GantryError(f"{unit!r} is no unit; use mm, m, deg, rad or the like")
        if defaults.setdefault(kind, unit) != unit:
            raise GantryError(f"give one unit of {kind}, not {defaults[kind]} and {unit}")
    return defaults


def _is_unit_row(cells: list[str], places: dict[Column, tuple[int, str]]) -> bool:
    measured = [(c, _cell(cells, i)) for c, (i, _) in places.items() if c.kind in QUANTITIES]
    measured = [(column, cell) for column, cell in measured if column.required] or measured
    return bool(measured) and all(column.takes(cell) for column, cell in measured)
