"""Entries into an MCAP file."""

import zlib
from collections.abc import Iterable
from typing import BinaryIO

from mcap.writer import Writer

from festo_driver.cycle.wall_clock import wall_clock_offset
from festo_driver.recording import format
from festo_driver.recording.format import Entry

FLIGHT_RECORDER, ON_REQUEST = "festo_gantry flight recorder", "festo record"


class RecordingWriter:
    def __init__(self, file: BinaryIO, author: str, configuration: str, reason: str = "") -> None:
        # Read once, so that a step of the wall clock leaves no step in the file.
        self._offset = round(wall_clock_offset() * 1e9)
        self._channels: dict[str, int] = {}
        self._mcap = Writer(file)
        self._mcap.start("ros2", author)
        facts = {"version": str(format.VERSION), "reason": reason, "configuration": configuration}
        facts["crc32"] = str(zlib.crc32(configuration.encode()))  # MCAP checks only its messages
        self._mcap.add_metadata(format.METADATA, facts)

    def write(self, entries: Iterable[Entry]) -> None:
        """What has been written stays readable, even if `finish` never comes."""
        for entry in entries:
            stamp = round(entry.time * 1e9) + self._offset
            self._mcap.add_message(self._channel(entry.topic), stamp, entry.data, stamp)
        self._mcap.flush()  # type: ignore[no-untyped-call]

    def finish(self) -> None:
        self._mcap.finish()  # type: ignore[no-untyped-call]

    def _channel(self, topic: str) -> int:
        if topic not in self._channels:
            name, text = format.SCHEMAS[topic]
            schema = self._mcap.register_schema(name, "ros2msg", text.encode())
            self._channels[topic] = self._mcap.register_channel(
                topic, "cdr", schema, {"offered_qos_profiles": ""}
            )
        return self._channels[topic]
