"""CSV as spreadsheets save it."""

import math

import numpy as np
import pytest

from festo_driver.errors import GantryError
from festo_driver.formats import tables
from festo_driver.formats.tables import Column, parse_table, read_table

COLUMNS = [Column("x", "length"), Column("y", "length"), Column("yaw", "angle", required=False)]
EXPECTED = [[0.0125, -1.2345], [0.02, 0.0]]


@pytest.mark.parametrize(
    "text",
    [
        "x [mm],y [mm]\n12.5,-1234.5\n20,0\n",
        "X (mm);Y (MM)\n12,5;-1234,5\n20;0",
        "sep=;\nMy path, today;;\n\nY/mm;note;X/mm\n-1.234,5;a;12,5\n;;\n0;b;20\n",
        'x_mm,y_mm\n"12,5","-1234,5"\n20,0\n',
        'x in mm,y in mm\n12.5,"-1,234.5"\n2E1,0\n',
        "x\ty\n[mm]\t[m]\n12.5\t\u22121.2345\n20\t0\n",
        "# x y\n12.5mm   -1.2345m\n# a comment\n2cm 0mm\n",
        "x [mm] y [mm]\n12.5 -1234.5\n20 0\n",
        "x [mm],x_error,y [mm],\n12.5,9,-1 234.5,\n20,9,0,\n",
    ],
)
def test_every_dialect_gives_the_same_numbers(text):
    table = parse_table(text, "f.csv", COLUMNS)
    assert table.stacked("x", "y") == pytest.approx(np.array(EXPECTED))
    assert "yaw" not in table


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_every_encoding_gives_the_same_numbers(tmp_path, encoding):
    path = tmp_path / "f.csv"
    path.write_bytes("Maße\r\nx [µm];y [m];yaw [°]\r\n\r\n1500;0,5;90\r\n".encode(encoding))
    table = read_table(path, COLUMNS)
    assert table.stacked("x", "y", "yaw")[0] == pytest.approx([0.0015, 0.5, math.pi / 2])
    assert table.lines == [4]


def test_the_users_unit_serves_only_where_the_file_states_none():
    table = parse_table("x,y [m]\n5,5\n", "f.csv", COLUMNS, units=["mm"])
    assert table.stacked("x", "y").tolist() == [[0.005, 5.0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n", "column x has no unit"),
        ("x [ft],y [m]\n1,2\n", "x is in 'ft'"),
        ("x [mm];y [mm]\n1.234;2\n", "line 2: x is 1.234, which may be a decimal or thousands"),
        ("x [mm];y [mm]\n1,234;2\n", "line 2: x is 1,234, which may be"),
        ("x [mm];y [mm]\n0,5;2\n1.234;2\n", "line 3: x is 1.234, which may be"),
        ("x [mm];y [mm]\n0,5;2.5\n", "line 2: y is 2.5, but other numbers use ','"),
        ("x [mm],y [mm]\n1,5,2,5\n", "line 2: more cells than the header"),
        ("x [mm],y [mm]\n1,2\n3\n", "line 3: y is empty"),
        ("x [mm],y [mm]\n1,nan\n", "line 2: y is 'nan', not a number"),
        ("x [mm],y [mm]\n#REF!,1\n", "line 2: x is '#REF!'"),
        ("x [mm],y [mm]\n1e999,1\n", "too large"),
        ("x [mm],X [m],y [m]\n1,2,3\n", "2 columns are named x"),
        ("x [mm],z [mm]\n1,2\n", "no header row names y;"),
        ("x [mm],y [mm]\n", "no rows"),
        ("", "no header row"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_line(text, message):
    with pytest.raises(GantryError, match=message):
        parse_table(text, "f.csv", COLUMNS)


def test_too_many_rows_are_refused():
    with pytest.raises(GantryError, match="limit of 100000 rows"):
        parse_table("x [m],y [m]\n" + "1,2\n" * (tables.MAX_ROWS + 1), "f.csv", COLUMNS)
