"""Objects by name and index, from our table and from files as vendors save them."""

import re

import pytest

from festo_driver.commissioning.catalogue import Catalogue
from festo_driver.commissioning.eds import read_eds
from festo_driver.commissioning.variables import Variable
from festo_driver.errors import GantryError

EDS = """\
[DeviceInfo]
VendorNumber=0x1D
[2000]
ParameterName=Kühler
ObjectType=0x9
[2000sub1]
ParameterName=Limit
DataType=0x0003
[2000subA]
ParameterName=Gain
DataType=0x0008
[2001]
ParameterName=Limit
DataType=7
[2002]
ParameterName=Table
ObjectType=8
DataType=0x0006
CompactSubObj=2
[2002Name]
NrOfEntries=1
2=Last
"""
EXPECTED = [
    Variable.of("Kühler.Limit", 0x2000, 1, "i16"),
    Variable.of("Kühler.Gain", 0x2000, 10, "f32"),
    Variable.of("Limit", 0x2001, 0, "u32"),
    Variable.of("Table.count", 0x2002, 0, "u8"),
    Variable.of("Table.1", 0x2002, 1, "u16"),
    Variable.of("Table.Last", 0x2002, 2, "u16"),
]
PARENT = "[2000]\nParameterName=Kühler\nObjectType=0x9\n"
FORMS = {
    "clean": EDS.encode(),
    "windows-1252": EDS.replace("\n", "\r\n").encode("cp1252"),
    "byte-order mark": EDS.encode("utf-8-sig"),
    "utf-16": EDS.encode("utf-16"),
    "repeated": (EDS + PARENT + "ObjectType=0x9\n").encode(),
    "keys in lower case": EDS.replace("DataType", "datatype").encode(),
    "empty vendor": EDS.replace("0x1D", "").encode(),
    "zero-padded": EDS.replace("0x1D", "0029").replace("=7", "=007\nDefaultValue=010").encode(),
    "parent last": (EDS.replace(PARENT, "[DummyUsage]\nDummy0001=0\n") + PARENT).encode(),
    "quoted": re.sub(r"=(.*)", r'="\1"', EDS).encode(),
    "upper-case SUB": EDS.replace("sub", "SUB").encode(),
    "spaces and comments": EDS.replace("=", " = ").replace("\n", "\t ; note\n;[2003]\n").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_eds_loads_as_vendors_save_it(form, tmp_path):
    (tmp_path / "a.eds").write_bytes(FORMS[form])
    assert read_eds(tmp_path / "a.eds") == EXPECTED


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "a.xdd").write_text("<?xml version='1.0'?>")
    with pytest.raises(GantryError, match="expected an EDS or DCF"):
        read_eds(tmp_path / "a.xdd")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("Following-Error-Trip", (0x6510, 0x22)),
        ("6510:22", (0x6510, 0x22)),
        ("0x6510:0x22", (0x6510, 0x22)),
        ("6510sub22", (0x6510, 0x22)),
        ("6041h", (0x6041, 0)),
        ("kühler.limit", (0x2000, 1)),
        ("gain", (0x2000, 10)),
    ],
)
def test_an_object_is_found_by_name_or_index(text, place):
    assert Catalogue(EXPECTED).find(text).entry[1:3] == place


def test_a_doubtful_name_is_not_guessed():
    with pytest.raises(GantryError, match="names 2 objects"):
        Catalogue(EXPECTED).find("limit")
    with pytest.raises(GantryError, match="did you mean polarity"):
        Catalogue().find("polarty")


def test_pdo_objects_have_types_without_a_section():
    assert Catalogue(EXPECTED).find("1A01:02").entry.size == 4


@pytest.mark.parametrize(
    ("kind", "text", "data", "shown"),
    [
        ("i16", "0xFFFF", b"\xff\xff", "-1 (0xFFFF)"),
        ("i16", "-2", b"\xfe\xff", "-2 (0xFFFE)"),
        ("u8", "010", b"\x0a", "10 (0x0A)"),
        ("f32", "1.5", b"\0\0\xc0\x3f", "1.5"),
        ("text", "a\x1bb", b"a\x1bb", "a b"),
    ],
)
def test_a_value_goes_to_bytes_and_back(kind, text, data, shown):
    variable = Variable.of("it", 0x2000, 0, kind)
    assert variable.parse(text) == data
    assert variable.show(data) == shown


@pytest.mark.parametrize(
    ("kind", "text"),
    [("u8", "256"), ("u8", "-1"), ("i8", "128"), ("u32", "1.5"), ("f32", "1e40"), (None, "1")],
)
def test_a_value_that_does_not_fit_is_refused(kind, text):
    with pytest.raises(GantryError, match=r"it \(0x2000:00\)"):
        Variable.of("it", 0x2000, 0, kind).parse(text)
