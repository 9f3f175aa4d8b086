"""The CSV files of calibration: poses, loads and what an instrument read.

Joint values in them are *readings*: as the drives count, whatever calibration is in use. So a file
stays valid when the calibration changes.
"""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from festo_driver.config import JOINT_NAMES, RobotConfig
from festo_driver.errors import GantryError
from festo_driver.formats import userfiles
from festo_driver.formats.tables import Column, Kind, Table, parse_table, table_text
from festo_kinematics.calibration.measurements import Measurements
from festo_kinematics.inputs import Array

_JOINT_KINDS: list[Kind] = ["length", "length", "length", "angle", "angle", "angle"]
_JOINTS = [Column(name, kind) for name, kind in zip(JOINT_NAMES, _JOINT_KINDS, strict=True)]
# The unit is part of the name, so that a column in any other is not taken for newtons.
_FORCES = [
    Column(f"{name} [N]", required=False, aliases=(f"{name} (N)", f"{name} N", f"{name}/N"))
    for name in ("fx", "fy", "fz")
]
_XYZ, _QUATERNION, _RPY = ("x", "y", "z"), ("qx", "qy", "qz", "qw"), ("roll", "pitch", "yaw")
# What a camera on the flange reads has columns of its own.
_MARKER = "marker_"
_SIMULATED = "# measured on the simulator"
_FILE_UNITS = np.repeat([1e3, math.degrees(1)], 3)
_RANGE_SLACK = 0.02  # of a range


def readings_of(config: RobotConfig, joints: Array) -> Array:
    scale, zero = np.array([(joint.drive.scale, joint.drive.zero) for joint in config.axes]).T
    readings: Array = (joints - zero) / scale
    return readings


def joints_of(config: RobotConfig, readings: Array) -> Array:
    scale, zero = np.array([(joint.drive.scale, joint.drive.zero) for joint in config.axes]).T
    joints: Array = zero + scale * readings
    return joints


def read_poses(
    config: RobotConfig, path: Path, units: Sequence[str] = ()
) -> tuple[Array, Array | None]:
    """The readings, and the forces if the file has any."""
    text = table_text(path, _JOINTS)
    if _SIMULATED in text and not config.simulated:
        raise GantryError(f"{path}: measured on the simulator, not on the robot; add --sim")
    table = parse_table(text, str(path), [*_JOINTS, *_FORCES], units)
    readings = table.stacked(*JOINT_NAMES)
    for joint, values in zip(config.axes, readings.T, strict=True):
        slack = _RANGE_SLACK * (joint.range[1] - joint.range[0])
        if (outside := abs(values - values.clip(*joint.range)) > slack).any():
            row = int(outside.argmax())
            raise GantryError(
                f"{path}, line {table.lines[row]}: {joint.name} is {joint.show(values[row])}, "
                f"outside its range of {joint.show_range()}; check the column's unit"
            )
    return readings, _all_or_none(table, [column.name for column in _FORCES], most=1e5)


def read_measurements(path: Path, readings: Array, units: Sequence[str] = ()) -> Measurements:
    """One row for each of the readings, in their order."""
    kinds: dict[tuple[str, ...], Kind] = {_XYZ: "length", _QUATERNION: "number", _RPY: "angle"}
    text = table_text(path, [Column("x", "length", aliases=("marker x",))])
    prefix = _MARKER if re.search(r"marker[ _-]*x(?![a-z])", text, re.IGNORECASE) else ""
    columns = [
        Column(prefix + name, kind, required=names is _XYZ)
        for names, kind in kinds.items()
        for name in names
    ]
    table = parse_table(text, str(path), columns, units)
    positions = _bounded(table, [prefix + name for name in _XYZ], most=1e4)
    if len(table) != len(readings):
        raise GantryError(
            f"{path}: {len(table)} measurements for {len(readings)} poses; "
            "there must be one for each, in the same order"
        )
    return Measurements(readings, positions, _rotations(table, prefix), bool(prefix))


def _rotations(table: Table, prefix: str) -> Array | None:
    if (quaternions := _all_or_none(table, [prefix + n for n in _QUATERNION], 1.01)) is not None:
        if (wrong := abs(np.linalg.norm(quaternions, axis=1) - 1) > 0.01).any():
            line = table.lines[int(wrong.argmax())]
            raise GantryError(f"{table.source}, line {line}: the quaternion's length is not 1")
        return np.asarray(Rotation.from_quat(quaternions).as_matrix())
    angles = _all_or_none(table, [prefix + name for name in _RPY], most=6.3)
    return None if angles is None else np.asarray(Rotation.from_euler("xyz", angles).as_matrix())


def _all_or_none(table: Table, names: Sequence[str], most: float) -> Array | None:
    missing = [name for name in names if name not in table]
    if len(missing) == len(names):
        return None
    if missing:
        raise GantryError(f"{table.source}: the column {missing[0]} is missing")
    return _bounded(table, names, most)


def _bounded(table: Table, names: Sequence[str], most: float) -> Array:
    values = table.stacked(*names)
    if (abs(values) > most).any():
        row, column = np.argwhere(abs(values) > most)[0]
        raise GantryError(
            f"{table.source}, line {table.lines[row]}: {names[column]} is too large; check its unit"
        )
    return values


def write_poses(
    path: Path,
    readings: Array,
    forces: Array | None = None,
    measured: Measurements | None = None,
    simulated: bool = False,
) -> None:
    names = [f"{name} [{'mm' if axis < 3 else 'deg'}]" for axis, name in enumerate(JOINT_NAMES)]
    blocks = [(readings * _FILE_UNITS, 4)]
    if forces is not None:
        names += [column.name for column in _FORCES]
        blocks.append((forces, 2))
    if measured is not None:
        prefix = _MARKER * measured.from_flange
        names += [f"{prefix}{name} [mm]" for name in _XYZ]
        blocks.append((measured.positions * 1e3, 4))
        if measured.rotations is not None:
            names += [prefix + name for name in _QUATERNION]
            blocks.append((Rotation.from_matrix(measured.rotations).as_quat(), 8))
    rows = (
        [f"{value:z.{digits}f}" for block, digits in blocks for value in block[row]]
        for row in range(len(readings))
    )
    lines = [_SIMULATED] * simulated + [",".join(row) for row in (names, *rows)]
    userfiles.write_atomically(path, "\n".join(lines) + "\n")


def append_reading(config: RobotConfig, path: Path, reading: Array) -> int:
    """Returns the number of rows. A file that holds anything else is refused, not rewritten."""
    earlier = np.empty((0, 6))
    if path.exists():
        earlier = read_poses(config, path)[0]
        lines = userfiles.read_text(path).removeprefix(_SIMULATED).strip().splitlines()
        if len(lines) != len(earlier) + 1 or any(line.count(",") != 5 for line in lines):
            raise GantryError(f"{path}: holds more than joint values; note them in another file")
    write_poses(path, np.vstack([earlier, reading]), simulated=config.simulated)
    return len(earlier) + 1
