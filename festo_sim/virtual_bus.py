"""A python-can bus on a simulator in virtual time: waiting for a frame is what makes time pass."""

from collections import deque

import can

from festo_sim.frames import from_message, send_error, to_message
from festo_sim.simulator import Simulator

# As in a socket's buffer, frames are dropped once this many lie unread.
_MOST_UNREAD = 10_000
_LONGEST_WAIT = 60.0


class VirtualBus(can.BusABC):
    def __init__(self, sim: Simulator) -> None:
        self.channel_info = "festo_sim in virtual time"
        self._sim = sim
        self._unread: deque[tuple[float, int, bytes]] = deque()
        self._station = sim.wire.attach_host(self._hear)
        super().__init__(channel="virtual time")

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        self._check_open()
        if code := self._sim.wire.send_from_host(self._station, *from_message(msg)):
            raise send_error(code)

    def recv(self, timeout: float | None = None) -> can.Message | None:
        """Without a timeout it gives up after a simulated minute, rather than hang a test."""
        # BusABC.recv is not used, because it measures the timeout on the wall clock.
        self._check_open()
        sim, unread = self._sim, self._unread
        deadline = sim.clock.now + (_LONGEST_WAIT if timeout is None else timeout)
        while True:
            if not unread and (timeout is None or timeout > 0):
                sim.advance_to(deadline, until_filled=unread)
            if not unread:
                return None
            message = to_message(*unread.popleft())
            if self._matches_filters(message):
                return message

    def shutdown(self) -> None:
        self._sim.wire.detach_host(self._station)
        super().shutdown()

    def __del__(self) -> None:
        """Holds no resource, so python-can's warning about an unclosed bus would be noise."""

    def _check_open(self) -> None:
        if self._is_shutdown:
            raise can.CanOperationError("the bus is shut down")

    def _hear(self, can_id: int, data: bytes) -> None:
        if len(self._unread) < _MOST_UNREAD:
            self._unread.append((self._sim.clock.now, can_id, data))
