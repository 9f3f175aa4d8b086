"""Names and types from a vendor's EDS or DCF (CiA 306).

The canopen library's reader stops at much that vendors save, such as repeated keys or an empty
vendor number, and silently skips sections that say SUB. We need three keys, and ignore the rest.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from festo_driver.commissioning.variables import Variable, printable, whole_number
from festo_driver.errors import GantryError
from festo_driver.formats import userfiles

MAX_OBJECTS = 50_000
_Keys = dict[str, str]
_OBJECT = re.compile(r"(?:0x)?([0-9a-f]{4})(?:sub(?:0x)?0*([0-9a-f]{1,2})|(name))?")
_NAMES = -2  # in place of a sub-index: the section that names a compact array's members
_WHOLE = -1
_DATA_TYPES = {
    **dict(enumerate(("u8", "i8", "i16", "i32", "u8", "u16", "u32", "f32", "text"), 0x01)),
    **dict(enumerate(("i24", "f64", "i40", "i48", "i56", "i64", "u24"), 0x10)),
    **dict(enumerate(("u40", "u48", "u56", "u64"), 0x18)),
    **dict.fromkeys((0x0A, 0x0B, 0x0C, 0x0D, 0x0F), "bytes"),
}


def read_eds(path: Path) -> list[Variable]:
    """A member of a record or array is named `parent.member`."""
    sections = _object_sections(userfiles.read_text(path))
    variables: dict[tuple[int, int], Variable] = {}
    # Later ones win: a member's own section says more than its parent's.
    for (address, sub), keys in sorted(sections.items()):
        if sub >= 0:
            parent = _name(sections.get((address, _WHOLE), {}))
            name = ".".join(filter(None, (parent, _name(keys) or str(sub))))
            variables[address, sub] = _variable(name, address, sub, keys)
        elif sub == _WHOLE:
            for each in _whole_object(address, keys, sections.get((address, _NAMES), {})):
                variables[address, each.entry.sub] = each
        if len(variables) > MAX_OBJECTS:
            raise GantryError(f"{path}: more than the limit of {MAX_OBJECTS} objects")
    if not variables:
        raise GantryError(f"{path}: has no object such as [1000]; expected an EDS or DCF, not XDD")
    return [variables[key] for key in sorted(variables)]


def _object_sections(text: str) -> dict[tuple[int, int], _Keys]:
    sections: dict[tuple[int, int], _Keys] = {}
    keys: _Keys = {}
    for line in map(str.strip, text.split("\n")):
        if line.startswith("["):
            keys = {}
            title = "".join(line[1:].partition("]")[0].lower().split())
            if found := _OBJECT.fullmatch(title):
                sub = int(found[2], 16) if found[2] else _NAMES if found[3] else _WHOLE
                keys = sections.setdefault((int(found[1], 16), sub), keys)
        elif not line.startswith((";", "#")):
            key, _, value = line.partition("=")
            if value := re.split(r"\s;", value)[0].strip().strip('"'):
                keys[key.strip().lower()] = value
    return sections


def _whole_object(address: int, keys: _Keys, names: _Keys) -> Iterator[Variable]:
    name = _name(keys) or "object"
    if members := min(_number(keys, "compactsubobj") or 0, 254):
        given = {whole_number(key): printable(value) for key, value in names.items()}
        yield Variable.of(f"{name}.count", address, 0, "u8")
        for sub in range(1, members + 1):
            yield _variable(f"{name}.{given.get(sub, sub)}", address, sub, keys)
    elif _number(keys, "objecttype") not in (5, 6, 8, 9):  # type definitions, arrays and records
        yield _variable(name, address, 0, keys)


def _variable(name: str, address: int, sub: int, keys: _Keys) -> Variable:
    return Variable.of(name, address, sub, _DATA_TYPES.get(_number(keys, "datatype") or 0))


def _name(keys: _Keys) -> str:
    return printable(keys.get("parametername", ""))


def _number(keys: _Keys, key: str) -> int | None:
    return whole_number(keys.get(key, "").partition(";")[0])
