"""A marker to drag in RViz: the server's side of the interactive_markers protocol.

RViz asks a service for the marker, takes updates whose numbers must have no gap, and draws the
handles itself. While the button is down, it repeats the pose with every frame that it draws.
"""

import math
import time
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import (
    InteractiveMarker,
    InteractiveMarkerControl,
    InteractiveMarkerFeedback,
    InteractiveMarkerPose,
    InteractiveMarkerUpdate,
)
from visualization_msgs.srv import GetInteractiveMarkers

from festo_driver.control.paths.spline import Array
from festo_driver.errors import Refused
from festo_driver.launching.teleop import Teleop
from festo_driver.messages.conversions import matrix_of, pose_message
from festo_driver.nodes.shared.live_input import LiveInput
from festo_driver.nodes.shared.runtime import Runtime, arrival_of
from festo_driver.nodes.shared.solver import Solver
from festo_driver.nodes.teleop.hand import CENTRED, Hand
from festo_kinematics.poses import pose_error

NAME = "tool0"
SIZE = 0.25
PERIOD = 0.03
GAIN = 3.0  # 1/s
# An RViz that has died never releases the button, so a target lasts only this long.
TARGET_LIFETIME = 3.0
_NEAR_ENOUGH = np.array([5e-5] * 3 + [3e-4] * 3)
_HALF = math.sqrt(0.5)
# A handle acts along the x axis of its orientation.
_HANDLES = {
    "x": Quaternion(w=1.0),
    "y": Quaternion(z=_HALF, w=_HALF),
    "z": Quaternion(y=-_HALF, w=_HALF),
}


class Marker:
    """The tool follows while the mouse button is down. Otherwise the marker follows the tool."""

    def __init__(self, runtime: Runtime, node: Node, inputs: LiveInput, settings: Teleop) -> None:
        self._inputs, self._solver = inputs, Solver(runtime)
        self._hand = Hand(runtime, node, "marker", settings.speed)
        self._header = Header(frame_id=runtime.frame("base_link"))  # no stamp: locked to the frame
        self._sequence = 0
        self._shown: Array | None = None
        self._client = ""
        self._grabbed: tuple[Array, Array] = np.eye(4), np.eye(4)  # the marker, and the tool
        self._target: tuple[float, Array] | None = None
        self._updates = node.create_publisher(InteractiveMarkerUpdate, "~/marker/update", 100)
        node.create_subscription(InteractiveMarkerFeedback, "~/marker/feedback", self._take, 100)
        node.create_service(GetInteractiveMarkers, "~/marker/get_interactive_markers", self._tell)
        runtime.timer(node, PERIOD, self._step)

    @property
    def _tool(self) -> Array:
        return self._solver.gantry.forward(self._solver.present)

    def _tell(self, _: Any, response: Any) -> Any:
        modes = {
            "move": InteractiveMarkerControl.MOVE_AXIS,
            "turn": InteractiveMarkerControl.ROTATE_AXIS,
        }
        controls = [
            InteractiveMarkerControl(
                name=f"{verb}_{axis}",
                orientation=orientation,
                orientation_mode=InteractiveMarkerControl.FIXED,
                interaction_mode=mode,
            )
            for verb, mode in modes.items()
            for axis, orientation in _HANDLES.items()
        ]
        pose = pose_message(self._tool)
        response.sequence_number = self._sequence
        response.markers = [
            InteractiveMarker(
                header=self._header, pose=pose, name=NAME, scale=SIZE, controls=controls
            )
        ]
        return response

    def _take(self, feedback: InteractiveMarkerFeedback, info: dict[str, Any]) -> None:
        event, hand = feedback.event_type, self._hand
        if feedback.marker_name != NAME:
            return
        if event == feedback.MOUSE_UP:
            self._end_drag()
            return
        try:
            # The message's own stamp is that of a transform.
            self._inputs.require_fresh(Time(), arrival_of(info["received_timestamp"]))
            pose = self._solver.frames.pose(feedback.header.frame_id) @ matrix_of(feedback.pose)
        except (Refused, ValueError) as error:
            self._end_drag()
            hand.complain(error)
            return
        if event == feedback.MOUSE_DOWN:
            self._client, self._grabbed, self._target = feedback.client_id, (pose, self._tool), None
            hand.grip()
        elif event == feedback.POSE_UPDATE and hand.has_grip and feedback.client_id == self._client:
            # Only the drag counts, so a marker that RViz showed out of place moves nothing.
            start, tool = self._grabbed
            target = np.eye(4)
            target[:3, :3] = pose[:3, :3] @ start[:3, :3].T @ tool[:3, :3]
            target[:3, 3] = pose[:3, 3] - start[:3, 3] + tool[:3, 3]
            self._target = time.monotonic(), target

    def _end_drag(self) -> None:
        self._hand.let_go()
        self._target = self._shown = None

    def _step(self) -> None:
        tool = self._tool
        if self._target and self._hand.has_grip:
            self._pursue(tool, *self._target)
        if self._shown is None or abs(tool - self._shown).max() > 1e-4:
            self._show(tool)  # during a drag, RViz keeps this for when it ends

    def _pursue(self, tool: Array, given_at: float, target: Array) -> None:
        error = pose_error(target, tool)
        if (abs(error) < _NEAR_ENOUGH).all() or time.monotonic() - given_at > TARGET_LIFETIME:
            self._target = None
            self._hand.steer(CENTRED)
        else:
            self._hand.steer((GAIN * error / self._hand.full_scale).tolist())

    def _show(self, tool: Array) -> None:
        self._shown, self._sequence = tool, self._sequence + 1
        pose = InteractiveMarkerPose(header=self._header, pose=pose_message(tool), name=NAME)
        self._updates.publish(
            InteractiveMarkerUpdate(
                seq_num=self._sequence, type=InteractiveMarkerUpdate.UPDATE, poses=[pose]
            )
        )
