"""A gamepad on `joy`, numbered as by game_controller_node. Left and up are positive."""

import math
import time

from rclpy.node import Node
from sensor_msgs.msg import Joy

from festo_driver.errors import Refused
from festo_driver.launching.teleop import Teleop
from festo_driver.nodes.shared.inbox import Inbox, Origin
from festo_driver.nodes.shared.live_input import LiveInput
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.nodes.teleop.hand import Hand
from festo_driver.services.commands import require_finite

STICK_AXES = 4
TILT_BUTTON = 10  # the right shoulder
# A worn stick rests further off centre than the joy node's own dead zone.
DEAD_ZONE = 0.1
_MOST_PADS = 16


class Gamepad:
    """Each publisher is a pad of its own."""

    def __init__(self, runtime: Runtime, node: Node, inputs: LiveInput, settings: Teleop) -> None:
        self._pads: dict[str, _Pad] = {}

        def take(message: Joy, origin: Origin) -> None:
            pad = self._pads.pop(origin.sender, None)
            self._pads[origin.sender] = pad = pad or _Pad(runtime, node, inputs, settings, origin)
            if len(self._pads) > _MOST_PADS:
                del self._pads[next(iter(self._pads))]  # it must be gripped anew
            pad.take(message, origin.arrival)

        def is_released(message: Joy) -> bool:
            return not any(message.buttons[settings.deadman_button :][:1])

        Inbox(runtime, node, Joy, "joy", take, may_ask_for_rest=is_released)


class _Pad:
    """The dead-man button counts only if it was seen going down, with the sticks at rest.

    So nothing moves for a button that is stuck, or an axis that is really a trigger.
    """

    def __init__(
        self, runtime: Runtime, node: Node, inputs: LiveInput, settings: Teleop, origin: Origin
    ) -> None:
        self._inputs, self._button = inputs, settings.deadman_button
        self._frame, self._timeout = settings.frame, runtime.config.cycle.stream_timeout
        self._hand = Hand(runtime, node, "joy", settings.speed, origin.sender)
        self._log = node.get_logger()
        self._was_released, self._heard = False, -math.inf

    def take(self, message: Joy, arrival: float) -> None:
        try:
            self._inputs.require_fresh(message.header.stamp, arrival)
            self._follow(message)
        except Refused as refusal:
            self._hand.let_go()
            self._hand.complain(refusal)

    def _follow(self, message: Joy) -> None:
        hand, buttons, now = self._hand, message.buttons, time.monotonic()
        if len(message.axes) < STICK_AXES or len(buttons) <= self._button:
            raise Refused(
                f"a gamepad needs {STICK_AXES} axes and a button {self._button}; "
                f"this one has {len(message.axes)} axes and {len(buttons)} buttons"
            )
        require_finite(message.axes[:STICK_AXES])
        sticks = [_shaped(value) for value in message.axes[:STICK_AXES]]
        if now - self._heard > self._timeout:
            hand.let_go()
        was_released, self._was_released = self._was_released, not buttons[self._button]
        self._heard = now
        if not buttons[self._button]:
            hand.let_go()
        elif was_released:
            if any(sticks):
                raise Refused("centre the sticks, then press the dead-man button again")
            hand.grip()
        elif hand.has_grip:
            left, forward, turn, up = sticks
            tilting = self._button != TILT_BUTTON < len(buttons) and buttons[TILT_BUTTON]
            shift, tilt = (forward, left), (left, -forward)
            x, y, about_x, about_y = (0.0, 0.0, *tilt) if tilting else (*shift, 0.0, 0.0)
            hand.steer(*self._inputs.for_the_cycle((x, y, up, about_x, about_y, turn), self._frame))
        elif any(sticks):
            # Only logged: the status keeps the reason why the grip was lost.
            advice = "joy: release the dead-man button, and press it again"
            self._log.warning(advice, throttle_duration_sec=2.0)


def _shaped(value: float) -> float:
    """Squared, for fine control near the centre."""
    beyond = (min(abs(value), 1.0) - DEAD_ZONE) / (1 - DEAD_ZONE)
    return math.copysign(beyond**2, value) if beyond > 0 else 0.0
