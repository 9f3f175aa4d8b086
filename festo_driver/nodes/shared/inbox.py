"""A subscription to live commands that tells its publishers apart."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.waitable import NumberOfEntities, Waitable

from festo_driver.nodes.shared import taking
from festo_driver.nodes.shared.runtime import Runtime

DEPTH = 32
_MOST_PUBLISHERS = 4096
# Bytes. No request for standstill is longer, and reading a large trajectory takes seconds.
_SHORT = 4096
# For this long after our start, we look for the publishers that were there before us.
_DISCOVERY_TIME, _GLANCE = 10.0, 0.25


class Origin(NamedTuple):
    sender: str  # the topic and the publisher
    arrival: float
    since: float  # when the publisher began, or last left zero


class Inbox(Waitable):
    """Hands over each publisher's newest message, however many wait, so that no lag builds up.

    A zero that waited before it goes first: that is how a sender starts anew after a stop. So does
    a message that `may_ask_for_rest`, which only the taker can judge.
    """

    def __init__(
        self,
        runtime: Runtime,
        node: Node,
        kind: Any,
        topic: str,
        take: Callable[[Any, Origin], None],
        is_zero: Callable[[Any], bool] | None = None,
        *,
        may_ask_for_rest: Callable[[Any], bool] | None = None,
        reliable: bool = False,
    ) -> None:
        super().__init__(node.default_callback_group)
        self.kind, self._node, self._take = kind, node, take
        self._is_zero, self._is_kept = is_zero, is_zero or may_ask_for_rest
        self._since: dict[bytes, float | None] = {}  # None after a zero; the longest silent first
        self._found: dict[bytes, float] = {}
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=DEPTH, reliability=policy)
        self._subscription = taking.subscribe(node, kind, topic, qos)
        self._opened_at, self._index = time.monotonic(), 0
        self._timer = runtime.timer(node, _GLANCE, self._look_around)
        node.add_waitable(self)

    @property
    def publishers(self) -> list[Any]:
        return list(self._node.get_publishers_info_by_topic(self._subscription.topic_name))

    def destroy(self) -> None:
        self._node.remove_waitable(self)
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._subscription)

    def _look_around(self) -> None:
        now = time.monotonic()
        for publisher in self.publishers:
            self._found.setdefault(bytes(publisher.endpoint_gid), now)
        if now - self._opened_at > _DISCOVERY_TIME:
            self._timer.cancel()

    def _origin_of(self, taken: taking.Taken, zero: bool) -> Origin:
        gid = taken.publisher
        if gid not in self._since and taken.follows_others:
            # It spoke before we listened, and a slow one may have been silent for long since.
            self._since[gid] = min(self._found.get(gid, taken.arrival), taken.arrival)
        since = self._since.pop(gid, None) or taken.arrival
        self._since[gid] = None if zero else since
        if len(self._since) > _MOST_PUBLISHERS:
            del self._since[next(iter(self._since))]  # the cycle still knows whether it is held
        return Origin(f"{self._subscription.topic}/{gid.hex()}", taken.arrival, since)

    def take_data(self) -> list[taking.Taken]:
        waiting: list[taking.Taken] = []
        while len(waiting) < DEPTH and (taken := taking.take(self._subscription)):
            waiting.append(taken)
        return waiting

    async def execute(self, taken_data: list[taking.Taken]) -> None:
        newest = {each.publisher: each for each in taken_data}
        kept: dict[bytes, tuple[Any, Origin]] = {}
        for taken in taken_data:
            last = taken is newest[taken.publisher]
            if not (last or (self._is_kept and len(taken.data) <= _SHORT)):
                self._origin_of(taken, zero=False)
                continue
            message = deserialize_message(taken.data, self.kind)
            origin = self._origin_of(taken, bool(self._is_zero and self._is_zero(message)))
            if last:
                if taken.publisher in kept:
                    self._take(*kept[taken.publisher])
                self._take(message, origin)
            elif self._is_kept and self._is_kept(message):
                kept[taken.publisher] = message, origin

    def get_num_entities(self) -> NumberOfEntities:
        return NumberOfEntities(num_subs=1)

    def add_to_wait_set(self, wait_set: Any) -> None:
        self._index = wait_set.add_subscription(self._subscription.handle)

    def is_ready(self, wait_set: Any) -> bool:
        return bool(wait_set.is_ready("subscription", self._index))


def is_zero_twist(message: Any) -> bool:
    twist = getattr(message, "twist", message)  # stamped or not
    v, w = twist.linear, twist.angular
    return not any((v.x, v.y, v.z, w.x, w.y, w.z))
