"""Answers one request from Remote: a line of JSON in, a line of JSON and raw data out."""

import json
import socket
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from festo_sim.frames import Frame
from festo_sim.simulator import Simulator
from festo_sim.sockets import FRAME_PACKET

_LONGEST_REQUEST = 65536
_FRAMES_IN_A_PIECE = 200


class _Reply(NamedTuple):
    result: object = None
    size: int = 0
    pieces: Iterable[bytes] = ()


class ControlConnection:
    """A long reply goes out one piece for each turn of the server's loop, so the bus goes on."""

    def __init__(self, connection: socket.socket, sim: Simulator, epoch: float) -> None:
        self.replying = False
        self.ended = False
        self._connection = connection
        self._sim = sim
        self._epoch = epoch
        self._request = b""
        self._unsent = b""
        self._pieces: Iterator[bytes] = iter(())

    def fileno(self) -> int:
        return self._connection.fileno()

    def close(self) -> None:
        self._connection.close()

    def serve(self) -> None:
        try:
            if self.replying:
                self._write()
            else:
                self._read()
        except BlockingIOError:
            return
        except OSError:
            self.ended = True

    def _read(self) -> None:
        received = self._connection.recv(4096)
        self._request += received
        self.ended = not received or len(self._request) > _LONGEST_REQUEST
        if not self._request.endswith(b"\n"):
            return
        try:
            reply = self._answer(json.loads(self._request))
            header = {"result": reply.result, "size": reply.size}
            self._pieces = iter(reply.pieces)
        except ValueError as error:
            header = {"error": str(error)}
        self._unsent, self.replying = json.dumps(header).encode() + b"\n", True

    def _write(self) -> None:
        if not self._unsent:
            piece = next(self._pieces, None)
            self._unsent, self.ended = piece or b"", piece is None
        if self._unsent:
            self._unsent = self._unsent[self._connection.send(self._unsent, socket.MSG_NOSIGNAL) :]

    def _answer(self, request: Any) -> _Reply:
        sim = self._sim
        match request:
            case {"request": "state"}:
                return _Reply(sim.state())
            case {"request": "inject", "name": str(name), "joint": str() | None as joint}:
                sim.inject(name, joint)
            case {"request": "clear" | "start_trace" | "stop_trace" | "start_frame_log" as name}:
                getattr(sim, name)()
            case {"request": "flange_pose" | "measure" | "sense_wrench" as name}:
                return _Reply(getattr(sim, name)().tolist())
            case {"request": "timed_wrench"}:
                return _Reply([self._epoch + sim.time, *sim.sense_wrench().tolist()])
            case {"request": "timed_flange_pose"}:
                return _Reply([self._epoch + sim.time, sim.flange_pose().tolist()])
            case {"request": "set_load", "load": dict(load)}:
                sim.set_load(**load)
            case {"request": "hard_stop_hits"}:
                hits = (hit._replace(time=hit.time + self._epoch) for hit in sim.hard_stop_hits)
                return _Reply([hit._asdict() for hit in hits])
            case {"request": "take_trace"}:
                return self._take_trace()
            case {"request": "take_frame_log"}:
                return self._take_frame_log()
            case _:
                raise ValueError(f"the simulator does not know the request {request!r}")
        return _Reply()

    def _take_trace(self) -> _Reply:
        blocks = deque(self._sim.trace.take_blocks() if self._sim.trace else ())
        layout = {"joints": len(self._sim.settings.joints), "epoch": self._epoch}
        size = sum(len(block) * block.itemsize for block in blocks)
        return _Reply(layout, size, (blocks.popleft().tobytes() for _ in range(len(blocks))))

    def _take_frame_log(self) -> _Reply:
        frames = self._sim.wire.log
        if frames is None:
            return _Reply()
        self._sim.start_frame_log()
        return _Reply(None, len(frames) * FRAME_PACKET.size, self._pack(frames))

    def _pack(self, frames: deque[Frame]) -> Iterator[bytes]:
        while frames:
            piece = [frames.popleft() for _ in range(min(len(frames), _FRAMES_IN_A_PIECE))]
            yield b"".join(
                FRAME_PACKET.pack(time + self._epoch, can_id, data) for time, can_id, data in piece
            )
