"""Writes frames as a capture file that Wireshark and tshark can read."""

import struct
from collections.abc import Iterable
from pathlib import Path

import can

from festo_sim.frames import ERROR, Frame, from_message

_NANOSECOND_MAGIC = 0xA1B23C4D
_LINKTYPE_CAN_SOCKETCAN = 227
_PACKET = struct.Struct(">IB3x8s")


def write_pcap(path: str | Path, frames: Iterable[Frame | can.Message]) -> None:
    """Takes the simulator's frame log, or messages from any python-can bus."""
    size = _PACKET.size
    with Path(path).open("wb") as file:
        file.write(struct.pack("<IHH8xII", _NANOSECOND_MAGIC, 2, 4, size, _LINKTYPE_CAN_SOCKETCAN))
        for frame in frames:
            time, can_id, data = _as_frame(frame) if isinstance(frame, can.Message) else frame
            file.write(struct.pack("<4I", *divmod(round(time * 1e9), 10**9), size, size))
            file.write(_PACKET.pack(can_id, len(data), data))


def _as_frame(message: can.Message) -> Frame:
    can_id, data = from_message(message)
    return Frame(message.timestamp, can_id | ERROR if message.is_error_frame else can_id, data)
