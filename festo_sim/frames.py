"""A CAN frame as the simulator passes it around."""

import errno
import os
from typing import NamedTuple

import can

# Flags in the identifier, laid out as in SocketCAN's can_id.
EXTENDED = 0x80000000
REMOTE = 0x40000000
ERROR = 0x20000000
IDENTIFIER = 0x1FFFFFFF

ERROR_BUS_OFF = ERROR | 0x040
ERROR_RESTARTED = ERROR | 0x100


class Frame(NamedTuple):
    """`time` is when the last bit left the wire. A remote frame's `data` only gives its length."""

    time: float
    can_id: int
    data: bytes

    @property
    def arbitration_id(self) -> int:
        return self.can_id & IDENTIFIER

    @property
    def is_remote_frame(self) -> bool:
        return bool(self.can_id & REMOTE)


def to_message(time: float, can_id: int, data: bytes) -> can.Message:
    if can_id <= IDENTIFIER:  # nearly all; keywords would double the cost
        message = can.Message(time, can_id, False)
        message.data, message.dlc = bytearray(data), len(data)
        return message
    return can.Message(
        timestamp=time,
        arbitration_id=can_id & IDENTIFIER,
        is_extended_id=bool(can_id & EXTENDED),
        is_remote_frame=bool(can_id & REMOTE),
        is_error_frame=bool(can_id & ERROR),
        dlc=len(data),
        data=data,
    )


def from_message(message: can.Message) -> tuple[int, bytes]:
    can_id = message.arbitration_id
    highest = IDENTIFIER if message.is_extended_id else 0x7FF
    if message.is_fd or message.dlc > 8 or len(message.data) > 8 or not 0 <= can_id <= highest:
        raise send_error(errno.EINVAL)
    if message.is_extended_id:
        can_id |= EXTENDED
    if message.is_remote_frame:
        return can_id | REMOTE, bytes(message.dlc)
    return can_id, bytes(message.data)


def send_error(code: int) -> can.CanOperationError:
    """What python-can raises when SocketCAN refuses a frame with this errno."""
    return can.CanOperationError(f"Failed to transmit: {os.strerror(code)}", code)
