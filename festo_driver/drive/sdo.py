"""Expedited SDO without waiting. The canopen library's client blocks, which the cycle cannot."""

import struct
from collections import deque
from dataclasses import dataclass

from festo_driver.drive.procedure import Aborted, DriveError, NoAnswer, Read, Write

TRIES = 3
_HEADER = struct.Struct("<BHB")
_ABORT = 0x80


@dataclass
class Transfer:
    request: bytes
    timeout: float
    tries: int = 1
    response: bytes | None = None
    done: bool = False

    def accepts(self, response: bytes) -> bool:
        """A late answer to an earlier request names another object."""
        initiates = self.request[0] >> 5 in (1, 2)
        return len(response) == 8 and (not initiates or response[1:4] == self.request[1:4])


class SdoChannel:
    """A drive takes one request at a time; the others queue here."""

    def __init__(self) -> None:
        self.queue: deque[Transfer] = deque()
        self._sent_at: float | None = None

    def next_request(self, now: float) -> bytes | None:
        """The frame to send now, if there is one."""
        if self._sent_at is not None and now - self._sent_at < self.queue[0].timeout:
            return None
        self._sent_at = None
        while self.queue and self.queue[0].tries == 0:  # unanswered, or abandoned while it waited
            self.queue.popleft().done = True
        if not self.queue:
            return None
        self.queue[0].tries -= 1
        self._sent_at = now
        return self.queue[0].request

    def receive(self, response: bytes) -> None:
        if self._sent_at is not None and self.queue[0].accepts(response):
            transfer = self.queue.popleft()
            transfer.response, transfer.done, self._sent_at = response, True, None


def encode(request: Read | Write) -> bytes:
    entry = request.entry
    if isinstance(request, Read):
        return _HEADER.pack(0x40, entry.address, entry.sub).ljust(8, b"\0")
    try:
        data = entry.encode(request.value)
    except OverflowError:
        raise DriveError(f"{request.value} does not fit {entry}; check the units") from None
    command = 0x23 | (4 - entry.size) << 2
    return (_HEADER.pack(command, entry.address, entry.sub) + data).ljust(8, b"\0")


def decode(request: Read | Write, response: bytes | None, node_id: int) -> int:
    if response is None:
        raise NoAnswer(node_id)
    command = response[0]
    if command == _ABORT:
        raise Aborted(request, int.from_bytes(response[4:], "little"))
    if isinstance(request, Write) and command == 0x60:
        return request.value
    if isinstance(request, Read) and command & 0xE2 == 0x42:
        size = 4 - (command >> 2 & 3) if command & 1 else request.entry.size
        return request.entry.decode(response[4 : 4 + size])
    raise DriveError(f"unexpected answer {response.hex(' ')} about {request.entry}")
