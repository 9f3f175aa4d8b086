"""forward_position_controller and forward_velocity_controller: limited, and with a timeout."""

from std_msgs.msg import Float64MultiArray

from festo_driver.config import JOINT_NAMES
from festo_driver.control.commands import Stream
from festo_driver.errors import Refused
from festo_driver.nodes.controllers.controller import Controller, Lifecycle
from festo_driver.nodes.shared.inbox import Inbox, Origin
from festo_driver.nodes.shared.runtime import Runtime

PLUGIN = "forward_command_controller/ForwardCommandController"


class ForwardController(Controller):
    def __init__(self, runtime: Runtime, interface: str) -> None:
        name = f"forward_{interface}_controller"
        super().__init__(runtime, name, PLUGIN, interface, Lifecycle.INACTIVE)
        self.declare_fixed("interface_name", interface)
        is_zero = _is_zero if interface == "velocity" else None
        Inbox(
            runtime,
            self.node,
            Float64MultiArray,
            "~/commands",
            self._command,
            is_zero,
            reliable=True,
        )

    def _command(self, message: Float64MultiArray, origin: Origin) -> None:
        try:
            self.require_switched_on()
            if len(message.data) != len(JOINT_NAMES):
                raise Refused(f"{self.name} needs six values, not {len(message.data)}")
        except Refused as refusal:
            self.runtime.note_refusal(self.node, str(refusal))
            return
        values = dict(enumerate(message.data))
        positions, velocities = (values, {}) if self.interface == "position" else ({}, values)
        self.send_streamed(Stream(origin.sender, positions, velocities, since=origin.since))


def _is_zero(message: Float64MultiArray) -> bool:
    return len(message.data) == len(JOINT_NAMES) and not any(message.data)
