"""The drives' settings in a file: taking them, comparing them and putting them back."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, Self

import yaml
from pydantic import Field, StrictInt, model_validator

from festo_driver.commissioning.drives import Drives
from festo_driver.config import JOINT_NAMES, Identifier, Joint
from festo_driver.drive import objects
from festo_driver.drive.objects import Entry
from festo_driver.drive.units import FACTORS
from festo_driver.errors import GantryError, Refused
from festo_driver.formats import userfiles
from festo_driver.formats.userfiles import Section

SETTINGS = {name: entry for name, entry in objects.KNOWN.items() if entry.setting}
_IDENTITY = (objects.VENDOR_ID, objects.PRODUCT_CODE, objects.SERIAL_NUMBER, objects.FIRMWARE)
_HEADER = "# Drive settings in the drives' own units, for `festo drive compare` and `restore`.\n"


class DriveBackup(Section):
    vendor_id: Identifier | None
    product_code: Identifier | None
    serial_number: Identifier | None
    firmware_version: Identifier | None
    settings: dict[str, StrictInt]

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        for name, value in self.settings.items():
            if name not in SETTINGS:
                raise ValueError(f"unknown setting {name!r}; allowed: {', '.join(SETTINGS)}")
            if value not in (allowed := SETTINGS[name].values):
                raise ValueError(f"{name} must lie from {allowed[0]} to {allowed[-1]}, not {value}")
        for entry in FACTORS:
            if not self.settings.get(entry.name):
                raise ValueError(f"{entry.name} is missing or 0, and the others depend on it")
        return self

    def in_order(self) -> Iterator[tuple[Entry, int]]:
        return ((e, self.settings[name]) for name, e in SETTINGS.items() if name in self.settings)


class Backup(Section):
    version: Literal[1]
    taken: str
    drives: dict[str, DriveBackup] = Field(min_length=1)
    end: Literal["of backup"]  # the last line, so that a file that was cut short is noticed

    @model_validator(mode="after")
    def _names_joints(self) -> Self:
        if unknown := sorted(set(self.drives) - set(JOINT_NAMES)):
            raise ValueError(f"unknown joint {unknown[0]!r}; allowed: {', '.join(JOINT_NAMES)}")
        return self


class Difference(NamedTuple):
    joint: str
    entry: Entry
    in_file: int | None
    in_drive: int | None


def take(drives: Drives, joints: Sequence[Joint]) -> Backup:
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    found = {joint.name: _read(drives, joint) for joint in joints}
    return Backup(version=1, taken=now, drives=found, end="of backup")


def _read(drives: Drives, joint: Joint) -> DriveBackup:
    values = _values(drives, joint, (*_IDENTITY, *SETTINGS.values()))
    if lacking := [str(entry) for entry in FACTORS if not values[entry]]:
        raise GantryError(f"{joint.name}: {lacking[0]} is missing or 0; run `festo doctor`")
    settings = {e.name: value for e, value in values.items() if e.setting and value is not None}
    return DriveBackup(**{entry.name: values[entry] for entry in _IDENTITY}, settings=settings)


def _values(drives: Drives, joint: Joint, entries: Sequence[Entry]) -> dict[Entry, int | None]:
    with drives.naming(joint.drive.node_id):
        return {entry: drives.read_if_there(joint.drive.node_id, entry) for entry in entries}


def store(backup: Backup, path: Path) -> None:
    userfiles.write_atomically(path, _HEADER + yaml.safe_dump(backup.model_dump(), sort_keys=False))


def load(path: Path) -> Backup:
    return userfiles.load(path, Backup)


def compare(drives: Drives, backup: Backup, joints: Sequence[Joint]) -> list[Difference]:
    if absent := [joint.name for joint in joints if joint.name not in backup.drives]:
        raise Refused(f"the backup has no {absent[0]}, only {', '.join(backup.drives)}")
    differences = []
    for joint in joints:
        saved = backup.drives[joint.name]
        wanted = {e: getattr(saved, e.name) for e in _IDENTITY} | dict(saved.in_order())
        found = _values(drives, joint, list(wanted))
        differences += [
            Difference(joint.name, entry, value, found[entry])
            for entry, value in wanted.items()
            if found[entry] != value
        ]
    return differences


def restore(
    drives: Drives, backup: Backup, joints: Sequence[Joint], replacement: bool = False
) -> list[Difference]:
    """Returns what it changed. Every drive is checked before the first write; none is saved."""
    for difference in compare(drives, backup, joints):
        _require_restorable(difference, replacement)
    for joint in joints:
        with drives.naming(joint.drive.node_id):
            drives.require_changeable(joint.drive.node_id)
    changes: list[Difference] = []
    try:
        for joint in joints:
            changes.extend(_write(drives, joint, backup.drives[joint.name]))
        if left := [each for each in compare(drives, backup, joints) if each.entry.setting]:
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
    if entry.setting and in_drive is None:
        raise Refused(f"{joint}: the drive lacks {entry}; take that line out of a copy of the file")
    if entry.setting or entry == objects.FIRMWARE:
        return
    text = f"{joint}: {entry.name} is {in_drive} in the drive but {in_file} in the backup"
    if entry != objects.SERIAL_NUMBER:
        raise Refused(f"{text}; it fits only the same kind of drive")
    if not replacement:
        raise Refused(f"{text}; if this drive replaces that one, give --replacement")


def _write(drives: Drives, joint: Joint, saved: DriveBackup) -> Iterator[Difference]:
    node_id = joint.drive.node_id
    with drives.naming(node_id):
        for entry, value in saved.in_order():
            # Read only now: a new factor changes what the later settings read as.
            if (found := drives.read(node_id, entry)) != value:
                drives.write(node_id, entry, value)
                yield Difference(joint.name, entry, value, found)
