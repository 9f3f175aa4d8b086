"""The kinematics node: forward, inverse and Jacobian, and where a frame was at a time."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

from festo_gantry.msg import JointPositions
from festo_gantry.srv import ForwardKinematics, InverseKinematics, Jacobian, PoseAt

from festo_driver.cell.frames.tree import FrameError
from festo_driver.cell.frames.waiting import patiently
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import EVERY_CYCLE, Hello
from festo_driver.messages.conversions import pose_message
from festo_driver.nodes.shared.runtime import Runtime, monotonic_of
from festo_driver.nodes.shared.solver import Solver
from festo_driver.support.threads import in_thread


class KinematicsNode:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._solver = runtime, Solver(runtime)
        node = runtime.node("kinematics")
        for kind, name, solve in (
            (ForwardKinematics, "forward", self._forward),
            (InverseKinematics, "inverse", self._inverse),
            (Jacobian, "jacobian", self._jacobian),
            (PoseAt, "pose_at", self._pose_at),
        ):
            answer = partial(self._answer, solve)
            node.create_service(kind, f"~/{name}", answer, callback_group=runtime.group)
        if importlib.util.find_spec("moveit_msgs"):
            from festo_driver.nodes.kinematics.moveit import MoveItKinematics

            MoveItKinematics(node, self._solver)

    async def _answer(self, solve: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
        attempt = partial(solve, request, response)
        try:
            try:
                attempt()
            except FrameError:
                await self._runtime.awaitable(in_thread(partial(patiently, attempt)))
            response.success = True
        except ValueError as error:
            response.message = str(error)
        return response

    def _forward(self, request: Any, response: Any) -> None:
        response.pose = self._solver.forward(request.positions, request.frame)

    def _inverse(self, request: Any, response: Any) -> None:
        solutions = self._solver.inverse(request.pose, request.seed, request.frame)
        response.solutions = [JointPositions(positions=row) for row in solutions.tolist()]

    def _jacobian(self, request: Any, response: Any) -> None:
        response.jacobian = self._solver.jacobian(request.positions, request.expressed_in).flatten()

    def _pose_at(self, request: Any, response: Any) -> None:
        frame, time = request.frame or "tool0", monotonic_of(request.stamp)
        pose = self._solver.frames.pose(frame, request.relative_to, time, exactly=True)
        response.pose = pose_message(pose)


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("kinematics", EVERY_CYCLE))
    KinematicsNode(runtime)
    runtime.spin(stop)
