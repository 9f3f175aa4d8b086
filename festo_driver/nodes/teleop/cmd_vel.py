"""cmd_vel, from tools that are made for mobile robots and send their speeds."""

from functools import partial

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from festo_driver.errors import Refused
from festo_driver.launching.teleop import Teleop
from festo_driver.nodes.shared.inbox import Inbox, Origin, is_zero_twist
from festo_driver.nodes.shared.live_input import LiveInput
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.nodes.teleop.hand import Hand
from festo_driver.services.commands import require_finite

# What counts as full deflection: twice what teleop_twist_keyboard starts with.
FULL_SPEED, FULL_TURN = 1.0, 2.0
_KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


class CmdVel:
    def __init__(self, runtime: Runtime, node: Node, inputs: LiveInput, settings: Teleop) -> None:
        self._inputs, self._frame = inputs, settings.frame
        self._hand = Hand(runtime, node, "cmd_vel", settings.speed)
        self._open = partial(
            Inbox, runtime, node, topic="cmd_vel", take=self._take, is_zero=is_zero_twist
        )
        self._inbox = self._open(Twist)
        runtime.timer(node, 0.25, self._match_the_publisher)

    def _match_the_publisher(self) -> None:
        """A process can have only one type on a topic, and both are common on this one."""
        inbox = self._inbox
        kinds = [_KINDS[each.topic_type] for each in inbox.publishers if each.topic_type in _KINDS]
        if kinds and inbox.kind not in kinds:
            inbox.destroy()
            self._inbox = self._open(kinds[0])

    def _take(self, message: Twist | TwistStamped, origin: Origin) -> None:
        stamp, frame, twist = Time(), "", message
        if isinstance(message, TwistStamped):
            stamp, frame, twist = message.header.stamp, message.header.frame_id, message.twist
        v, w = twist.linear, twist.angular
        deflection = [each / FULL_SPEED for each in (v.x, v.y, v.z)]
        deflection += [each / FULL_TURN for each in (w.x, w.y, w.z)]
        try:
            require_finite(deflection)
            self._inputs.require_fresh(stamp, origin.arrival)
            turned, mount = self._inputs.for_the_cycle(deflection, frame or self._frame, stamp)
            self._hand.steer(turned, mount, origin)
        except Refused as refusal:
            self._hand.complain(refusal)
