"""The format of a backup of the drives' settings."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

import yaml
from pydantic import Field, StrictInt, model_validator

from festo_driver.config import JOINT_NAMES, Identifier
from festo_driver.drive import objects, pdo
from festo_driver.drive.objects import Entry
from festo_driver.drive.pdo import Layout, Slot
from festo_driver.drive.units import FACTORS
from festo_driver.formats import userfiles
from festo_driver.formats.userfiles import Section

SETTINGS = {name: entry for name, entry in objects.KNOWN.items() if entry.setting}
IDENTITY = (objects.VENDOR_ID, objects.PRODUCT_CODE, objects.SERIAL_NUMBER, objects.FIRMWARE)
_SLOTS = {str(slot): slot for slot in pdo.SLOTS}
_HEADER = "# Drive settings in the drives' own units, for `festo drive compare` and `restore`.\n"


class StoredPdo(Section):
    can_id: Annotated[int, Field(ge=0, le=0x7FF)]
    transmission: Annotated[int, Field(ge=0, le=0xFF)]
    mapped: tuple[Identifier, ...] = Field(max_length=pdo.MAX_OBJECTS)
    enabled: bool
    inhibit_time: Annotated[int, Field(ge=0, le=0xFFFF)]


class DriveBackup(Section):
    vendor_id: Identifier | None
    product_code: Identifier | None
    serial_number: Identifier | None
    firmware_version: Identifier | None
    settings: dict[str, StrictInt]
    pdos: dict[str, StoredPdo] = Field(default={})

    @classmethod
    def of(cls, values: dict[Entry, int], layouts: dict[Slot, Layout]) -> Self:
        return cls(
            **{entry.name: values.get(entry) for entry in IDENTITY},
            settings={name: values[entry] for name, entry in SETTINGS.items() if entry in values},
            pdos={str(slot): StoredPdo(**layout._asdict()) for slot, layout in layouts.items()},
        )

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
        if unknown := sorted(self.pdos.keys() - _SLOTS.keys()):
            raise ValueError(f"unknown PDO {unknown[0]!r}; allowed: {', '.join(_SLOTS)}")
        return self

    def in_order(self) -> Iterator[tuple[Entry, int]]:
        return ((e, self.settings[name]) for name, e in SETTINGS.items() if name in self.settings)

    def layouts(self) -> dict[Slot, Layout]:
        return {_SLOTS[name]: Layout(**dict(stored)) for name, stored in self.pdos.items()}


class Backup(Section):
    version: Literal[1]
    taken: str
    drives: dict[str, DriveBackup] = Field(min_length=1)
    end: Literal["of backup"]  # the last line, so that a file that was cut short is noticed

    @classmethod
    def of(cls, drives: dict[str, DriveBackup]) -> Self:
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        return cls(version=1, taken=now, drives=drives, end="of backup")

    @model_validator(mode="after")
    def _names_joints(self) -> Self:
        if unknown := sorted(set(self.drives) - set(JOINT_NAMES)):
            raise ValueError(f"unknown joint {unknown[0]!r}; allowed: {', '.join(JOINT_NAMES)}")
        return self


def store(backup: Backup, path: Path) -> None:
    text = yaml.safe_dump(backup.model_dump(mode="json"), sort_keys=False)
    userfiles.write_atomically(path, _HEADER + text)


def load(path: Path) -> Backup:
    return userfiles.load(path, Backup)
