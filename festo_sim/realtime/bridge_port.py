"""Joins the simulated drives to another python-can bus."""

import contextlib
import math

import can

from festo_sim.frames import ERROR, from_message, to_message
from festo_sim.realtime.port import Port, SentFrame

# A CAN bus does not tell who is connected, so a master counts as gone after this much silence.
_SILENCE = 0.5


class BridgeError(Exception):
    """The other bus cannot be used."""


class BridgePort(Port):
    def __init__(self, interface: str, channel: str, bit_rate: int) -> None:
        self._name = f"{interface}:{channel}"
        self._last_heard = -math.inf
        try:
            self._bus = can.Bus(channel, interface, ignore_config=True, bitrate=bit_rate)
        except (can.CanError, OSError, ValueError, NotImplementedError) as error:
            raise BridgeError(f"cannot open the bridge {self._name}: {error}") from None

    def fileno(self) -> int:
        try:
            return self._bus.fileno()
        except NotImplementedError:
            return -1

    def collect(self, now: float) -> list[SentFrame]:
        frames = []
        try:
            while (message := self._bus.recv(0)) is not None:
                if not (message.is_error_frame or message.is_fd):
                    frames.append((now, *from_message(message)))
                    self._last_heard = now
        except (can.CanError, OSError) as error:
            raise BridgeError(f"lost the bridge {self._name}: {error}") from None
        return frames

    def deliver(self, time: float, can_id: int, data: bytes) -> None:
        if not can_id & ERROR:
            with contextlib.suppress(can.CanError):
                self._bus.send(to_message(time, can_id, data), timeout=0)

    def is_in_use(self, now: float) -> bool:
        return now - self._last_heard < _SILENCE

    def close(self) -> None:
        self._bus.shutdown()
