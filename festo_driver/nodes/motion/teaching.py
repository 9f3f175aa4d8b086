"""The motion node's services for taught poses, tools and work frames."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from festo_gantry import msg, srv
from rclpy.node import Node

from festo_driver.cycle.link import OFFLINE
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import GantryError, Refused
from festo_driver.messages.conversions import floats, matrix_of, pose_message
from festo_driver.nodes.motion.taught_frames import TaughtFrames
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.programs import taught
from festo_driver.programs.cell import Cell
from festo_driver.support.threads import in_thread

Handler = Callable[[Cell, Any, Any], None]
# In m/s or rad/s of the set-points: slower is the creep of a correction.
_MOVING = 1e-4
_SETTLING_TIME = 0.5


class Teaching:
    def __init__(self, runtime: Runtime, node: Node, cell: Cell) -> None:
        self._runtime, self._cell, self._tf = runtime, cell, TaughtFrames(runtime, node)
        for kind, name, handler in (
            (srv.Teach, "teach", self._teach),
            (srv.Forget, "forget", self._forget),
            (srv.ListTaught, "list_taught", _list),
            (srv.GetPose, "get_pose", self._get_pose),
        ):
            serve = partial(self._serve, handler)
            node.create_service(kind, f"~/{name}", serve, callback_group=runtime.group)

    async def _serve(self, handler: Handler, request: Any, response: Any) -> Any:
        """On a thread, as a slow disk or another writer's lock must not delay a cancel."""

        def answer() -> None:
            try:
                handler(self._cell.refreshed(), request, response)
                response.success = True
            except (GantryError, ValueError, OSError) as error:
                response.message = str(error)

        await self._runtime.awaitable(in_thread(answer))
        return response

    def _snapshot(self) -> Snapshot:
        link = self._runtime.link
        before = link.snapshot
        link.wait_for(lambda: link.snapshot is not before, _SETTLING_TIME)
        status, snapshot = link.status, link.snapshot
        if status is None or snapshot is None:
            raise Refused(OFFLINE)
        if not (snapshot.valid and all(axis.homed for axis in status.axes)):
            raise Refused("the robot does not know where it is; run `festo ready` first")
        return snapshot

    def _teach(self, cell: Cell, request: Any, response: Any) -> None:
        taught.check_kind(kind := request.kind)
        name, replace = request.name, request.replace
        if kind == "pose":
            cell.teach_pose(name, self._resting_place(), replace)
        elif request.touches:
            touches = request.touches
            response.message = cell.teach_by_touches(kind, name, touches, request.tool, replace)
        else:
            response.message = cell.teach_placement(kind, name, matrix_of(request.pose), replace)
        if kind != "pose" and self._runtime.frame(name) in self._tf.publish():
            response.message += "; it is not in TF, which has another frame of that name"

    def _forget(self, cell: Cell, request: Any, _: Any) -> None:
        taught.forget(cell.config, request.kind, request.name)
        self._tf.publish()

    def _resting_place(self) -> list[float]:
        """The set-points, which unlike the encoders do not flicker; with any correction."""
        link = self._runtime.link

        def resting(snapshot: Snapshot | None) -> bool:
            return snapshot is not None and max(map(abs, snapshot.reference_velocity)) < _MOVING

        self._snapshot()
        link.wait_for(lambda: resting(link.snapshot), _SETTLING_TIME)
        if not resting(snapshot := self._snapshot()):
            raise Refused("the robot is moving; teach once it stands still")
        return snapshot.reference

    def _get_pose(self, cell: Cell, request: Any, response: Any) -> None:
        joints = self._snapshot().position
        cell = cell.refreshed(joints)
        pose = cell.pose(joints, request.tool)
        response.pose = pose_message(np.linalg.inv(cell.frame(request.frame)) @ pose)


def _list(cell: Cell, _: Any, response: Any) -> None:
    entries = [
        msg.Taught(
            kind="pose", name=name, pose=pose_message(cell.pose(q.joints)), joints=floats(q.joints)
        )
        for name, q in cell.taught.poses.items()
    ]
    for kind, names, pose_of in (
        ("tool", cell.taught.tools, cell.tool),
        ("frame", cell.taught.frames, cell.frame),
    ):
        entries += [msg.Taught(kind=kind, name=n, pose=pose_message(pose_of(n))) for n in names]
    response.taught = entries
