"""Chooses poses, drives through them, and takes a measurement at each."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from festo_driver.calibration import files
from festo_driver.calibration.fitting import blaming
from festo_driver.cell.calibration_file import load_calibration
from festo_driver.cell.model import camera_of, gantry_of, keep_out_of
from festo_driver.config import RobotConfig
from festo_driver.errors import GantryError
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.calibration.measurements import Measurements
from festo_kinematics.calibration.proposal import propose
from festo_kinematics.inputs import Array

# Shares of the full load. Going both ways from zero shows backlash; coming back shows a slip.
_SIDEWAYS = (0.5, 1.0, 0.0, -0.5, -1.0, 0.0)
_DOWNWARDS = (-0.5, -1.0, -0.5, 0.0)
_MOST_FORCE = 500.0
_MOST_LOADED_POSES = 100


class Mover(Protocol):
    def go(self, joints: Array) -> None: ...

    def wait(self, seconds: float) -> None: ...

    def position(self) -> Array: ...


class Instrument(NamedTuple):
    """`read` gives a 4 x 4 pose, or None if it keeps its own file. It may raise Skipped."""

    read: Callable[[], Array | None]
    load: Callable[[Array], None] | None = None
    from_flange: bool = False


class Skipped(Exception):
    """Nothing could be measured at this pose."""


def load_steps(readings: Array, force: float) -> tuple[Array, Array]:
    """Each pose once for each load of a series, and those loads in base_link."""
    series = [
        np.outer(s, axis)
        for s, axis in zip((_SIDEWAYS, _SIDEWAYS, _DOWNWARDS), np.eye(3), strict=True)
    ]
    forces = force * np.vstack([np.zeros(3), *series])
    return np.repeat(readings, len(forces), axis=0), np.tile(forces, (len(readings), 1))


def survey(
    config: RobotConfig,
    mover: Mover,
    instrument: Instrument,
    plan: tuple[Array, Array | None],
    output: Path,
    settle: float,
    say: Callable[[str], None],
) -> int:
    """Returns the number of rows. The output is whole after each, so a stop loses none of them."""
    readings, forces = plan
    done: list[int] = []
    reached: list[Array] = []
    seen: list[Array] = []
    for row, reading in enumerate(readings):
        if row == 0 or (reading != readings[row - 1]).any():
            mover.go(files.joints_of(config, reading))
            mover.wait(settle)
        if forces is not None and instrument.load:
            instrument.load(forces[row])
        try:
            pose = instrument.read()
        except Skipped as reason:
            say(f"row {row + 1} of {len(readings)} is left out: {reason}")
            continue
        done.append(row)
        reached.append(files.readings_of(config, mover.position()))
        measured = None
        if pose is not None:
            seen.append(pose)
            poses = np.array(seen)
            measured = Measurements(
                np.array(reached), poses[:, :3, 3], poses[:, :3, :3], instrument.from_flange
            )
        loads = None if forces is None else forces[done]
        files.write_poses(output, np.array(reached), loads, measured, config.simulated)
        say(f"row {row + 1} of {len(readings)}")
    return len(done)


def write_proposal(
    config: RobotConfig,
    file: Path,
    count: int,
    tilt: float,
    marker: Array | None,
    force: float | None,
    seed: int,
) -> None:
    """With `marker` the camera faces that place, and with `force` each pose has load steps."""
    if force is not None and not (1 <= force <= _MOST_FORCE and count <= _MOST_LOADED_POSES):
        raise GantryError(
            f"load steps take a --force of 1 to {_MOST_FORCE:g} N, "
            f"at up to {_MOST_LOADED_POSES} poses"
        )
    gantry, camera = gantry_of(config), camera_of(config)
    look = None if marker is None else (pose_from_xyz_rpy(camera.xyz, camera.rpy), marker)
    with blaming(file):
        joints = propose(gantry, keep_out_of(config, gantry), count, tilt, look, seed)
    readings = files.readings_of(config, joints)
    files.write_poses(file, *(load_steps(readings, force) if force else (readings, None)))


def require_uncompensated(config: RobotConfig) -> None:
    stiffness = load_calibration(config).stiffness
    if stiffness and not stiffness.listen_only:
        raise GantryError("sag is being compensated; run `festo calibrate set --listen-only` first")
