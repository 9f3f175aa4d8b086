"""The motion node's services for taught poses, tools and work frames."""

from collections.abc import Callable
from functools import partial
from typing import Any

from festo_gantry import msg, srv
from rclpy.node import Node

from festo_driver.errors import GantryError
from festo_driver.messages.conversions import floats, matrix_of, pose_message
from festo_driver.nodes.motion.taught_frames import TaughtFrames
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.programs.cell import Cell
from festo_driver.services.teaching import Teacher
from festo_driver.support.threads import in_thread


class Teaching:
    def __init__(self, runtime: Runtime, node: Node, cell: Cell) -> None:
        self._runtime = runtime
        self._teacher = Teacher(runtime.link, cell, TaughtFrames(runtime, node).publish)
        for kind, name, handler in (
            (srv.Teach, "teach", self._teach),
            (srv.Forget, "forget", self._forget),
            (srv.ListTaught, "list_taught", self._list),
            (srv.GetPose, "get_pose", self._get_pose),
        ):
            serve = partial(self._serve, handler)
            node.create_service(kind, f"~/{name}", serve, callback_group=runtime.group)

    async def _serve(self, handler: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
        """On a thread, as a slow disk or another writer's lock must not delay a cancel."""
        try:
            await self._runtime.awaitable(in_thread(partial(handler, request, response)))
            response.success = True
        except (GantryError, ValueError, OSError) as error:
            response.message = str(error)
        return response

    def _teach(self, request: Any, response: Any) -> None:
        pose = partial(matrix_of, request.pose)
        response.message = self._teacher.teach(
            request.kind, request.name, pose, request.touches, request.tool, request.replace
        )

    def _forget(self, request: Any, _: Any) -> None:
        self._teacher.forget(request.kind, request.name)

    def _list(self, _: Any, response: Any) -> None:
        response.taught = [
            msg.Taught(kind=kind, name=name, pose=pose_message(pose), joints=floats(joints))
            for kind, name, pose, joints in self._teacher.entries()
        ]

    def _get_pose(self, request: Any, response: Any) -> None:
        response.pose = pose_message(self._teacher.pose(request.tool, request.frame))
