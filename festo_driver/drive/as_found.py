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
from festo_driver.drive.procedure import Procedure, Read, Write, optional
from festo_driver.drive.units import FACTORS
from festo_driver.errors import GantryError

FILE_NAME = "drives-as-found.yaml"
HOME_AGAIN = "after this driver, another controller must home it again"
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
    """The drive must be off and pre-operational."""
    for entry, value in found.in_order():
        if entry in BORROWED:
            yield Write(entry, value)
    for slot, layout in found.layouts().items():
        yield from pdo.write_layout(slot, layout)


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
        self._read: set[str] = set()
        try:
            if self.path and self.path.exists():
                self._drives = dict(backup_file.load(self.path).drives)
        except (GantryError, OSError) as error:
            print(f"note: {error}", file=sys.stderr)

    @property
    def are_all_read(self) -> bool:
        """If not, a drive that this run did not reach may need what the file says of it."""
        return self._read >= self._drives.keys()

    def before_us(self, joint: Joint, now: DriveBackup) -> DriveBackup | None:
        """If the drive still holds what a driver wrote to it: what it had before."""
        noted, layouts = self._drives.get(joint.name), now.layouts()
        is_ours = any(
            pdo.driver_layouts(joint.drive.node_id, setpoint).items() <= layouts.items()
            for setpoint in (objects.TARGET_VELOCITY, objects.IP_POSITION)
        )
        if not (noted and is_ours and noted.serial_number == now.serial_number):
            return None
        same_units = all(noted.settings[e.name] == now.settings[e.name] for e in FACTORS)
        return noted if same_units else None

    def keep(self, joint: Joint, now: DriveBackup) -> DriveBackup:
        """Returns what to put back."""
        found = self.before_us(joint, now) or now
        self._read.add(joint.name)
        if self.path and self._drives.get(joint.name) != found:
            self._drives[joint.name] = found
            try:
                path = data_file(self._config, FILE_NAME, create_folder=True)
                backup_file.store(Backup.of(self._drives), path)
            except GantryError as error:
                print(f"note: {error}", file=sys.stderr)
        return found
