"""The rows of a table's text: its delimiter, its header, and rows that only sum up the others."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from festo_driver.errors import GantryError
from festo_driver.formats.cells import is_number
from festo_driver.formats.headers import Column

MAX_ROWS = 100_000
MAX_COLUMNS = 1000
MAX_LINES = 2**20  # as many as a spreadsheet has, with the empty ones
_MOST_TITLE_ROWS = 100
_DELIMITERS = "\t;,| "

Row = tuple[int, list[str]]  # the line, and its cells

_HEADER_MARK = re.compile(r"^(?:[#%;!'*]|//|/\*|--)[#%;!'*/\s-]*")
_SUMMARY_WORDS = (
    r"(?:sub)?totals?|sum|summary|averages?|avg|mean|median|st(?:d\.? ?)?dev|std|deviation|"
    r"variance|\w*summen?|(?:ins)?gesamt\w*|mittel(?:werte?)?|durchschnitt|\w*ergebnis|varianz|"
    r"\w*abweichung|moyenne|somm[ae]|summ?a|promedio|totale|totaal|gemiddelde|"
    r"итого|合[計计]|总计|平均值?|[\u03c3∑ø]"
)
# "Total (3)" and "Mean of 3" count their rows, but "mean 3" is a point's name.
_SUMMARY = re.compile(
    rf"\W*(?:{_SUMMARY_WORDS})(?:[\W_]\D*| ?\(.*\)| (?:of|von) .*|\W+\d+ (?:points|rows))?|"
    rf"\D*[\W_](?:{_SUMMARY_WORDS})\W*",
    re.IGNORECASE,
)
# These could name a point too, so they count only in the last row.
_LAST_SUMMARY = re.compile(
    r"(?:(?:min|max)(?:imum)?|count|range|anzahl|overall|result|m[eé]dia|schnitt|sd|rms)\W?",
    re.IGNORECASE,
)


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip().strip("\ufeff\u200b") for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise GantryError(f"{source}, line {reader.line_num}: not usable CSV: {error}") from None


def as_header(cells: list[str], delimiter: str) -> list[str]:
    cells = [_HEADER_MARK.sub("", cells[0]) or cells[0] * (delimiter != " "), *cells[1:]]
    if delimiter == " ":  # `x [mm]` is one header
        return re.findall(r"\S+(?: [\[(]\S*)?", " ".join(cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def named_in(header: list[str], columns: Sequence[Column]) -> list[Column]:
    titles = [cell for cell in header[:MAX_COLUMNS] if not is_number(cell)]
    return [
        column for column in columns if any(column.unit_in(title) is not None for title in titles)
    ]


def find_header(
    text: str, source: str, columns: Sequence[Column]
) -> tuple[str, Row, Iterator[Row]]:
    if text.count("\n") > MAX_LINES:
        raise GantryError(f"{source}: more than the limit of {MAX_ROWS} rows, or {MAX_LINES} lines")
    required = [column for column in columns if column.required]
    missing = wanted = required or list(columns)
    for delimiter in _DELIMITERS:
        rows, best = _rows(text, delimiter, source), None
        for line, cells in itertools.islice(rows, _MOST_TITLE_ROWS):
            header = as_header(cells, delimiter)
            found = named_in(header, wanted)
            absent = [column for column in required if column not in found]
            if found and not absent:
                if len(header) > MAX_COLUMNS:
                    raise GantryError(f"{source}: more than the limit of {MAX_COLUMNS} columns")
                best = line, header
                if not _HEADER_MARK.match(cells[0]):  # a comment may only tell of the real header
                    break
            elif best:
                rows = itertools.chain([(line, cells)], rows)
                break
            elif found and len(absent) < len(missing):
                missing = absent
        if best:
            return delimiter, best, rows
    example = ", ".join(column.titled for column in wanted)
    names = ", ".join(column.name for column in missing)
    raise GantryError(f"{source}: no header row names {names}; expected one such as `{example}`")


def has_header(text: str, columns: Sequence[Column]) -> bool:
    try:
        return bool(find_header(text, "", columns))
    except GantryError:
        return False


def _is_bare(cell: str) -> bool:
    return cell.lstrip("+-")[:1].isdigit()


def refuse_summaries(data: list[Row], source: str) -> None:
    """Left out, a point that only has such a name would change the path unnoticed."""
    texts = Counter(cell for _, cells in data for cell in cells if not _is_bare(cell))
    # A word that most rows have says how they were measured.
    rare = [text for text, count in texts.items() if count == 1 or 2 * count <= len(data)]
    labels = {text for text in rare if len(text) < 40 and _SUMMARY.fullmatch(text)}
    for line, cells in data:
        for cell in cells:
            if cell in labels or (
                line == data[-1][0] and texts[cell] == 1 and _LAST_SUMMARY.fullmatch(cell)
            ):
                raise GantryError(
                    f"{source}, line {line}: the row {cell!r} looks like a summary of the others; "
                    "delete it, or rename it if it is a point",
                )
