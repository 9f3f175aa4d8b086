"""An object's type, and its value as people read and type it."""

import math
import re
import struct
from typing import Literal, NamedTuple, Self

from festo_driver.drive.objects import Entry
from festo_driver.errors import GantryError

Kind = Literal["integer", "real", "text", "bytes", "unknown"]
TYPES: dict[str, tuple[Kind, int, bool]] = {
    **{f"{s}{8 * size}": ("integer", size, s == "i") for s in "ui" for size in range(1, 9)},
    "f32": ("real", 4, True),
    "f64": ("real", 8, True),
    "text": ("text", 0, False),
    "bytes": ("bytes", 0, False),
}
_REALS = {4: struct.Struct("<f"), 8: struct.Struct("<d")}


def printable(text: str) -> str:
    """A drive or a file must not be able to steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text).strip()


def whole_number(text: str) -> int | None:
    """Decimal, even with leading zeros, or hex after 0x."""
    if not re.fullmatch(r"[-+]?([0-9]{1,30}|0x[0-9a-f]{1,30})", text := text.strip().lower()):
        return None
    return int(text, 16 if "x" in text else 10)


class Variable(NamedTuple):
    entry: Entry
    kind: Kind = "integer"

    @classmethod
    def of(cls, name: str, address: int, sub: int, type_name: str | None) -> Self:
        kind, size, signed = TYPES[type_name] if type_name else ("unknown", 0, False)
        return cls(Entry(name, address, sub, size, signed, False), kind)

    def retyped(self, type_name: str) -> "Variable":
        if type_name.lower() not in TYPES:
            raise GantryError(
                f"unknown type {type_name!r}; use u8 to u64, i8 to i64, f32, f64, text or bytes"
            )
        return self.of(self.entry.name, self.entry.address, self.entry.sub, type_name.lower())

    def show(self, data: bytes) -> str:
        kind, entry = self.kind, self.entry
        data = data[: entry.size or None]
        if kind == "real" and len(data) in _REALS:
            return f"{_REALS[len(data)].unpack(data)[0]:.9g}"
        if kind == "integer" or (kind == "unknown" and 0 < len(data) <= 4):
            signed = int.from_bytes(data, "little", signed=True)
            other = f", or {signed} if signed" if kind == "unknown" and signed < 0 else ""
            return f"{entry.decode(data)} (0x{data[::-1].hex().upper()}){other}"
        text = data.rstrip(b"\0").decode("latin-1")
        if kind == "text" or (kind == "unknown" and text.isascii() and text.isprintable()):
            return printable(text)
        return data.hex(" ")

    def parse(self, text: str) -> bytes:
        if self.kind == "integer":
            return self._parse_integer(text)
        try:
            if self.kind == "real" and math.isfinite(float(text)):
                return _REALS[self.entry.size].pack(float(text))
            if self.kind == "text" and text:
                return text.encode("ascii")
            if self.kind == "bytes" and text.strip():
                return bytes.fromhex(text)
        except (ValueError, OverflowError):
            pass
        wanted = {"real": "a finite number", "text": "ASCII text", "bytes": "pairs of hex digits"}
        if self.kind not in wanted:
            raise GantryError(f"the type of {self.entry} is unknown; give --type or --eds")
        raise GantryError(f"{self.entry} takes {wanted[self.kind]}, not {text!r}")

    def _parse_integer(self, text: str) -> bytes:
        entry, value = self.entry, whole_number(text)
        if value is not None and value >= 0 and "x" in text.lower():
            entry = entry._replace(signed=False)  # hex gives the bits
        if value is None or value not in entry.values:
            allowed = self.entry.values
            raise GantryError(
                f"{entry} takes a whole number from {allowed[0]} to {allowed[-1]}, not {text!r}"
            )
        return entry.encode(value)
