"""The python-can interface "festo_sim": a bus on a simulator that runs in real time."""

import contextlib
import errno
import select
import socket
import time

import can
from can.typechecking import CanFilters

from festo_sim import sockets
from festo_sim.frames import from_message, send_error, to_message
from festo_sim.sockets import FRAME_PACKET

_CONNECT_TIMEOUT = 5.0


class SimBus(can.BusABC):
    """As on SocketCAN, a received frame is stamped with the wall clock at its end on the wire."""

    def __init__(
        self, channel: str | int, can_filters: CanFilters | None = None, **ignored: object
    ) -> None:
        # python-can turns a name made of digits into a number.
        self._channel = str(channel)
        self.channel_info = f"festo_sim channel {self._channel}"
        with contextlib.ExitStack() as opened:
            try:
                self._frames = opened.enter_context(self._connect("bus"))
                self._adapter = opened.enter_context(self._connect("adapter"))
                greeting = self._adapter.recv(1)
                if not greeting:
                    raise ConnectionResetError("it closed the connection")
            except OSError as error:
                reason = sockets.describe_failure(self._channel, error)
                raise can.CanInitializationError(reason) from None
            self._opened = opened.pop_all()
        self._send_errno = greeting[0]
        self._frames.setblocking(False)
        self._adapter.setblocking(False)
        super().__init__(channel=channel, can_filters=can_filters)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        packet = FRAME_PACKET.pack(time.monotonic(), *from_message(msg))
        while report := self._read(self._adapter):
            self._send_errno = report[0]
        if self._send_errno:
            raise send_error(self._send_errno)
        try:
            self._frames.send(packet, socket.MSG_NOSIGNAL)
        except BlockingIOError:
            raise send_error(errno.ENOBUFS) from None
        except OSError:
            raise self._lost() from None

    def fileno(self) -> int:
        return self._frames.fileno()

    def shutdown(self) -> None:
        super().shutdown()
        self._opened.close()

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        packet = self._read(self._frames)
        if packet is None and timeout != 0:
            # Another thread may close the socket at any moment; the next read reports that.
            with contextlib.suppress(OSError, ValueError):
                select.select([self._frames], [], [], None if timeout is None else max(timeout, 0))
            packet = self._read(self._frames)
        if packet is None:
            return None, False
        stamp, can_id, data = FRAME_PACKET.unpack(packet)
        return to_message(stamp - time.monotonic() + time.time(), can_id, data), False

    def _connect(self, service: sockets.Service) -> socket.socket:
        return sockets.connect(self._channel, service, _CONNECT_TIMEOUT)

    def _read(self, connection: socket.socket) -> bytes | None:
        try:
            packet = connection.recv(FRAME_PACKET.size)
        except BlockingIOError:
            return None
        except OSError:
            raise self._lost() from None
        if not packet:
            raise self._lost()
        return packet

    def _lost(self) -> can.CanOperationError:
        if self._is_shutdown:
            return can.CanOperationError("the bus is shut down")
        return can.CanOperationError(f"the simulator on channel {self._channel!r} has ended")
