"""The sheets of an .xlsx file as CSV text, in which each line is the row of that number."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from festo_driver.errors import GantryError

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_SHEETS = 100
MAX_CELLS = 4_000_000  # with the empty ones, which cost time but take no room in the file
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REMEDY = "save it as .xlsx without a password, or as CSV"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_OFFICE))


def sheets_of(raw: bytes, source: str, most_text: int) -> dict[str, str]:
    """The visible ones, by their titles."""
    if raw.startswith(_OLD_OFFICE):
        raise GantryError(f"{source}: an old .xls file, or one with a password; {_REMEDY}")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            return _Workbook(raw, source, most_text).sheets()
    except GantryError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged file causes
        raise GantryError(f"{source}: damaged, or no .xlsx workbook; {_REMEDY}") from None


class _Workbook:
    def __init__(self, raw: bytes, source: str, most_text: int) -> None:
        self._raw, self._source, self._most_text = raw, source, most_text
        self._cells = self._characters = 0
        # zipfile never unpacks more of a member than its stated size.
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise self._too_large(f"{MAX_UNPACKED_BYTES >> 20} MiB when unpacked")
            contents = archive.read("xl/workbook.xml")
        if contents.count(b"sheetId") > MAX_SHEETS:
            raise self._too_large(f"{MAX_SHEETS} sheets")
        # Scripts that write formulas cannot work them out. They store 0 or nothing, and this mark.
        self._calculated = b'fullCalcOnLoad="1"' not in contents

    def _too_large(self, limit: str) -> GantryError:
        return GantryError(f"{self._source}: larger than the limit of {limit}; save only the table")

    def _open(self, results: bool) -> Any:
        import openpyxl

        file = io.BytesIO(self._raw)
        return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

    def sheets(self) -> dict[str, str]:
        written = self._open(results=False)
        results = self._open(results=True) if self._calculated else None
        return {
            sheet.title: self._as_csv(sheet, results and results[sheet.title])
            for sheet in written.worksheets
            if sheet.sheet_state == "visible"
        }

    def _as_csv(self, sheet: Any, results: Any) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in self._rows(sheet, results):
            self._cells += len(row) or 1
            self._characters += sum(len(value) for value in row if isinstance(value, str))
            if self._cells > MAX_CELLS:
                raise self._too_large(f"{MAX_CELLS} cells")
            if self._characters > self._most_text:
                raise self._too_large(f"{self._most_text >> 20} MiB of text")
            writer.writerow(map(_as_text, row))
        return text.getvalue()

    def _rows(self, sheet: Any, results: Any) -> Iterator[list[Any]]:
        """A formula without a result stays a formula, so that its row cannot pass for empty."""
        sheet.reset_dimensions()  # some programs state too few rows
        if results:
            results.reset_dimensions()
        # Read only as far as there are formulas.
        calculated = enumerate(results.iter_rows() if results else ())
        for index, row in enumerate(sheet.iter_rows()):
            if results and any(cell.data_type == "f" for cell in row):
                twins = next(cells for number, cells in calculated if number == index)
                row = [
                    cell if twin.value is None and twin.data_type == "n" else twin
                    for cell, twin in zip(row, twins, strict=True)
                ]
            yield [cell.value for cell in row]


def _as_text(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())
