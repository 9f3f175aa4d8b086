"""An .xlsx file is the same table."""

import zipfile

import openpyxl
import pytest

from festo_driver.errors import GantryError
from festo_driver.formats import tables, workbooks
from festo_driver.formats.tables import Column, read_table

COLUMNS = [Column("x", "length"), Column("y", "length")]
ROWS = [["A title"], [], ["name", "X\n[mm]", "y [mm]"], ["#1", 1.234, 0.1 + 0.2], ["b", "2cm", -5]]
SHEET = "xl/worksheets/sheet1.xml"


def saved(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edited(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[member]
    members[member] = members[member].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.fixture
def path(tmp_path):
    return saved(tmp_path / "t.xlsx", Path=ROWS)


@pytest.mark.parametrize("name", ["t.xlsx", "renamed.csv"])
def test_the_sheet_with_the_columns_is_read_with_its_row_numbers(tmp_path, name):
    table = read_table(saved(tmp_path / name, Notes=[["x"], ["=1"]], Path=ROWS), COLUMNS)
    assert table.stacked("x", "y").ravel() == pytest.approx([0.001234, 0.0003, 0.02, -0.005])
    assert table.lines == [4, 5]


def test_rows_beyond_the_stated_size_are_not_lost(path):
    edited(path, SHEET, b"A1:C5", b"A1:C4")
    assert len(read_table(path, COLUMNS)) == 2


def test_one_of_several_sheets_must_be_chosen(tmp_path):
    path = saved(tmp_path / "t.xlsx", One=ROWS, Two=ROWS[:-1])
    with pytest.raises(GantryError, match="the sheets One, Two"):
        read_table(path, COLUMNS)
    assert "2cm" not in tables.table_text(path, COLUMNS, "Two")
    with pytest.raises(GantryError, match="no sheet is named 'Three'"):
        tables.table_text(path, COLUMNS, "Three")


def test_a_formula_counts_only_with_a_result_that_a_spreadsheet_stored(tmp_path):
    path = saved(tmp_path / "t.xlsx", Path=[*ROWS, [None, "=2*3", "=2*3"]])
    empty = b"<v />" if b"<v />" in zipfile.Path(path, SHEET).read_bytes() else b"<v></v>"
    for member, old, new in (
        (SHEET, empty, b"<v>6</v>"),
        ("xl/workbook.xml", b'fullCalcOnLoad="1"', b""),
    ):
        with pytest.raises(GantryError, match=r"line 6: x is '=2\*3'.*save it"):
            read_table(path, COLUMNS)
        edited(path, member, old, new)
    assert read_table(path, COLUMNS)["y"][-1] == 0.006


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</sheetData>", b" " * workbooks.MAX_UNPACKED_BYTES, "64 MiB when unpacked"),
        (b'<row r="5"', b'<row r="2000000000"', "limit of 1000 cells"),
        (b"</sheetData>", b"", "damaged"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "damaged"),
    ],
    ids=["unpacked size", "empty rows", "broken", "entities"],
)
def test_a_workbook_past_the_limits_is_refused(path, monkeypatch, old, new, message):
    monkeypatch.setattr(workbooks, "MAX_CELLS", 1000)
    edited(path, SHEET, old, new)
    with pytest.raises(GantryError, match=message):
        read_table(path, COLUMNS)


def test_an_old_excel_file_is_named_as_one(tmp_path):
    (path := tmp_path / "t.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(500))
    with pytest.raises(GantryError, match=r"old \.xls file.*save it as \.xlsx"):
        read_table(path, COLUMNS)
