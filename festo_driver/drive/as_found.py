"""What the driver changes in a drive, it notes first and puts back when it leaves.

The notes are in a file too, so that a crash does not lose them.
"""

import sys
from pathlib import Path

from festo_driver.cell.storage import data_file
from festo_driver.config import Joint, RobotConfig
from festo_driver.drive import backup_file, objects, pdo
from festo_driver.drive.backup_file import Backup, DriveBackup
from festo_driver.drive.inspection import Facts
from festo_driver.drive.procedure import Aborted, Procedure, Read, Write, optional
from festo_driver.drive.units import FACTORS
from festo_driver.errors import GantryError

FILE_NAME = "drives-as-found.yaml"
HOME_AGAIN = "if you go back to the old controller, have that home it first"
BORROWED = (
    objects.HEARTBEAT_TIME,
    objects.GUARD_TIME,
    objects.LIFE_TIME_FACTOR,
    objects.QUICK_STOP_DECELERATION,
    objects.HOME_OFFSET,
    objects.HOMING_METHOD,
    objects.HOMING_SPEED,
    objects.HOMING_CREEP_SPEED,
    objects.HOMING_ACCELERATION,
    objects.PROFILE_VELOCITY,
    objects.END_VELOCITY,
    objects.PROFILE_ACCELERATION,
    objects.PROFILE_DECELERATION,
    objects.IP_RELATIVE,
)


def read(facts: Facts) -> Procedure[DriveBackup]:
    values = {entry: facts[entry] for entry in (*backup_file.IDENTITY, *FACTORS) if entry in facts}
    for entry in BORROWED:
        value = facts[entry] if entry in facts else (yield from optional(Read(entry)))
        if value is not None:
            values[entry] = value
    layouts = {}
    for slot in pdo.SLOTS:
        if slot.number == 1 or (yield from pdo.is_enabled(slot)):
            layouts[slot] = yield from pdo.read_layout(slot)
    return DriveBackup.of(values, layouts)


def put_back(found: DriveBackup) -> Procedure[None]:
    """The drive must be off and pre-operational. One refusal does not keep the rest from it."""
    steps = [_write(entry, value) for entry, value in found.in_order() if entry in BORROWED]
    # Ours go last: should this be cut short, they show that the notes still apply.
    layouts = sorted(found.layouts().items(), key=lambda item: -item[0].number)
    steps += [pdo.write_layout(slot, layout) for slot, layout in layouts]
    refusal = None
    for step in steps:
        try:
            yield from step
        except Aborted as abort:
            refusal = abort
    if refusal:
        raise refusal


def _write(entry: objects.Entry, value: int) -> Procedure[None]:
    yield Write(entry, value)


def has_another_zero(found: DriveBackup, joint: Joint) -> bool:
    """Whether homing with the drive's own settings gives other positions than ours."""
    method = found.settings.get(objects.HOMING_METHOD.name, joint.homing.method)
    offset = found.settings.get(objects.HOME_OFFSET.name) and joint.homing.absolute_reading is None
    return method != joint.homing.method or bool(offset)


class Notes:
    """The file. Without it a restart of the drives still undoes all, so its errors stop nothing."""

    def __init__(self, config: RobotConfig) -> None:
        self._config = config
        self._drives: dict[str, DriveBackup] = {}
        self.path: Path | None = config.data_dir and data_file(config, FILE_NAME)
        try:
            if self.path and self.path.exists():
                self._drives = dict(backup_file.load(self.path).drives)
        except (GantryError, OSError) as error:
            print(f"note: {error}", file=sys.stderr)

    def before_us(self, joint: Joint, now: DriveBackup, is_marked: bool) -> DriveBackup | None:
        """If the drive still holds some of what a driver wrote to it: what it had before."""
        noted, layouts = self._drives.get(joint.name), now.layouts()
        is_ours = is_marked or any(
            pdo.driver_layouts(joint.drive.node_id, setpoint).items() & layouts.items()
            for setpoint in (objects.TARGET_VELOCITY, objects.IP_POSITION)
        )
        if not (noted and is_ours and noted.serial_number == now.serial_number):
            return None
        same_units = all(noted.settings[e.name] == now.settings[e.name] for e in FACTORS)
        return noted if same_units else None

    def keep(self, joint: Joint, now: DriveBackup, is_marked: bool) -> DriveBackup:
        """Returns what to put back."""
        found = self.before_us(joint, now, is_marked) or now
        if self._drives.get(joint.name) != found:
            self._drives[joint.name] = found
            self.save()
        return found

    def forget(self, joint: Joint) -> None:
        """The file follows at the next `save`: a slow disk must not hold up guarding."""
        self._drives.pop(joint.name, None)

    def save(self) -> None:
        try:
            if self.path and self._drives:
                path = data_file(self._config, FILE_NAME, create_folder=True)
                backup_file.store(Backup.of(self._drives), path)
            elif self.path:
                self.path.unlink(missing_ok=True)
        except (GantryError, OSError) as error:
            print(f"note: {error}", file=sys.stderr)
