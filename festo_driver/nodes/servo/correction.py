"""The correction node: offsets from sensors, added to whatever is executing."""

from collections.abc import Callable
from typing import Any

from festo_gantry.msg import CorrectionState
from geometry_msgs.msg import PoseStamped
from msgspec.structs import replace
from rcl_interfaces.msg import ParameterDescriptor
from sensor_msgs.msg import JointState

from festo_driver.control.commands import Correct
from festo_driver.cycle.messages import WATCHING, Snapshot
from festo_driver.errors import Refused
from festo_driver.messages.conversions import matrix_of
from festo_driver.nodes.shared.inbox import Inbox, Origin
from festo_driver.nodes.shared.live_input import LiveInput
from festo_driver.nodes.shared.runtime import Runtime, stamp_of
from festo_driver.services.commands import by_axis, require_finite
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
        runtime.on_snapshot(self._publish_state, WATCHING)

    def _listen(self, kind: Any, topic: str, read: Callable[[str, Any, bool], Correct]) -> None:
        def is_zero(message: Any) -> bool:
            try:
                return not any(read("", message, False).values)
            except (Refused, ValueError):
                return False

        def take(message: Any, origin: Origin) -> None:
            try:
                self._input.require_fresh(message.header.stamp, origin.arrival)
                listen_only = self._node.get_parameter("listen_only").value
                command = read(origin.sender, message, listen_only)
                self._runtime.link.send(replace(command, since=origin.since, topic=topic))
            except (Refused, ValueError) as error:
                self._runtime.note_refusal(self._node, f"{topic}: {error}")

        Inbox(self._runtime, self._node, kind, topic, take, is_zero)

    def _cartesian(self, sender: str, message: PoseStamped, listen_only: bool) -> Correct:
        pose = matrix_of(message.pose)
        values = (*pose[:3, 3].tolist(), *rotation_vector_of(pose).tolist())
        header = message.header
        offset, mount = self._input.for_the_cycle(values, header.frame_id, header.stamp)
        return Correct(sender, offset, True, mount, listen_only)

    def _joints(self, sender: str, message: JointState, listen_only: bool) -> Correct:
        require_finite(message.position)
        given = by_axis(message.name, message.position, "positions")
        values = tuple(given.get(axis, 0.0) for axis in range(len(self._runtime.config.axes)))
        return Correct(sender, values, listen_only=listen_only)

    def _publish_state(self, snapshot: Snapshot) -> None:
        if self._states.get_subscription_count():
            state = CorrectionState(applied=snapshot.offset, preview=snapshot.offset_preview)
            state.header.stamp = stamp_of(snapshot.time)
            self._states.publish(state)
