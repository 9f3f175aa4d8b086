"""Changing a PDO by hand."""

import contextlib
from collections.abc import Sequence

from festo_driver.commissioning.drives import Drives
from festo_driver.drive import pdo
from festo_driver.drive.objects import Entry
from festo_driver.drive.pdo import Layout, Slot
from festo_driver.drive.procedure import DriveError, Nmt
from festo_driver.errors import GantryError, Refused

PDO_IDS = range(0x181, 0x580)
TRANSMISSION_TYPES = (*range(0xF1), 0xFE, 0xFF)


def slot_named(text: str) -> Slot:
    for slot in pdo.SLOTS:
        if str(slot) == text.upper():
            return slot
    raise GantryError(f"unknown PDO {text!r}; use RPDO1 to RPDO4 or TPDO1 to TPDO4")


def layout_of(entries: Sequence[Entry], can_id: int, transmission: int) -> Layout:
    if unsized := [entry for entry in entries if not entry.size]:
        raise Refused(f"the length of {unsized[0]} is unknown; give --eds")
    size = sum(entry.size for entry in entries)
    if len(entries) > pdo.MAX_OBJECTS or size > 8:
        raise Refused(
            f"a PDO holds {pdo.MAX_OBJECTS} objects and 8 bytes, not {len(entries)} and {size}"
        )
    if can_id not in PDO_IDS:
        raise Refused(f"a PDO's identifier lies from 0x181 to 0x57F, not at {can_id:#x}")
    if transmission not in TRANSMISSION_TYPES:
        raise Refused(f"a transmission type is 0 to 240, 254 or 255, not {transmission}")
    return Layout(can_id, transmission, tuple(map(pdo.mapping_of, entries)))


def remap(drives: Drives, node_id: int, slot: Slot, layout: Layout | None) -> None:
    """None disables the PDO. The drive is left pre-operational."""
    before = drives.run(node_id, pdo.read_layout(slot))
    drives.nmt(node_id, Nmt.PRE_OPERATIONAL)
    try:
        drives.run(node_id, pdo.write_layout(slot, layout) if layout else pdo.disable(slot))
    except DriveError:
        with contextlib.suppress(DriveError):
            drives.run(node_id, pdo.write_layout(slot, before))
        raise
