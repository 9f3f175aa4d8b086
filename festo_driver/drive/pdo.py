"""PDO layouts, and how to get them into and out of a drive."""

import struct
from collections.abc import Callable
from typing import NamedTuple

from festo_driver.drive import objects
from festo_driver.drive.objects import Entry
from festo_driver.drive.procedure import DriveError, Procedure, Read, Write, optional

COMMAND_ID, FEEDBACK_ID = 0x200, 0x180
# Controlword and set-point out, statusword and position back. Each cycle repeats the controlword,
# so a lost frame loses no edge.
FRAME = struct.Struct("<Hi")
EVERY_SYNC = 1
MAX_OBJECTS = 4

_DISABLED = 0x8000_0000
_NO_RTR = 0x4000_0000  # always reads as set
_ID_BITS = 0x7FF


class Slot(NamedTuple):
    transmit: bool
    number: int  # 1 to 4

    def __str__(self) -> str:
        return f"{'T' if self.transmit else 'R'}PDO{self.number}"

    def default_id(self, node_id: int) -> int:
        return (FEEDBACK_ID if self.transmit else COMMAND_ID) + 0x100 * (self.number - 1) + node_id

    def entry(self, name: str, offset: int, sub: int, size: int) -> Entry:
        address = (0x1800 if self.transmit else 0x1400) + offset + self.number - 1
        return Entry(f"{self} {name}", address, sub, size, False, False)

    @property
    def cob_id(self) -> Entry:
        return self.entry("COB-ID", 0, 1, 4)

    @property
    def transmission(self) -> Entry:
        return self.entry("transmission type", 0, 2, 1)

    @property
    def inhibit_time(self) -> Entry:
        """Only of a TPDO, in 0.1 ms."""
        return self.entry("inhibit time", 0, 3, 2)

    def mapping(self, sub: int) -> Entry:
        return self.entry("mapping", 0x200, sub, 4 if sub else 1)

    @property
    def entries(self) -> tuple[Entry, ...]:
        parameters = self.cob_id, self.transmission, *[self.inhibit_time] * self.transmit
        return *parameters, *map(self.mapping, range(MAX_OBJECTS + 1))


SLOTS = tuple(Slot(transmit, number) for transmit in (False, True) for number in range(1, 5))


class Layout(NamedTuple):
    can_id: int
    transmission: int
    mapped: tuple[int, ...]  # index, sub-index and bit length, as in the mapping objects
    enabled: bool = True
    inhibit_time: int = 0

    def describe(self, name: Callable[[int, int], str] = "0x{:04X}:{:02X}".format) -> str:
        carried = ", ".join(name(word >> 16, word >> 8 & 0xFF) for word in self.mapped)
        state = "enabled " if self.enabled else "disabled"
        text = f"{state}  id 0x{self.can_id:03X}  type {self.transmission:<3}  {carried or 'empty'}"
        return f"{text}  inhibit {self.inhibit_time / 10:g} ms" if self.inhibit_time else text


def values_of(slot: Slot, layout: Layout) -> dict[Entry, int]:
    """What the slot's objects hold with that layout."""
    cob_id = _NO_RTR | _DISABLED * (not layout.enabled) | layout.can_id
    values = {slot.cob_id: cob_id, slot.transmission: layout.transmission}
    values |= {slot.inhibit_time: layout.inhibit_time} if slot.transmit else {}
    mapping = enumerate((len(layout.mapped), *layout.mapped))
    return values | {slot.mapping(sub): word for sub, word in mapping}


def mapping_of(entry: Entry) -> int:
    return entry.address << 16 | entry.sub << 8 | 8 * entry.size


def driver_layouts(node_id: int, setpoint: Entry) -> dict[Slot, Layout]:
    contents = {
        Slot(False, 1): (objects.CONTROLWORD, setpoint),
        Slot(True, 1): (objects.STATUSWORD, objects.POSITION),
    }
    return {
        slot: Layout(slot.default_id(node_id), EVERY_SYNC, tuple(map(mapping_of, entries)))
        for slot, entries in contents.items()
    }


def read_layout(slot: Slot) -> Procedure[Layout]:
    cob_id = yield Read(slot.cob_id)
    transmission = yield Read(slot.transmission)
    mapped = []
    for sub in range((yield Read(slot.mapping(0)))):
        mapped.append((yield Read(slot.mapping(sub + 1))))
    inhibit = (yield from optional(Read(slot.inhibit_time))) if slot.transmit else 0
    enabled = not cob_id & _DISABLED
    return Layout(cob_id & _ID_BITS, transmission, tuple(mapped), enabled, inhibit or 0)


def is_enabled(slot: Slot) -> Procedure[bool]:
    cob_id = yield from optional(Read(slot.cob_id))
    return cob_id is not None and not cob_id & _DISABLED


def disable(slot: Slot) -> Procedure[None]:
    """The drive must be pre-operational, as for every change of a PDO."""
    cob_id = yield from optional(Read(slot.cob_id))
    if cob_id is not None and not cob_id & _DISABLED:
        yield Write(slot.cob_id, cob_id | _DISABLED)


def write_layout(slot: Slot, layout: Layout) -> Procedure[None]:
    yield from disable(slot)  # the identifier may change only in a later write
    yield Write(slot.cob_id, _DISABLED | _NO_RTR | layout.can_id)
    yield Write(slot.mapping(0), 0)
    for sub, mapped in enumerate(layout.mapped, 1):
        yield Write(slot.mapping(sub), mapped)
    yield Write(slot.mapping(0), len(layout.mapped))
    yield Write(slot.transmission, layout.transmission)
    if slot.transmit:
        yield from optional(Write(slot.inhibit_time, layout.inhibit_time))
    if layout.enabled:
        yield Write(slot.cob_id, _NO_RTR | layout.can_id)
    if (yield from read_layout(slot)) != layout:
        raise DriveError(f"{slot} does not read back as written; see `festo drive pdo`")
