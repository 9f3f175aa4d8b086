"""The stops in a recording after which the column rings by itself, and the modes they show."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from festo_driver.config import SIMULATOR_INTERFACE
from festo_driver.errors import GantryError
from festo_driver.formats.tables import Column, read_table
from festo_driver.recording.reader import read_recording
from festo_kinematics.calibration.errors import CalibrationError
from festo_kinematics.calibration.shaping import Mode
from festo_kinematics.calibration.vibration import Ringing, fit_ringing
from festo_kinematics.inputs import Array

LEAST_REST = 0.8
# The drives' own loops take about this long to settle.
_SETTLING = 0.06
_STANDSTILL = 1e-4


class Stop(NamedTuple):
    """After a move along the slide `axis`, with joint_z at `z`."""

    axis: int
    z: float
    times: Array
    signal: Array


def recorded_stops(path: Path, simulated: bool) -> list[Stop]:
    recording = read_recording(path)
    if (recording.configuration["bus"]["interface"] == SIMULATOR_INTERFACE) != simulated:
        made, advice = ("real drives", "leave out") if simulated else ("the simulator", "add")
        raise GantryError(f"{path}: recorded on {made}; {advice} --sim")
    if not len(recording.wrench):
        raise GantryError(f"{path}: holds no wrench; record with `festo record --wrench TOPIC`")
    sound = np.isfinite(recording.wrench).all(axis=1)
    times, firsts = np.unique(recording.wrench_times[sound], return_index=True)
    forces = recording.wrench[sound][firsts, :3]
    stops = list(stops_in(recording.times, recording.reference, times, forces))
    if not stops:
        raise GantryError(
            f"{path}: holds no move of joint_x or joint_y alone that {LEAST_REST:g} s of "
            "standstill follow; record a short, quick move and two seconds after it"
        )
    return stops


def stops_in(times: Array, reference: Array, force_times: Array, forces: Array) -> Iterator[Stop]:
    """Of the moves along X alone or Y alone. The signal is the force in its liveliest direction."""
    moving = abs(np.diff(reference, axis=0)).max(axis=1) > _STANDSTILL * np.diff(times)
    edges = np.flatnonzero(np.diff(moving, prepend=False, append=False)).tolist()
    starts, ends = edges[::2], edges[1::2]
    for start, end, rest_end in zip(starts, ends, [*starts[1:], len(times) - 1], strict=False):
        travel = np.ptp(reference[start : end + 1, :2], axis=0)
        resting = (force_times >= times[end] + _SETTLING) & (force_times < times[rest_end])
        one_axis = travel.max() > 1e-3 and travel.min() < 0.1 * travel.max()
        if one_axis and times[rest_end] - times[end] >= LEAST_REST and resting.sum() >= 3:
            swing = forces[resting] - forces[resting].mean(axis=0)
            signal = swing @ np.linalg.eigh(swing.T @ swing)[1][:, -1]
            yield Stop(int(travel.argmax()), float(reference[end, 2]), force_times[resting], signal)


def modes_of(
    stops: Iterable[Stop], start: float | None = None
) -> tuple[list[tuple[Mode, Ringing]], list[str]]:
    """The fits, the surest last, and why each other stop gave none."""
    fits, failures = [], []
    for stop in stops:
        try:
            fit = fit_ringing(stop.times, stop.signal, start)
        except CalibrationError as error:
            failures.append(f"from {stop.times[0]:.1f} s: {error}")
        else:
            fits.append((Mode(stop.axis, stop.z, fit.frequency, fit.damping), fit))
    return sorted(fits, key=lambda each: -each[1].frequency_deviation), failures


def stop_in_table(file: Path, axis: int, height: float, column: str, units: list[str]) -> Stop:
    if column.strip().lower() in ("", "time", "t"):
        raise GantryError("--column must name the signal's column")
    table = read_table(file, [Column("time", "time", aliases=("t",)), Column(column)], units)
    return Stop(axis, height, table["time"], table[column])
