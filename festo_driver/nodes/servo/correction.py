"""The correction node: offsets from sensors, added to whatever is executing."""

from collections.abc import Callable
from typing import Any

from festo_gantry.msg import CorrectionState
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import ParameterDescriptor
from sensor_msgs.msg import JointState

from festo_driver.control.commands import Correct
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import Refused
from festo_driver.messages.conversions import NEWEST, matrix_of
from festo_driver.nodes.shared.live_input import LiveInput, by_axis, require_finite
from festo_driver.nodes.shared.runtime import Runtime, stamp_of
from festo_kinematics.poses import rotation_vector_of


class CorrectionNode:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._input = runtime, LiveInput(runtime)
        self._node = node = runtime.node("correction")
        description = ParameterDescriptor(description="Show corrections, but do not apply them.")
        node.declare_parameter("listen_only", runtime.config.corrections.listen_only, description)
        self._listen(PoseStamped, "correction/cartesian", self._cartesian)
        self._listen(JointState, "correction/joints", self._joints)
        self._states = node.create_publisher(CorrectionState, "~/state", 10)
        runtime.link.on_snapshot.append(self._publish_state)

    def _listen(self, kind: Any, topic: str, read: Callable[[str, Any, bool], Correct]) -> None:
        def take(message: Any, info: dict[str, Any]) -> None:
            try:
                self._input.require_fresh(message.header.stamp, info)
                listen_only = self._node.get_parameter("listen_only").value
                self._runtime.link.send(read(topic, message, listen_only))
            except (Refused, ValueError) as error:
                self._runtime.note_refusal(self._node, f"{topic}: {error}")

        self._node.create_subscription(kind, topic, take, NEWEST)

    def _cartesian(self, topic: str, message: PoseStamped, listen_only: bool) -> Correct:
        offset = matrix_of(message.pose)
        values = (*offset[:3, 3].tolist(), *rotation_vector_of(offset).tolist())
        return Correct(topic, values, True, self._input.mount(message.header.frame_id), listen_only)

    def _joints(self, topic: str, message: JointState, listen_only: bool) -> Correct:
        require_finite(message.position)
        given = by_axis(message.name, message.position, "positions")
        values = tuple(given.get(axis, 0.0) for axis in range(len(self._runtime.config.axes)))
        return Correct(topic, values, listen_only=listen_only)

    def _publish_state(self, snapshot: Snapshot) -> None:
        if self._states.get_subscription_count():
            state = CorrectionState(applied=snapshot.offset, preview=snapshot.offset_preview)
            state.header.stamp = stamp_of(snapshot.time)
            self._states.publish(state)
