"""The kinematics node: forward, inverse and Jacobian."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from festo_gantry.msg import JointPositions
from festo_gantry.srv import ForwardKinematics, InverseKinematics, Jacobian

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import WATCHING, Hello
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.nodes.shared.solver import Solver


class KinematicsNode:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._solver = runtime, Solver(runtime)
        node = runtime.node("kinematics")
        node.create_service(ForwardKinematics, "~/forward", partial(_answer, self._forward))
        node.create_service(InverseKinematics, "~/inverse", partial(_answer, self._inverse))
        node.create_service(Jacobian, "~/jacobian", partial(_answer, self._jacobian))
        if importlib.util.find_spec("moveit_msgs"):
            from festo_driver.nodes.kinematics.moveit import MoveItKinematics

            MoveItKinematics(node, self._solver)

    def _forward(self, request: Any, response: Any) -> None:
        response.pose = self._solver.forward(request.positions, request.frame)

    def _inverse(self, request: Any, response: Any) -> None:
        solutions = self._solver.inverse(request.pose, request.seed, request.frame)
        response.solutions = [JointPositions(positions=row) for row in solutions.tolist()]

    def _jacobian(self, request: Any, response: Any) -> None:
        frame = self._runtime.unprefixed(request.expressed_in) or "base_link"
        if frame not in ("base_link", "tool0"):
            raise ValueError(f"unknown frame {frame[:60]!r}; use base_link or tool0")
        axes: Literal["base", "tool"] = "tool" if frame == "tool0" else "base"
        response.jacobian = self._solver.gantry.jacobian(list(request.positions), axes).flatten()


def _answer(solve: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
    try:
        solve(request, response)
        response.success = True
    except ValueError as error:
        response.message = str(error)
    return response


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("kinematics", WATCHING / 2))
    KinematicsNode(runtime)
    runtime.spin(stop)
