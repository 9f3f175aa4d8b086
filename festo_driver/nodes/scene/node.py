"""Puts the floor and the keep-out boxes into move_group's planning scene, and ends."""

from typing import Any

import rclpy
from geometry_msgs.msg import Pose
from moveit_msgs.msg import (
    AllowedCollisionEntry,
    CollisionObject,
    ObjectColor,
    PlanningScene,
    PlanningSceneComponents,
)
from moveit_msgs.srv import ApplyPlanningScene, GetPlanningScene
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import ColorRGBA

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.config import RobotConfig
from festo_driver.errors import GantryError
from festo_driver.launching.moveit_scene import obstacles_of

_COLOUR = ColorRGBA(r=0.9, g=0.3, b=0.2, a=0.4)
_POLL = 0.2
# An answer is lost if the server has not yet found the client, so the request is then repeated.
_POLLS_FOR_AN_ANSWER = 15


def scene_change(config: RobotConfig, allowed: Any) -> PlanningScene:
    """`allowed` is the scene's present matrix of allowed collisions, which a change replaces."""
    scene = PlanningScene(is_diff=True, allowed_collision_matrix=allowed)
    scene.robot_state.is_diff = True
    for name, centre, size in obstacles_of(config):
        box = CollisionObject(id=name, operation=CollisionObject.ADD)
        box.header.frame_id = f"{config.frame_prefix}base_link"
        box.pose.position.x, box.pose.position.y, box.pose.position.z = centre.tolist()
        box.primitives = [SolidPrimitive(type=SolidPrimitive.BOX, dimensions=size.tolist())]
        box.primitive_poses = [Pose()]
        scene.world.collision_objects.append(box)
        scene.object_colors.append(ObjectColor(id=name, color=_COLOUR))
        if name not in allowed.entry_names:
            # The frame's posts stand in the floor, and maybe in a box.
            _add_entry(allowed, name, may_touch=f"{config.frame_prefix}gantry_frame")
    return scene


def _add_entry(allowed: Any, name: str, may_touch: str) -> None:
    row = [other == may_touch for other in allowed.entry_names]
    for entry, value in zip(allowed.entry_values, row, strict=True):
        entry.enabled.append(value)
    allowed.entry_names.append(name)
    allowed.entry_values.append(AllowedCollisionEntry(enabled=[*row, False]))


def _call(node: Node, stop: StopRequest, kind: Any, service: str, **fields: Any) -> Any:
    """None if told to end first."""
    client = node.create_client(kind, service)
    while not stop.requested:
        if not client.wait_for_service(_POLL):
            continue
        answer = client.call_async(kind.Request(**fields))
        for _ in range(_POLLS_FOR_AN_ANSWER):
            rclpy.spin_until_future_complete(node, answer, timeout_sec=_POLL)
            if answer.done() or stop.requested:
                return answer.result()
    return None


def main(stack: Stack, stop: StopRequest) -> None:
    config = stack.load_config()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = Node("workspace_scene", namespace=f"/{stack.namespace}")
    wanted = PlanningSceneComponents(components=PlanningSceneComponents.ALLOWED_COLLISION_MATRIX)
    if present := _call(node, stop, GetPlanningScene, "get_planning_scene", components=wanted):
        change = scene_change(config, present.scene.allowed_collision_matrix)
        if answer := _call(node, stop, ApplyPlanningScene, "apply_planning_scene", scene=change):
            if not answer.success:
                raise GantryError("move_group did not take the floor and the keep-out boxes")
            names = ", ".join(box.id for box in change.world.collision_objects)
            node.get_logger().info(f"the planning scene has {names}")
    node.destroy_node()
    rclpy.shutdown()
