"""The services of ros2_control's controller manager, over our fixed set of controllers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from controller_manager_msgs import msg, srv
from lifecycle_msgs.msg import State as LifecycleState
from rcl_interfaces.msg import ParameterDescriptor

from festo_driver.config import JOINT_NAMES
from festo_driver.control.commands import Command, Disable, Enable, Reset
from festo_driver.control.power import State
from festo_driver.errors import Refused
from festo_driver.messages.conversions import LATCHED
from festo_driver.nodes.controllers.controller import Controller, Lifecycle
from festo_driver.nodes.controllers.switching import TRANSITIONS, find, plan_switch, transit
from festo_driver.nodes.shared.runtime import Runtime

COMPONENT = "festo_gantry"
INTERFACES = [f"{joint}/{kind}" for joint in JOINT_NAMES for kind in ("position", "velocity")]
_STATE_IDS = {
    Lifecycle.UNCONFIGURED: LifecycleState.PRIMARY_STATE_UNCONFIGURED,
    Lifecycle.INACTIVE: LifecycleState.PRIMARY_STATE_INACTIVE,
    Lifecycle.ACTIVE: LifecycleState.PRIMARY_STATE_ACTIVE,
}


class ControllerManager:
    def __init__(self, runtime: Runtime, controllers: Sequence[Controller]) -> None:
        self._runtime, self._controllers = runtime, controllers
        self._node = node = runtime.node("controller_manager")
        self._rate = round(1 / runtime.config.cycle.period)
        self._switching = False
        node.declare_parameter("update_rate", self._rate, ParameterDescriptor(read_only=True))
        handlers: dict[str, Callable[..., Any]] = {
            "list_controllers": self._list_controllers,
            "list_controller_types": self._list_types,
            "switch_controller": self._switch,
            "reload_controller_libraries": self._reload,
            "list_hardware_interfaces": self._list_interfaces,
            "list_hardware_components": self._list_components,
            "set_hardware_component_state": self._set_component,
            **{f"{verb}_controller": partial(self._transit, verb) for verb in TRANSITIONS},
        }
        for name, handler in handlers.items():
            # Early Jazzy releases lack some of these types and fields.
            if service := getattr(srv, name.title().replace("_", ""), None):
                node.create_service(service, f"~/{name}", handler, callback_group=runtime.group)
        self._announced: object = None
        self._activity = hasattr(msg, "ControllerManagerActivity") and node.create_publisher(
            msg.ControllerManagerActivity, "~/activity", LATCHED
        )
        runtime.on_status(lambda _: self._announce())

    @property
    def _loaded(self) -> list[Controller]:
        return [each for each in self._controllers if each.wanted is not Lifecycle.UNLOADED]

    def _list_controllers(self, _: Any, response: Any) -> Any:
        for controller in self._loaded:
            state = controller.state
            configured = state is not Lifecycle.UNCONFIGURED
            interfaces = controller.command_interfaces
            entry = _fill(
                msg.ControllerState(),
                name=controller.name,
                state=state.value,
                type=controller.plugin,
                update_rate=self._rate,
                claimed_interfaces=interfaces if state is Lifecycle.ACTIVE else [],
                required_command_interfaces=interfaces if configured else [],
                required_state_interfaces=INTERFACES if configured else [],
            )
            response.controller.append(entry)
        return response

    def _list_types(self, _: Any, response: Any) -> Any:
        response.types = sorted({controller.plugin for controller in self._controllers})
        response.base_classes = ["controller_interface::ControllerInterface"] * len(response.types)
        return response

    def _require_no_switch(self) -> None:
        if self._switching:
            raise Refused("a switch is waiting for the robot to stand still; try again after it")

    def _transit(self, verb: str, request: Any, response: Any) -> Any:
        try:
            self._require_no_switch()
            transit(find(self._controllers, request.name), verb)
        except Refused as refusal:
            self._runtime.note_refusal(self._node, str(refusal))
        else:
            response.ok = True
            self._announce()
        return response

    async def _switch(self, request: Any, response: Any) -> Any:
        status = self._runtime.link.status
        try:
            self._require_no_switch()
            starting, stopping, skipped = plan_switch(
                self._controllers,
                request.activate_controllers,
                request.deactivate_controllers,
                strict=request.strictness in (request.STRICT, getattr(request, "FORCE_AUTO", None)),
                ready=bool(status and status.ready),
            )
        except Refused as refusal:
            self._runtime.note_refusal(self._node, str(refusal))
            return _fill(response, ok=False, message=str(refusal))
        self._switching = True
        for controller in stopping:
            controller.wanted = Lifecycle.INACTIVE
            await controller.come_to_rest()
        for controller in starting:
            controller.wanted = Lifecycle.ACTIVE
        self._switching = False
        self._announce()
        return _fill(response, ok=True, message="; ".join(skipped) or "switched")

    def _reload(self, _: Any, response: Any) -> Any:
        self._runtime.note_refusal(self._node, "the controllers are built in: nothing to reload")
        return response

    def _interfaces(self) -> dict[str, list[Any]]:
        status = self._runtime.link.status
        active = [each for each in self._controllers if each.state is Lifecycle.ACTIVE]
        claimed = {name for controller in active for name in controller.command_interfaces}

        def listing(available: bool, claims: set[str]) -> list[Any]:
            common = {"data_type": "double", "is_available": available}
            return [
                _fill(msg.HardwareInterface(), name=name, is_claimed=name in claims, **common)
                for name in INTERFACES
            ]

        return {
            "command_interfaces": listing(bool(status and status.ready), claimed),
            "state_interfaces": listing(bool(status and all(a.online for a in status.axes)), set()),
        }

    def _list_interfaces(self, _: Any, response: Any) -> Any:
        return _fill(response, **self._interfaces())

    def _list_components(self, _: Any, response: Any) -> Any:
        plugin = f"festo_gantry/{'Simulated' if self._runtime.config.simulated else ''}CmmpDrives"
        component = _fill(
            msg.HardwareComponentState(),
            name=COMPONENT,
            type="system",
            rw_rate=self._rate,
            plugin_name=plugin,
            class_type=plugin,
            state=_state_message(self._component_state),
            **self._interfaces(),
        )
        response.component = [component]
        return response

    @property
    def _component_state(self) -> Lifecycle:
        status = self._runtime.link.status
        if status is None or status.state in (State.STARTING, State.FAULT):
            return Lifecycle.UNCONFIGURED
        return Lifecycle.ACTIVE if status.state is State.ENABLED else Lifecycle.INACTIVE

    async def _set_component(self, request: Any, response: Any) -> Any:
        """Active is motors on, which homes nothing. Inactive is motors off, with no fault."""
        target = request.target_state
        ways: dict[Lifecycle, tuple[Command, ...]] = {
            Lifecycle.ACTIVE: (Enable(),),
            Lifecycle.INACTIVE: (Disable(), Reset()),
        }
        wanted = next(
            (s for s in ways if target.id == _STATE_IDS[s] or target.label == s.value), None
        )
        if request.name != COMPONENT or wanted is None:
            reason = f"the only hardware component is {COMPONENT}; it can be active or inactive"
            self._runtime.note_refusal(self._node, reason)
        else:
            for command in ways[wanted]:
                outcome = await self._runtime.call(command)
            response.ok = outcome.succeeded
            if not response.ok:  # the response has no field for the reason
                self._runtime.note_refusal(self._node, outcome.message)
        response.state = _state_message(self._component_state)
        return response

    def _announce(self) -> None:
        states = [(each.name, each.state) for each in self._loaded]
        states.append((COMPONENT, self._component_state))
        if self._activity and states != self._announced:
            self._announced = states
            named = [msg.NamedLifecycleState(name=n, state=_state_message(s)) for n, s in states]
            activity = msg.ControllerManagerActivity(
                controllers=named[:-1], hardware_components=named[-1:]
            )
            activity.header.stamp = self._node.get_clock().now().to_msg()
            self._activity.publish(activity)


def _state_message(state: Lifecycle) -> LifecycleState:
    return LifecycleState(id=_STATE_IDS[state], label=state.value)


def _fill(message: Any, /, **fields: object) -> Any:
    """Set those of the fields that the installed version of the message has."""
    for name, value in fields.items():
        if hasattr(message, name):
            setattr(message, name, value)
    return message
