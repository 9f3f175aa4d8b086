"""A copy of the frames that pass, for recordings."""

import struct

import can

# Time, identifier, length, direction, data. Recordings store these bytes as they are.
FRAME = struct.Struct("<dIHH8s")
RECEIVED, SENT, UNSENT = range(3)
# The identifier's flags, as in SocketCAN.
EXTENDED, REMOTE, ERROR = 1 << 31, 1 << 30, 1 << 29
IDENTIFIER = ERROR - 1


class Tap:
    def __init__(self) -> None:
        self.open = False  # whoever opens it takes the frames in every cycle
        self._frames = bytearray()

    def note(self, time: float, frame: can.Message, direction: int) -> None:
        if self.open:
            identifier = frame.arbitration_id & IDENTIFIER
            if frame.is_extended_id or frame.is_remote_frame or frame.is_error_frame:
                identifier |= EXTENDED * frame.is_extended_id | REMOTE * frame.is_remote_frame
                identifier |= ERROR * frame.is_error_frame
            self._frames += FRAME.pack(time, identifier, min(frame.dlc, 8), direction, frame.data)

    def take(self) -> bytes:
        frames = bytes(self._frames)
        self._frames.clear()
        return frames
