"""A pseudo-terminal that behaves like a serial SLCAN (Lawicel) adapter on the simulated bus."""

import contextlib
import os
import re
import tty

from festo_sim.frames import ERROR, EXTENDED, IDENTIFIER, REMOTE
from festo_sim.realtime.port import Port, SentFrame

_OK, _REFUSED = b"\r", b"\a"
_FIXED_REPLIES = {b"": _OK, b"V": b"V0101\r", b"N": b"NSIM0\r", b"F": b"F00\r"}
_BIT_RATES = (10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 750_000, 1_000_000)
_FRAME = re.compile(rb"([tr][0-7][0-9A-Fa-f]{2}|[TR][01][0-9A-Fa-f]{7})([0-8])([0-9A-Fa-f]*)")
_FLAGS = {b"t": 0, b"r": REMOTE, b"T": EXTENDED, b"R": EXTENDED | REMOTE}
_LETTERS = {flags: letter for letter, flags in _FLAGS.items()}
_LONGEST_LINE = 64
_MOST_UNSENT = 16384


class SlcanPort(Port):
    def __init__(self, bit_rate: int) -> None:
        # Holding the tool's end open as well keeps the terminal alive from one tool to the next.
        self._our_end, self._tool_end = os.openpty()
        tty.setraw(self._tool_end)
        os.set_blocking(self._our_end, False)
        self.path = os.ttyname(self._tool_end)
        self._bus_bit_rate = self._bit_rate = bit_rate
        self._open = False
        self._partial_line = b""
        self._unsent = b""

    def fileno(self) -> int:
        return self._our_end

    def collect(self, now: float) -> list[SentFrame]:
        self._write(b"")
        try:
            text = self._partial_line + os.read(self._our_end, 4096)
        except BlockingIOError:
            return []
        *lines, rest = text.replace(b"\n", b"").split(b"\r")
        self._partial_line = rest[:_LONGEST_LINE]
        frames = []
        for line in lines:
            if (frame := _parse_frame(line)) is None or not self._open:
                self._write(self._obey(line))
            elif self._is_on_bus():
                frames.append((now, *frame))
        return frames

    def deliver(self, time: float, can_id: int, data: bytes) -> None:
        if self._is_on_bus() and not can_id & ERROR:
            letter = _LETTERS[can_id & (EXTENDED | REMOTE)]
            digits = 8 if can_id & EXTENDED else 3
            payload = b"" if can_id & REMOTE else data.hex().upper().encode()
            self._write(b"%b%0*X%d%b\r" % (letter, digits, can_id & IDENTIFIER, len(data), payload))

    def is_in_use(self, now: float) -> bool:
        return self._open

    def close(self) -> None:
        os.close(self._our_end)
        os.close(self._tool_end)

    def _is_on_bus(self) -> bool:
        return self._open and self._bit_rate == self._bus_bit_rate

    def _obey(self, line: bytes) -> bytes:
        if line in (b"O", b"L", b"C"):
            self._open = line != b"C"
        elif re.fullmatch(rb"S[0-8]", line):
            self._bit_rate = _BIT_RATES[int(line[1:])]
        else:
            return _FIXED_REPLIES.get(line, _REFUSED)
        return _OK

    def _write(self, line: bytes) -> None:
        # When the tool does not read, whole lines are dropped: half a line would garble the next.
        if len(self._unsent) < _MOST_UNSENT:
            self._unsent += line
        if self._unsent:
            with contextlib.suppress(BlockingIOError):
                self._unsent = self._unsent[os.write(self._our_end, self._unsent) :]


def _parse_frame(line: bytes) -> tuple[int, bytes] | None:
    match = _FRAME.fullmatch(line)
    if match is None:
        return None
    can_id, length, digits = _FLAGS[line[:1]] | int(match[1][1:], 16), int(match[2]), match[3]
    if can_id & REMOTE:
        return can_id, bytes(length)
    return (can_id, bytes.fromhex(digits.decode())) if len(digits) == 2 * length else None
