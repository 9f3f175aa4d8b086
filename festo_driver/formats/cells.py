"""The numbers in a table's cells, with either decimal mark and any grouping of digits."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from festo_driver.errors import GantryError
from festo_driver.formats.headers import QUANTITIES, Column

_LONGEST = 100
_VALUE = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?) ?(\D*)", re.ASCII)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}(?!\d))")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d*")


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    return _VALUE.fullmatch(_SPACED_THOUSANDS.sub("", cell.lower().replace("\u2212", "-")))


def is_number(cell: str) -> bool:
    """With or without a unit."""
    return _match(cell) is not None


def unit_of(cell: str) -> str:
    """What follows its number, or all of a cell that has none."""
    return match[2] if (match := _match(cell)) else cell


class Numbers:
    """`split` every cell first: the whole file decides whether 1,234 is about one or a thousand."""

    def __init__(self, source: str, delimiter: str) -> None:
        self._source, self._delimiter = source, delimiter
        self._mark = ""  # the decimal mark, once a number has shown it

    def _error(self, line: int, column: Column, problem: str) -> GantryError:
        return GantryError(f"{self._source}, line {line}: {column.name} {problem}")

    def split(self, line: int, column: Column, cell: str) -> tuple[str, str]:
        """The number without any grouping of its digits, and its unit."""
        match = _match(cell)
        number = match[1] if match else ""
        grouped = _GROUPED.fullmatch(number)
        if grouped:
            number = number.replace(grouped[1], "")
        marks = [mark for mark in number if mark in ".,"]
        if not match or len(marks) > 1:
            problem = f"is {cell[:40]!r}, not a number" if cell else "is empty"
            if cell.startswith("="):
                problem += "; open the file in a spreadsheet and save it, to store the results"
            raise self._error(line, column, problem)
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
            scale = self._scale(line, column, own_unit or unit)
            if column.kind == "number" and own_unit:
                raise self._error(line, column, f"is {number}{own_unit[:20]}, not a plain number")
            if not math.isfinite(value := float(number.replace(",", ".")) * scale):
                raise self._error(line, column, f"is {number[:40]}, which is too large")
            values.append(value)
        return np.array(values)

    def _scale(self, line: int, column: Column, unit: str) -> float:
        if column.kind == "number":
            return 1.0
        kind = QUANTITIES[column.kind]
        if not unit:
            raise GantryError(
                f"{self._source}: the column {column.name} has no unit; "
                f"state it in the header, as in `{column.titled}`"
            )
        if (scale := kind.scale(unit)) is None:
            raise self._error(
                line,
                column,
                f"is in {unit[:20]!r}; use a unit of {kind.name}, such as {kind.usual}",
            )
        return scale
