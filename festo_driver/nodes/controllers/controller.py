"""What the controller manager sees of a controller."""

from enum import Enum

from rcl_interfaces.msg import ParameterDescriptor

from festo_driver.config import JOINT_NAMES
from festo_driver.control.commands import Cancel, Motion
from festo_driver.cycle.link import Ticket
from festo_driver.errors import Refused
from festo_driver.nodes.shared.runtime import Runtime


class Lifecycle(Enum):
    UNLOADED = "unloaded"
    UNCONFIGURED = "unconfigured"
    INACTIVE = "inactive"
    ACTIVE = "active"


class Controller:
    """`wanted` is what was asked of the manager. A controller that commands joints counts as
    active only while the robot is ready too, so it is available exactly when the hardware is."""

    def __init__(
        self, runtime: Runtime, name: str, plugin: str, interface: str | None, wanted: Lifecycle
    ) -> None:
        self.runtime, self.name, self.plugin, self.interface = runtime, name, plugin, interface
        self.wanted = wanted
        self._ticket: Ticket | None = None
        if interface:
            self.node = runtime.node(name)
            self.declare_fixed("joints", list(JOINT_NAMES))

    @property
    def state(self) -> Lifecycle:
        status = self.runtime.link.status
        if self.wanted is Lifecycle.ACTIVE and self.interface and not (status and status.ready):
            return Lifecycle.INACTIVE
        return self.wanted

    @property
    def command_interfaces(self) -> list[str]:
        return [f"{joint}/{self.interface}" for joint in JOINT_NAMES] if self.interface else []

    def declare_fixed(self, name: str, value: object) -> None:
        descriptor = ParameterDescriptor(read_only=True)
        self.node.declare_parameter(name, value, descriptor, ignore_override=True)

    def require_switched_on(self) -> None:
        """The cycle checks the robot's own state, and gives the better reason."""
        if self.wanted is not Lifecycle.ACTIVE:
            raise Refused(f"{self.name} is {self.wanted.value}; activate it in controller_manager")

    def started(self, command: Motion, ticket: Ticket) -> None:
        """The cycle accepted a command of ours."""
        self._ticket = ticket

    def send_streamed(self, command: Motion) -> None:
        ticket = self.runtime.link.send(command)
        ticket.refusal.add_done_callback(
            lambda refusal: self.started(command, ticket) if refusal.result() is None else None
        )

    async def come_to_rest(self) -> None:
        for _ in range(2):  # one for a command under way to be accepted, one for us to hear of it
            await self.runtime.next_cycle()
        if self._ticket and not self._ticket.outcome.done():
            self.runtime.link.send(Cancel(self._ticket.number))
            await self.runtime.awaitable(self._ticket.outcome)
