"""One archive with all that is needed to help a lab, and to replay its drives at a desk."""

import contextlib
import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import yaml

from festo_driver.commissioning import backup, progress
from festo_driver.commissioning.doctor import Examination
from festo_driver.commissioning.drives import Drives
from festo_driver.config import Joint, RobotConfig
from festo_driver.drive import as_found, backup_file, objects, pdo
from festo_driver.drive.objects import Entry
from festo_driver.drive.procedure import DriveError, NoAnswer
from festo_driver.errors import GantryError
from festo_driver.formats import userfiles
from festo_driver.formats.unwritable import writing

# CiA 301's communication and PDO objects, the manufacturer's area, and CiA 402's first axis.
_PDO_RECORDS = [first + n for first in (0x1400, 0x1600, 0x1800, 0x1A00) for n in range(8)]
_AREAS = (
    range(0x1000, 0x1030),
    [0x1200],
    _PDO_RECORDS,
    range(0x2000, 0x3000),
    range(0x6000, 0x6600),
)
_POSITIVE_SEARCHES = (2, 7, 18, 23)
_LARGEST_RECORDING = 100 * 2**20
_SETTINGS = (
    *backup_file.IDENTITY,
    *backup_file.SETTINGS.values(),
    *(entry for slot in pdo.SLOTS for entry in slot.entries),
    objects.DEVICE_TYPE,
    objects.SUPPORTED_MODES,
    objects.SYNC_ID,
    objects.LOWEST_POSITION,
    objects.HIGHEST_POSITION,
    objects.MAX_MOTOR_SPEED,
)
_ONLY_PRESENT = (objects.MANUFACTURER_STATUS, objects.DIGITAL_INPUTS, objects.ERROR_COUNT)

Place = tuple[int, int]
Contents = dict[Place, bytes]


def read_drives(drives: Drives) -> dict[str, Contents]:
    """Drives of one make and firmware have the same objects, so only the first is searched."""
    places: dict[tuple[int | None, ...], list[Place]] = {}
    found: dict[str, Contents] = {}
    for joint in drives.config.axes:
        node_id = joint.drive.node_id
        with contextlib.suppress(GantryError):  # the report says what is wrong with it
            kind = (objects.VENDOR_ID, objects.PRODUCT_CODE, objects.FIRMWARE)
            make = tuple(drives.read_if_there(node_id, entry) for entry in kind)
            if make in places:
                known = ((entry.address, entry.sub) for entry in (*_SETTINGS, *_ONLY_PRESENT))
                found[joint.name] = dict(_read(drives, node_id, sorted({*places[make], *known})))
            else:
                found[joint.name] = dict(_search(drives, node_id))
                places[make] = list(found[joint.name])
            if drives.link:
                found[joint.name] |= _without_the_driver(drives, joint)
    return found


def _without_the_driver(drives: Drives, joint: Joint) -> Contents:
    own = backup.its_own(drives, joint)
    values = dict(own.in_order())
    for slot, layout in own.layouts().items():
        values |= pdo.values_of(slot, layout)
    return {(entry.address, entry.sub): entry.encode(value) for entry, value in values.items()}


def _read(drives: Drives, node_id: int, places: list[Place]) -> Iterator[tuple[Place, bytes]]:
    for place in places:
        try:
            yield place, drives.upload(node_id, Entry("object", *place, 0, False, False))
        except NoAnswer:
            raise
        except DriveError:
            continue


def _search(drives: Drives, node_id: int) -> Iterator[tuple[Place, bytes]]:
    firsts = [(address, 0) for area in _AREAS for address in area]
    for (address, _), data in _read(drives, node_id, firsts):
        yield (address, 0), data
        if len(data) == 1:  # in a record it counts the members; a mapping may hold more
            last = max(data[0], pdo.MAX_OBJECTS * (address in _PDO_RECORDS))
            yield from _read(drives, node_id, [(address, sub) for sub in range(1, last + 1)])


def _name(place: Place) -> str:
    return "{:04X}:{:02X}".format(*place)


def _simulated(joint: Joint, contents: Contents | None) -> dict[str, object]:
    """The drive as it is. Of its axis, only what robot.yaml says is known."""
    drive = joint.drive
    keys: dict[str, object] = {"node_id": drive.node_id, "present": contents is not None}
    keys |= {"gear": drive.gear, "feed": drive.feed if joint.linear else math.degrees(drive.feed)}
    keys |= {"travel": list(joint.range), "start_position": joint.homing.park}
    if contents is None:
        return keys
    held = {
        entry: contents.get((entry.address, entry.sub)) for entry in (*_SETTINGS, *_ONLY_PRESENT)
    }
    values = {e: e.decode(data[: e.size]) for e, data in held.items() if data and e in _SETTINGS}
    keys |= _mechanics(joint, inverted=bool(values.get(objects.POLARITY, 0) & 0x80))
    keys["objects"] = {_name((e.address, e.sub)): value for e, value in values.items()}
    keys["missing_objects"] = [_name((e.address, e.sub)) for e, data in held.items() if not data]
    return keys


