"""The drives' settings in a file: taking them, comparing them and putting them back."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from festo_driver.commissioning.drives import Drives
from festo_driver.config import Joint
from festo_driver.drive import objects, pdo, reference
from festo_driver.drive.as_found import Notes
from festo_driver.drive.backup_file import IDENTITY, SETTINGS, Backup, DriveBackup
from festo_driver.drive.backup_file import load as load
from festo_driver.drive.backup_file import store as store
from festo_driver.drive.objects import Entry
from festo_driver.drive.pdo import Slot
from festo_driver.drive.procedure import Aborted, Nmt
from festo_driver.drive.units import FACTORS
from festo_driver.errors import GantryError, Refused


class Difference(NamedTuple):
    joint: str
    entry: Entry | Slot
    in_file: int | str | None
    in_drive: int | str | None

    @property
    def is_setting(self) -> bool:
        return isinstance(self.entry, Slot) or self.entry.setting


def take(drives: Drives, joints: Sequence[Joint]) -> Backup:
    return Backup.of({joint.name: its_own(drives, joint) for joint in joints})


def read(drives: Drives, joint: Joint) -> DriveBackup:
    node_id, values, layouts = joint.drive.node_id, {}, {}
    with drives.naming(node_id):
        for entry in (*IDENTITY, *SETTINGS.values()):
            if (value := drives.read_if_there(node_id, entry)) is not None:
                values[entry] = value
        for slot in pdo.SLOTS:
            with contextlib.suppress(Aborted):
                layouts[slot] = drives.run(node_id, pdo.read_layout(slot))
    if lacking := [str(entry) for entry in FACTORS if not values.get(entry)]:
        raise GantryError(f"{joint.name}: {lacking[0]} is missing or 0; run `festo doctor`")
    return DriveBackup.of(values, layouts)


def its_own(drives: Drives, joint: Joint) -> DriveBackup:
    """Without what a running driver has changed, and will put back."""
    now = read(drives, joint)
    if not (drives.link and (found := Notes(drives.config).before_us(joint, now, False))):
        return now
    settings, pdos = now.settings | found.settings, now.pdos | found.pdos
    return now.model_copy(update={"settings": settings, "pdos": pdos})


def leftover(drives: Drives, joint: Joint) -> str:
    """Says so, with the remedy, if a driver that crashed has left its settings in the drive."""
    notes = Notes(drives.config)
    if drives.link or not (notes.path and notes.path.exists()):
        return ""
    target = drives.read_if_there(joint.drive.node_id, objects.TARGET_POSITION) or 0
    now = read(drives, joint)
    found = notes.before_us(joint, now, reference.is_a_mark(target, joint))
    if not found or _contents(found).items() <= _contents(now).items():
        return ""
    return f"a driver has left its settings in the drive; run `festo drive restore {notes.path}`"


def _contents(drive: DriveBackup) -> dict[Entry | Slot, int | str | None]:
    return {
        **{entry: getattr(drive, entry.name) for entry in IDENTITY},
        **dict(drive.in_order()),
        **{slot: layout.describe() for slot, layout in drive.layouts().items()},
    }


def compare(drives: Drives, backup: Backup, joints: Sequence[Joint]) -> list[Difference]:
    if absent := [joint.name for joint in joints if joint.name not in backup.drives]:
        raise Refused(f"the backup has no {absent[0]}, only {', '.join(backup.drives)}")
    differences = []
    for joint in joints:
        found = _contents(its_own(drives, joint))
        differences += [
            Difference(joint.name, entry, value, found.get(entry))
            for entry, value in _contents(backup.drives[joint.name]).items()
            if found.get(entry) != value
        ]
    return differences


def restore(
    drives: Drives, backup: Backup, joints: Sequence[Joint], replacement: bool = False
) -> list[Difference]:
    """Returns what it changed. Every drive is checked before the first write; none is saved."""
    differences = compare(drives, backup, joints)
    for difference in differences:
        _require_restorable(difference, replacement)
    for joint in joints:
        with drives.naming(joint.drive.node_id):
            drives.require_changeable(joint.drive.node_id)
    changes: list[Difference] = []
    try:
        for joint in joints:
            if any(each.joint == joint.name and each.is_setting for each in differences):
                changes.extend(_write(drives, joint, backup.drives[joint.name]))
        if left := [each for each in compare(drives, backup, joints) if each.is_setting]:
            name, entry, in_file, in_drive = left[0]
            raise GantryError(f"{name}: {entry} reads back as {in_drive}, not {in_file}")
    except GantryError as error:
        raise GantryError(
            f"{error}. The restore stopped after {len(changes)} changes and saved none; "
            "`festo drive nmt JOINT reset` brings back a drive's saved settings"
        ) from None
    return changes


def _require_restorable(difference: Difference, replacement: bool) -> None:
    joint, entry, in_file, in_drive = difference
    if difference.is_setting and in_drive is None:
        raise Refused(f"{joint}: the drive lacks {entry}; take that line out of a copy of the file")
    if isinstance(entry, Slot) or entry.setting or entry == objects.FIRMWARE:
        return
    text = f"{joint}: {entry.name} is {in_drive} in the drive but {in_file} in the backup"
    if entry != objects.SERIAL_NUMBER:
        raise Refused(f"{text}; it fits only the same kind of drive")
    if not replacement:
        raise Refused(f"{text}; if this drive replaces that one, give --replacement")


def _write(drives: Drives, joint: Joint, saved: DriveBackup) -> Iterator[Difference]:
    node_id = joint.drive.node_id
    with drives.naming(node_id):
        drives.nmt(node_id, Nmt.PRE_OPERATIONAL)  # for the PDOs; a running driver lets go, too
        for entry, value in saved.in_order():
            # Read only now: a new factor changes what the later settings read as.
            if (found := drives.read(node_id, entry)) != value:
                drives.write(node_id, entry, value)
                yield Difference(joint.name, entry, value, found)
        for slot, layout in saved.layouts().items():
            if (present := drives.run(node_id, pdo.read_layout(slot))) != layout:
                drives.run(node_id, pdo.write_layout(slot, layout))
                yield Difference(joint.name, slot, layout.describe(), present.describe())
