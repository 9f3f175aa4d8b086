"""Drives through a list of poses, and takes a measurement at each."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from festo_driver.calibration import files
from festo_driver.config import RobotConfig
from festo_kinematics.calibration.measurements import Measurements
from festo_kinematics.inputs import Array

# Shares of the full load. Going both ways from zero shows backlash; coming back shows a slip.
_SIDEWAYS = (0.5, 1.0, 0.0, -0.5, -1.0, 0.0)
_DOWNWARDS = (-0.5, -1.0, -0.5, 0.0)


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