def _mechanics(joint: Joint, inverted: bool) -> dict[str, object]:
    """A motor and switches with which the joint's direction and homing are right."""
    drive, homing, switch = joint.drive, joint.homing, joint.homing.switch_position
    is_reversed = (drive.direction < 0) != inverted
    searches_upwards = (homing.method in _POSITIVE_SEARCHES) != is_reversed
    keys: dict[str, object] = {"motor_reversed": is_reversed}
    if homing.absolute_reading is not None:
        reading = drive.direction * homing.absolute_reading * drive.resolution
        keys["absolute_encoder_zero"] = switch - reading
    room, beyond = min(joint.overtravel or [0.0]), 0.0
    if joint.linear:
        beyond = max(joint.range[0] - switch, switch - joint.range[1], 0.0)
        keys["limit_switch_margin"] = beyond
        keys["polarity_turns_homing"] = searches_upwards != (switch > sum(joint.range) / 2)
    else:
        keys["home_cam_width"] = math.tau
        keys["home_cam_start"] = switch if searches_upwards else switch - math.tau
    return keys | {"hard_stop_margin": max(room, beyond + joint.tolerance.following)}


def _yaml(content: object) -> str:
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=200)


def _newest_recording(config: RobotConfig) -> Path | None:
    files = config.data_dir.glob("recordings/*.mcap") if config.data_dir else ()
    return max(files, key=lambda path: path.stat().st_mtime, default=None)


def write(
    path: Path, examination: Examination, drives: dict[str, Contents], config_file: Path | None
) -> list[str]:
    """Returns the names of what it holds. A running driver's `config_file` is not known."""
    texts = {"report.yaml": examination.report()}
    files = {"robot.yaml": config_file} if config_file else {}
    if config := examination.config:
        if not config_file:
            texts["robot.yaml"] = _yaml(config.model_dump(mode="json"))
        dump = {
            joint: {_name(place): data.hex(" ") for place, data in contents.items()}
            for joint, contents in drives.items()
        }
        texts["objects.yaml"] = _yaml({"version": 1, "drives": dump})
        texts["sim.yaml"] = _yaml(_simulator_settings(config, examination, drives))
        if config.data_dir:
            for name in ("calibration.yaml", progress.FILE_NAME, as_found.FILE_NAME):
                files[name] = config.data_dir / name
        if (
            recording := _newest_recording(config)
        ) and recording.stat().st_size < _LARGEST_RECORDING:
            files[recording.name] = recording
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, text in texts.items():
            archive.writestr(name, text)
        for name, file in files.items():
            with contextlib.suppress(OSError):
                archive.write(file, name)
        names = archive.namelist()
    with writing(path), path.open("xb") as target:
        target.write(packed.getvalue())
    return names


def _simulator_settings(
    config: RobotConfig, examination: Examination, drives: dict[str, Contents]
) -> dict[str, object]:
    settings: dict[str, object] = {"version": 1, "bit_rate": config.bus.bitrate}
    if delays := examination.delays:
        settings["adapter"] = delays.as_adapter()
    settings["joints"] = {
        joint.name: _simulated(joint, drives.get(joint.name)) for joint in config.axes
    }
    return settings


def unpack(path: Path, folder: Path) -> Path:
    """Returns a robot.yaml with the configuration that was in use, but for its folder."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("report.yaml") as inner:
            text = inner.read(userfiles.MAX_YAML_BYTES).decode()
    except OSError as error:
        raise GantryError(f"{path}: cannot be read: {error.strerror}") from None
    except (KeyError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeError):
        raise GantryError(f"{path}: not a whole archive from `festo doctor --bundle`") from None
    report = userfiles.parse_yaml(text, f"{path}: report.yaml")
    if report.get("version") != 1:
        raise GantryError(f"{path}: newer than this festo_gantry reads; upgrade it")
    if not isinstance(configuration := report.get("configuration"), dict):
        raise GantryError(f"{path}: its configuration could not be read; see its report.yaml")
    file = folder / "robot.yaml"
    userfiles.write_atomically(file, _yaml({**configuration, "data_dir": None}))
    return file
