"""Reads the truth of a simulator that runs in real time, and injects its faults."""

from __future__ import annotations

import json
from array import array
from typing import TYPE_CHECKING, Any, cast

from festo_sim import sockets
from festo_sim.trace import to_rows

if TYPE_CHECKING:
    from festo_sim.frames import Frame
    from festo_sim.geometry import Array
    from festo_sim.simulator import JointState


class RemoteError(Exception):
    """The simulator is not there, or it refused the request."""


class Remote:
    """Connects anew for each call, so threads may share it. Times are time.monotonic()."""

    def __init__(self, channel: str, timeout: float = 5.0) -> None:
        self._channel = channel
        self._timeout = timeout

    def state(self) -> dict[str, JointState]:
        return cast("dict[str, JointState]", self._call("state")[0])

    def flange_pose(self) -> Array:
        """The true 4x4 pose of the flange in base_link."""
        return self._array("flange_pose")

    def timed_flange_pose(self) -> tuple[float, list[list[float]]]:
        """Likewise, with the time of the pose."""
        time, pose = self._call("timed_flange_pose")[0]
        return time, pose

    def measure(self) -> Array:
        """A noisy reading of the tracker: the 4x4 pose of its target, in its own frame."""
        return self._array("measure")

    def sense_wrench(self) -> Array:
        """A noisy reading of force and torque on the flange, payload included, in its own axes."""
        return self._array("sense_wrench")

    def timed_wrench(self) -> tuple[float, list[float]]:
        """Likewise, with the time of the reading, which on a busy machine is not that of asking."""
        time, *wrench = self._call("timed_wrench")[0]
        return time, wrench

    def set_load(self, **load: object) -> None:
        """Takes the keys of `load` in config/sim.yaml; those left out are zero."""
        self._call("set_load", load=load)

    def inject(self, name: str, joint: str | None = None) -> None:
        self._call("inject", name=name, joint=joint)

    def clear(self) -> None:
        self._call("clear")

    def hard_stop_hits(self) -> list[dict[str, Any]]:
        """Each has the keys time, joint, position and velocity."""
        return list(self._call("hard_stop_hits")[0])

    def start_trace(self) -> None:
        self._call("start_trace")

    def stop_trace(self) -> None:
        self._call("stop_trace")

    def take_trace(self) -> list[tuple[float, ...]]:
        """The rows (time, q1, ..., q6) since the start or the last take. Recording goes on."""
        layout, payload = self._call("take_trace")
        values, joints, epoch = array("d", payload), layout["joints"], layout["epoch"]
        values[:: 1 + joints] = array("d", (epoch + time for time in values[:: 1 + joints]))
        return to_rows([values], joints)

    def start_frame_log(self) -> None:
        self._call("start_frame_log")

    def take_frame_log(self) -> list[Frame]:
        # Imported here, because python-can would slow down every `festo sim state`.
        from festo_sim.frames import Frame

        _, payload = self._call("take_frame_log")
        return [Frame(*fields) for fields in sockets.FRAME_PACKET.iter_unpack(payload)]

    def _array(self, request: str) -> Array:
        import numpy as np  # late, like python-can above

        return np.array(self._call(request)[0])

    def _call(self, request: str, **arguments: object) -> tuple[Any, bytes]:
        try:
            with (
                sockets.connect(self._channel, "control", self._timeout) as connection,
                connection.makefile("rb") as reply,
            ):
                connection.sendall(json.dumps({"request": request, **arguments}).encode() + b"\n")
                line, payload = reply.readline(), reply.read()
        except OSError as error:
            raise RemoteError(sockets.describe_failure(self._channel, error)) from None
        header = json.loads(line) if line.endswith(b"\n") else None
        if header is None or len(payload) != header.get("size", 0):
            raise RemoteError(f"the simulator on channel {self._channel!r} ended while answering")
        if "error" in header:
            raise RemoteError(header["error"])
        return header["result"], payload
