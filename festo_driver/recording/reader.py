"""A recording as arrays."""

import json
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from mcap import records
from mcap.stream_reader import StreamReader
from numpy.typing import NDArray

from festo_driver.errors import GantryError
from festo_driver.recording import format

Array = NDArray[np.float64]
_MAGIC = b"\x89MCAP0\r\n"
_LARGEST_RECORD = 2**28


class Values(NamedTuple):
    time: float
    values: dict[str, str]


@dataclass(frozen=True)
class Recording:
    """Times are seconds since the first cycle; joint values are in m and rad, a column a joint.

    With the motors off, and while a drive moves by itself, the reference is the measurement.
    Reading takes about three times the file's size in memory.
    """

    start: float  # of the first cycle, in seconds since 1970
    reason: str  # why the flight recorder wrote it; empty for `festo record`
    configuration: dict[str, Any]
    complete: bool  # false if the file was cut short or is damaged
    cycles: NDArray[np.void]  # a row a cycle, with the fields of festo_recording/msg/Cycle
    frames: NDArray[np.void]  # a row a CAN frame, with those of festo_recording/msg/CanFrame
    statuses: list[Values]
    statistics: list[Values]
    wrench_times: Array  # the sensor's own stamps, or the times of arrival if it gives none
    wrench: Array  # force in N and torque in N m, six columns; no rows if none was recorded
    wrench_frame: str

    @property
    def times(self) -> Array:
        return self.column("time")

    @property
    def reference(self) -> Array:
        return self.column("reference")

    @property
    def position(self) -> Array:
        return self.column("position")

    @property
    def following_error(self) -> Array:
        """NaN while a drive is not heard."""
        return np.where(self.cycles["valid"][:, None], self.reference - self.position, np.nan)

    @property
    def period(self) -> float:
        return float(self.configuration["cycle"]["period"])

    def column(self, name: str) -> Array:
        """Any field of a cycle, such as "velocity". Where "valid" is 0, a drive was not heard."""
        return np.asarray(self.cycles[name], np.float64)

    @property
    def missing_cycles(self) -> int:
        """Those that ran, but that the recorder was too slow to take."""
        return int(np.maximum(np.diff(self.column("number")) - 1, 0).sum())


def read_recording(path: Path | str) -> Recording:
    """Of a file that is cut short or damaged, all before that place is read."""
    content = _Content()
    try:
        with Path(path).open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise GantryError("not an MCAP recording")
            for record in _sound_records(file):
                content.take(record)
        return content.recording()
    except OSError as error:
        raise GantryError(f"{path}: cannot be read: {error.strerror}") from None
    except (struct.error, KeyError, ValueError):
        raise GantryError(f"{path}: its content is not as festo_gantry writes it") from None
    except GantryError as error:
        raise GantryError(f"{path}: {error}") from None


def _sound_records(file: BinaryIO) -> Iterator[records.McapRecord]:
    reader = StreamReader(file, True, validate_crcs=True, record_size_limit=_LARGEST_RECORD)
    try:
        yield from reader.records
    except OSError:
        raise
    except Exception:  # the parser and each decompressor have errors of their own
        return


class _Content:
    def __init__(self) -> None:
        self._facts: dict[str, str] = {}
        self._topics: dict[int, str] = {}
        self._cycles, self._frames = bytearray(), bytearray()
        self._others: dict[str, list[records.Message]] = {topic: [] for topic in format.SCHEMAS}
        self._start = 0
        self._complete = False

    def take(self, record: records.McapRecord) -> None:
        match record:
            case records.Message():
                self._take_message(record)
            case records.Channel():
                self._topics[record.id] = record.topic
            case records.Metadata(name=format.METADATA):
                self._facts = record.metadata
                if (version := int(self._facts["version"])) > format.VERSION:
                    raise GantryError(
                        f"version {version} is newer than this festo_gantry reads "
                        f"({format.VERSION}); upgrade it"
                    )
                if zlib.crc32(self._facts["configuration"].encode()) != int(self._facts["crc32"]):
                    raise GantryError("its copy of the configuration is damaged")
            case records.DataEnd():
                self._complete = True

    def _take_message(self, message: records.Message) -> None:
        if not self._facts:
            raise GantryError("an MCAP file, but not one that festo_gantry recorded")
        topic = self._topics[message.channel_id]
        if topic == format.CYCLE:
            self._start = self._start or message.log_time
            self._cycles += format.cycle_row(message.data)
        elif topic == format.FRAMES:
            self._frames += format.frame_rows(message.data)
        elif topic in self._others:
            self._others[topic].append(message)

    def recording(self) -> Recording:
        if not self._cycles:
            raise GantryError("holds not one whole cycle")
        cycles = np.frombuffer(self._cycles, format.CYCLE_TYPE)
        frames = np.frombuffer(self._frames, format.FRAME_TYPE)
        first = float(cycles["time"][0])
        cycles["time"] -= first
        frames["time"] -= first
        wrenches = [(format.decode_wrench(m.data), m.log_time) for m in self._others[format.WRENCH]]
        return Recording(
            self._start / 1e9,
            self._facts["reason"],
            json.loads(self._facts["configuration"]),
            self._complete,
            cycles,
            frames,
            self._values(format.STATUS),
            self._values(format.STATISTICS),
            np.array([self._since_start(each[0] or arrival) for each, arrival in wrenches], float),
            np.array([each[2] for each, _ in wrenches], float).reshape(-1, 6),
            wrenches[0][0][1] if wrenches else "",
        )

    def _since_start(self, stamp: int) -> float:
        return (stamp - self._start) / 1e9

    def _values(self, topic: str) -> list[Values]:
        return [
            Values(self._since_start(message.log_time), format.decode_values(message.data))
            for message in self._others[topic]
        ]
