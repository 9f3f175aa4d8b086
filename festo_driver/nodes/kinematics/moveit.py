"""Our IK and FK behind MoveIt's service types. Imported only where moveit_msgs is installed."""

from typing import Any

from moveit_msgs.msg import MoveItErrorCodes, RobotState
from moveit_msgs.srv import GetPositionFK, GetPositionIK
from rclpy.node import Node

from festo_driver.config import JOINT_NAMES
from festo_driver.messages.conversions import matrix_of
from festo_driver.nodes.shared.runtime import monotonic_of
from festo_driver.nodes.shared.solver import Solver
from festo_kinematics import Unreachable


class MoveItKinematics:
    def __init__(self, node: Node, solver: Solver) -> None:
        self._solver = solver
        node.create_service(GetPositionFK, "~/compute_fk", self._forward)
        node.create_service(GetPositionIK, "~/compute_ik", self._inverse)

    def _positions(self, state: RobotState) -> list[float]:
        """As in MoveIt, a joint that the state omits is where the robot has it now."""
        names, positions = state.joint_state.name, state.joint_state.position
        if len(names) != len(positions):
            raise ValueError(f"the state has {len(names)} names but {len(positions)} positions")
        given = dict(zip(names, positions, strict=True))
        return [given.get(*pair) for pair in zip(JOINT_NAMES, self._solver.present, strict=True)]

    def _forward(self, request: Any, response: Any) -> Any:
        solver, frame, links = self._solver, request.header.frame_id, request.fk_link_names
        code = MoveItErrorCodes.FRAME_TRANSFORM_FAILURE
        try:
            solver.frames.pose_for(frame, solver.present)
            code = MoveItErrorCodes.INVALID_LINK_NAME
            for link in links or ["(none)"]:
                solver.frames.pose_for(link, solver.present)
            code = MoveItErrorCodes.INVALID_ROBOT_STATE
            positions = self._positions(request.robot_state)
            response.pose_stamped = [solver.forward(positions, link, frame) for link in links]
        except ValueError as error:
            return _ended(response, code, error)
        response.fk_link_names = links
        return _ended(response, MoveItErrorCodes.SUCCESS)

    def _inverse(self, request: Any, response: Any) -> Any:
        solver, query = self._solver, request.ik_request
        pose = next(iter(query.pose_stamped_vector), query.pose_stamped)
        link = next(iter(query.ik_link_names), query.ik_link_name)
        code = MoveItErrorCodes.FRAME_TRANSFORM_FAILURE
        try:
            solver.frames.pose(pose.header.frame_id, time=monotonic_of(pose.header.stamp))
            code = MoveItErrorCodes.INVALID_LINK_NAME
            solver.frames.tool(link)
            code = MoveItErrorCodes.INVALID_GOAL_CONSTRAINTS
            if _is_constrained(query.constraints) or len(query.pose_stamped_vector) > 1:
                raise ValueError("only one pose is solved here, without constraints")
            matrix_of(pose.pose)
            code = MoveItErrorCodes.INVALID_ROBOT_STATE
            solutions = solver.inverse(pose, self._positions(query.robot_state), link)
        except Unreachable as error:
            return _ended(response, MoveItErrorCodes.NO_IK_SOLUTION, error)
        except ValueError as error:
            return _ended(response, code, error)
        # Every solution has the tool and the column in the same place.
        gap, obstacle = solver.keep_out.clearance(solutions[0])
        if query.avoid_collisions and gap < 0:
            reason = f"the robot would be {-gap * 1e3:.1f} mm inside {obstacle!r}"
            return _ended(response, MoveItErrorCodes.NO_IK_SOLUTION, reason)
        response.solution.joint_state.name = JOINT_NAMES
        response.solution.joint_state.position = solutions[0].tolist()
        return _ended(response, MoveItErrorCodes.SUCCESS)


def _is_constrained(constraints: Any) -> bool:
    kinds = ("joint", "position", "orientation", "visibility")
    return any(getattr(constraints, f"{kind}_constraints") for kind in kinds)


def _ended(response: Any, code: int, reason: object = "") -> Any:
    response.error_code.val, response.error_code.message = code, str(reason)
    return response
