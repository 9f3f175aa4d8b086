"""The controller manager's rules for loading, configuring and switching."""

from collections.abc import Sequence
from typing import NamedTuple

from festo_driver.errors import Refused
from festo_driver.nodes.controllers.controller import Controller, Lifecycle

_IDLE = (Lifecycle.UNCONFIGURED, Lifecycle.INACTIVE)
# For each verb: the states that allow it, and the state that it leads to.
TRANSITIONS = {
    "load": ((Lifecycle.UNLOADED,), Lifecycle.UNCONFIGURED),
    "configure": (_IDLE, Lifecycle.INACTIVE),
    "cleanup": (_IDLE, Lifecycle.UNCONFIGURED),
    "unload": (_IDLE, Lifecycle.UNLOADED),
}


class Switch(NamedTuple):
    starting: list[Controller]
    stopping: list[Controller]
    skipped: list[str]  # the reasons


def find(controllers: Sequence[Controller], name: str) -> Controller:
    for controller in controllers:
        if controller.name == name:
            return controller
    names = ", ".join(controller.name for controller in controllers)
    raise Refused(f"there is no controller {name[:60]!r}; the controllers are {names}")


def transit(controller: Controller, verb: str) -> None:
    allowed, after = TRANSITIONS[verb]
    if controller.state not in allowed:
        raise Refused(f"cannot {verb} {controller.name}: it is {controller.state.value}")
    # One that only waits for the robot to be ready is configured already, and goes on waiting.
    if not (after is Lifecycle.INACTIVE and controller.wanted is Lifecycle.ACTIVE):
        controller.wanted = after


def plan_switch(
    controllers: Sequence[Controller],
    activate: Sequence[str],
    deactivate: Sequence[str],
    strict: bool,
    ready: bool,
) -> Switch:
    """A strict switch is all or nothing; any other does what it can, but must do something."""
    switch = Switch([], [], [])
    steps = [(name, False) for name in deactivate] + [(name, True) for name in activate]
    for name, start in dict.fromkeys(steps):
        try:
            if start:
                _plan_start(switch, find(controllers, name), controllers, ready)
            else:
                _plan_stop(switch, find(controllers, name))
        except Refused as refusal:
            if strict:
                raise
            switch.skipped.append(str(refusal))
    active = {each.name for each in controllers if each.state is Lifecycle.ACTIVE}
    stuck = active.intersection(deactivate) or not active.issuperset(activate)
    if stuck and not (switch.starting or switch.stopping):
        raise Refused("; ".join(switch.skipped))
    return switch


def _plan_stop(switch: Switch, controller: Controller) -> None:
    if controller.interface is None:
        raise Refused(f"{controller.name} is part of the hardware node and always runs")
    if controller.wanted is not Lifecycle.ACTIVE:
        raise Refused(f"cannot deactivate {controller.name}: it is {controller.wanted.value}")
    switch.stopping.append(controller)


def _plan_start(
    switch: Switch, controller: Controller, controllers: Sequence[Controller], ready: bool
) -> None:
    refusal = f"cannot activate {controller.name}"
    if controller.state is not Lifecycle.INACTIVE and controller not in switch.stopping:
        raise Refused(f"{refusal}: it is {controller.state.value}")
    if not ready:
        raise Refused(f"{refusal}: the robot is not ready; run `festo ready` first")
    for other in controllers:
        stays_active = other.wanted is Lifecycle.ACTIVE and other not in switch.stopping
        if other.interface and (stays_active or other in switch.starting):
            raise Refused(f"{refusal}: {other.name} has the joints; deactivate it")
    switch.starting.append(controller)
