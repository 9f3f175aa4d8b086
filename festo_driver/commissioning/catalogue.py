"""Finds an object by its name or its index, among ours and a vendor's."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from festo_driver.commissioning.variables import Variable
from festo_driver.drive import objects, pdo
from festo_driver.errors import GantryError

_INDEX = re.compile(r"(?:0x)?([0-9a-f]{4})h?(?:(?:[:._]|sub)(?:0x)?([0-9a-f]{1,2})h?)?")


class Catalogue:
    """A vendor's file knows a type better than we do, but our names keep their meaning."""

    def __init__(self, vendors: Sequence[Variable] = ()) -> None:
        ours = [Variable(entry) for entry in objects.KNOWN.values()]
        pdos = [Variable(entry) for slot in pdo.SLOTS for entry in slot.entries]
        self.listed = list(vendors) or sorted(ours, key=_place)
        self._by_place = {_place(each): each for each in (*ours, *pdos, *vendors)}
        named = defaultdict(set)
        for each in vendors:
            for name in (each.entry.name, each.entry.name.rpartition(".")[2]):
                named[_simplified(name)].add(_place(each))
        self._by_name = {**named, **{each.entry.name: {_place(each)} for each in ours}}

    def at(self, address: int, sub: int) -> Variable:
        return self._by_place.get((address, sub)) or Variable.of("object", address, sub, None)

    def find(self, text: str) -> Variable:
        if index := _INDEX.fullmatch(text.strip().lower()):
            return self.at(int(index[1], 16), int(index[2] or "0", 16))
        name = _simplified(text)
        found = [self.at(*place) for place in sorted(self._by_name.get(name, ()))]
        if len(found) > 1:
            some = ", ".join(str(each.entry) for each in found[:3])
            raise GantryError(f"{text!r} names {len(found)} objects, such as {some}; give an index")
        if not found:
            close = difflib.get_close_matches(name[:100], self._by_name, 1)
            hint = f"did you mean {close[0]}? Else " if close else ""
            raise GantryError(
                f"unknown object {text!r}; {hint}give an index such as 6510:22, "
                "or list the names with `festo drive read JOINT`"
            )
        return found[0]


def _place(variable: Variable) -> tuple[int, int]:
    return variable.entry.address, variable.entry.sub


def _simplified(name: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")
