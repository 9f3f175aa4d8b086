"""The simulator's end of one SimBus."""

import socket
import struct

from festo_sim.realtime.port import Port, SentFrame
from festo_sim.sockets import FRAME_PACKET

# A client that floods the socket must not keep the server from its other work.
_MOST_AT_ONCE = 4096


class SocketPort(Port):
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection

    def fileno(self) -> int:
        return self._connection.fileno()

    def collect(self, now: float) -> list[SentFrame]:
        frames: list[SentFrame] = []
        while len(frames) < _MOST_AT_ONCE:
            try:
                frames.append(FRAME_PACKET.unpack(self._connection.recv(FRAME_PACKET.size)))
            except BlockingIOError:
                break
            except ConnectionResetError:
                # The client left with frames unread. Its own last frames are still to be had.
                continue
            except (OSError, struct.error):
                self.ended = True
                break
        return frames

    def deliver(self, time: float, can_id: int, data: bytes) -> None:
        try:
            self._connection.send(FRAME_PACKET.pack(time, can_id, data), socket.MSG_NOSIGNAL)
        except OSError:
            return

    def is_in_use(self, now: float) -> bool:
        return not self.ended

    def close(self) -> None:
        self._connection.close()
