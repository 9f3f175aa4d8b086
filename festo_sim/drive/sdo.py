"""The SDO server: expedited transfers, and segmented upload for strings."""

import struct

from festo_sim.drive import aborts
from festo_sim.drive.aborts import Abort
from festo_sim.drive.dictionary import Dictionary

_DOWNLOAD, _UPLOAD, _UPLOAD_SEGMENT, _ABORT = 1, 2, 3, 4
_EXPEDITED, _SIZE_GIVEN, _TOGGLE = 0x02, 0x01, 0x10


class SdoServer:
    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._address = bytes(3)
        self._unsent = b""
        self._toggle = 0

    def reset(self) -> None:
        self._unsent = b""

    def answer(self, request: bytes) -> bytes | None:
        if len(request) != 8:
            return None
        command = request[0] >> 5
        if command != _UPLOAD_SEGMENT:
            self._address, self._unsent = request[1:4], b""
        if command == _ABORT:
            return None
        try:
            return self._serve(command, request).ljust(8, b"\0")
        except Abort as abort:
            self._unsent = b""
            return b"\x80" + self._address + struct.pack("<I", abort.code)

    def _serve(self, command: int, request: bytes) -> bytes:
        index, sub = struct.unpack("<HB", self._address)
        key = index << 8 | sub
        if command == _UPLOAD:
            return self._start_upload(self._dictionary.upload(key))
        if command == _UPLOAD_SEGMENT and self._unsent:
            return self._next_segment(request[0] & _TOGGLE)
        if command != _DOWNLOAD:
            raise Abort(aborts.BAD_COMMAND)
        if not request[0] & _EXPEDITED:
            raise Abort(aborts.UNSUPPORTED_ACCESS)
        size_known = bool(request[0] & _SIZE_GIVEN)
        unused = request[0] >> 2 & 3 if size_known else 0
        self._dictionary.download(key, request[4 : 8 - unused], size_known=size_known)
        return b"\x60" + self._address

    def _start_upload(self, data: bytes) -> bytes:
        if len(data) <= 4:
            return bytes([0x43 | (4 - len(data)) << 2]) + self._address + data
        self._unsent, self._toggle = data, 0
        return b"\x41" + self._address + struct.pack("<I", len(data))

    def _next_segment(self, toggle: int) -> bytes:
        if toggle != self._toggle:
            raise Abort(aborts.TOGGLE)
        self._toggle ^= _TOGGLE
        segment, self._unsent = self._unsent[:7], self._unsent[7:]
        return bytes([toggle | (7 - len(segment)) << 1 | (not self._unsent)]) + segment
