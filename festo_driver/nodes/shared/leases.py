"""Ends the goals of a client that is gone. `messages/leases.py` has the protocol."""

from collections.abc import Callable
from typing import Any

from rclpy.action.server import ServerGoalHandle
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from std_msgs.msg import Empty

from festo_driver.messages import leases

GONE = "the client that started this motion is gone: killed, frozen or cut off"
_GLANCE = 0.1
# Counted in glances and not in seconds, so that a stall of ours is never held against a client.
_MOST_MISSED = 10
_MOST_UNDISCOVERED = 50
_MOST_IDLE = 50


class _Lease:
    def __init__(self, node: Node, client: bytes) -> None:
        self._goals: list[tuple[ServerGoalHandle, Callable[[], None]]] = []
        self.idle = self._missed = 0
        self._alive = self._discovered = False
        events = SubscriptionEventCallbacks(liveliness=self._note, use_default_callbacks=False)
        self.subscription = node.create_subscription(
            Empty, leases.topic_of(client), self._hear, leases.QOS, event_callbacks=events
        )

    def add(self, handle: ServerGoalHandle, end: Callable[[], None]) -> None:
        self._goals.append((handle, end))
        self._missed = 0

    def _note(self, event: Any) -> None:
        self._alive = event.alive_count > 0

    def _hear(self, _: Empty) -> None:
        self._missed = 0

    def glance(self) -> None:
        if not self._discovered and self.subscription.get_publisher_count():
            self._discovered, self._missed = True, 0
        self._missed = 0 if self._alive else self._missed + 1
        self._goals = [goal for goal in self._goals if goal[0].is_active]
        self.idle = 0 if self._goals else self.idle + 1
        if self._missed >= (_MOST_MISSED if self._discovered else _MOST_UNDISCOVERED):
            while self._goals:
                self._goals.pop()[1]()


class Leases:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._leases: dict[bytes, _Lease] = {}
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_GLANCE, self._glance, clock=steady)
        self._timer.cancel()

    def watch(self, handle: ServerGoalHandle, end: Callable[[], None]) -> None:
        """Call `end` if the client goes while the goal is active. A plain goal has no lease."""
        if (client := leases.client_of(handle.goal_id)) is None:
            return
        if not self._leases:
            self._timer.reset()
        if client not in self._leases:
            self._leases[client] = _Lease(self._node, client)
        self._leases[client].add(handle, end)

    def _glance(self) -> None:
        for client, lease in list(self._leases.items()):
            lease.glance()
            if lease.idle > _MOST_IDLE:
                self._node.destroy_subscription(self._leases.pop(client).subscription)
        if not self._leases:
            self._timer.cancel()
