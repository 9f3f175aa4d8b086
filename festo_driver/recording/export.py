"""Recordings in the formats of other tools, line by line."""

import contextlib
import os
import re
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from festo_driver.config import JOINT_NAMES
from festo_driver.drive import tap
from festo_driver.errors import GantryError
from festo_driver.recording import format
from festo_driver.recording.reader import Array, Recording


def cycles_csv(recording: Recording) -> Iterator[str]:
    """Numbers only, in metres, radians and seconds."""
    names, columns = [], []
    for field in format.CYCLE_TYPE.names or ():
        columns.append(recording.column(field))
        names += [f"{joint}.{field}" for joint in JOINT_NAMES] if columns[-1].ndim > 1 else [field]
    return _csv(names, np.column_stack(columns))


def wrench_csv(recording: Recording) -> Iterator[str]:
    if not len(recording.wrench):
        raise GantryError("this recording holds no wrench; use `festo record --wrench TOPIC`")
    names = ["time", *(f"{kind}.{axis}" for kind in ("force", "torque") for axis in "xyz")]
    return _csv(names, np.column_stack([recording.wrench_times, recording.wrench]))


def _csv(names: Sequence[str], rows: Array) -> Iterator[str]:
    yield ",".join(names) + "\n"
    line = ",".join(["%.10g"] * len(names)) + "\n"
    for row in rows:
        yield line % tuple(row.tolist())


def candump(recording: Recording) -> Iterator[str]:
    """As `candump -l` writes. Frames that could not be sent are left out."""
    channel = str(recording.configuration["bus"]["channel"])
    if not re.fullmatch(r"[a-z]\w{0,14}", channel, re.ASCII):
        channel = "can0"
    for frame in recording.frames:
        time, flagged, length, direction, data = frame.item()
        if direction == tap.UNSENT:
            continue
        identifier = flagged & (tap.IDENTIFIER | tap.ERROR)
        digits = 8 if flagged & (tap.EXTENDED | tap.ERROR) else 3
        content = f"R{length or ''}" if flagged & tap.REMOTE else bytes(data[:length]).hex().upper()
        yield f"({recording.start + time:.6f}) {channel} {identifier:0{digits}X}#{content}\n"


def require_replaceable(recording: Path, outputs: list[Path]) -> None:
    places = [os.path.realpath(path) for path in (recording, *outputs)]
    for path, place in zip(outputs, places[1:], strict=True):
        if places.count(place) > 1:
            raise GantryError(f"{path} is named twice; give each file a name of its own")
        special = False
        with contextlib.suppress(OSError):  # writing will say what is wrong
            special = not stat.S_ISREG(path.stat().st_mode)
        if special or path.suffix == ".mcap":
            raise GantryError(f"{path} is a recording, a folder or a device; choose another name")
