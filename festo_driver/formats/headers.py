"""What the header of a table's column says: a name, and perhaps a unit."""

import functools
import re
from dataclasses import dataclass
from typing import Literal

from festo_driver.formats import quantities

Kind = Literal["length", "angle", "speed", "time", "number", "text"]
QUANTITIES = {
    "length": quantities.LENGTH,
    "angle": quantities.ANGLE,
    "speed": quantities.SPEED,
    "time": quantities.TIME,
}
_LONGEST = 120
_MOST_UNIT_WORDS = 4
_BRACKETED = re.compile(r"(.*?)[\s_/,:]*[\[({<]([^\])}>]*)[\])}>]")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_BEFORE_UNIT = re.compile(r"[\s_]in[\s_]|[\s_/,:.-]+|(?=[°º˚%\"]|(?:mm|deg|rad)$)")
_SEPARATORS = re.compile(r"(?<=\w)[\s./:-]+(?=\w)|[\s_]+|\.$")


@dataclass(frozen=True)
class Column:
    """A "number" has no unit. `aliases` are other headers for it; `*` stands for any beginning."""

    name: str
    kind: Kind = "number"
    required: bool = True
    aliases: tuple[str, ...] = ()

    @property
    def titled(self) -> str:
        quantity = QUANTITIES.get(self.kind)
        return f"{self.name} [{quantity.usual}]" if quantity else self.name

    def takes(self, unit: str) -> bool:
        return self.kind in QUANTITIES and QUANTITIES[self.kind].scale(unit) is not None

    def unit_in(self, header: str, aliased: bool = True) -> str | None:
        """None if this is not the column's header."""
        whole, endings = self._keys if aliased else ({key_of(self.name)}, ())
        for name, unit, bracketed in readings_of(header):
            if (key := key_of(name)) in whole or key.endswith(endings):
                # `x [ft]` is x in a unit that we refuse, but `x_error` and `F [N]` are others.
                unmistakable = bracketed and (self.required or len(key) > 1)
                if not unit or unmistakable or self.takes(unit):
                    return unit
        return None

    @functools.cached_property
    def _keys(self) -> tuple[set[str], tuple[str, ...]]:
        endings = tuple(key_of(alias[1:]) for alias in self.aliases if alias[0] == "*")
        return set(map(key_of, (self.name, *self.aliases))), endings


@functools.lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    return _SEPARATORS.sub("", name.lower())


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", _CAMEL.sub(" ", name[:_LONGEST]).lower())


@functools.lru_cache(maxsize=4096)
def readings_of(header: str) -> tuple[tuple[str, str, bool], ...]:
    """Each way to take it as a name and a unit, and whether brackets mark that unit."""
    if len(header) > _LONGEST:
        return ()
    whole = (header, "", False)
    if match := _BRACKETED.fullmatch(header):
        return whole, (match[1], match[2].strip().lower().removeprefix("in "), True)
    text = _CAMEL.sub(" ", header).lower()
    cuts = [cut for cut in _BEFORE_UNIT.finditer(text) if cut.start() and cut.end() < len(text)]
    del cuts[:-_MOST_UNIT_WORDS]
    return whole, *((text[: cut.start()], text[cut.end() :], False) for cut in cuts)
