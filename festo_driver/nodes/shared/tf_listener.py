"""Feeds a process's frames from TF and from the cycle."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from tf2_msgs.msg import TFMessage

from festo_driver.cell.frames.tree import Sample
from festo_driver.cycle.wall_clock import wall_clock_offset
from festo_driver.messages.conversions import seconds_of
from festo_driver.nodes.shared import taking
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.services.kinematics import feed_measurements

_LISTENING_NODES = ("hardware", "motion")  # the first of each process
_DEPTH, _PERIOD = 200, 0.2
_GIVE_WAY = 1e-4  # a lock that is taken again at once starves whoever waits for it
_LONGEST_READ = 0.02  # for a look-up on the thread that serves the stop
_MOVING = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TfListener:
    """Messages wait in their queues until they are needed: waking up for each costs far more."""

    def __init__(self, runtime: Runtime, node: Node) -> None:
        self._frames = runtime.frames
        self._moving = _unattended(node, "/tf", _MOVING)
        self._static = _unattended(node, "/tf_static", _STATIC)
        longest = _LONGEST_READ if runtime.essential else math.inf
        self._frames.catch_up = lambda: self._catch_up(longest)
        feed_measurements(self._frames, runtime.link)

    @contextlib.contextmanager
    def tidying(self) -> Iterator[None]:
        """On a thread of its own, so that a crowded /tf holds up no stop."""
        over = threading.Event()

        def tidy() -> None:
            while not over.wait(_PERIOD):
                self._catch_up(giving_way=True)
                self._frames.tidy()

        thread = threading.Thread(target=tidy, name="tf", daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    def _catch_up(self, longest: float = math.inf, giving_way: bool = False) -> None:
        """`longest` cuts only /tf short: a frame of it that falls behind is refused as stale."""
        end = time.monotonic() + longest
        for subscription in (self._static, self._moving):
            for _ in range(_DEPTH):
                with self._frames.alone():
                    if not (taken := taking.take(subscription)):
                        break
                    self._hear(taken, subscription is self._static)
                if subscription is self._moving and time.monotonic() > end:
                    break
                if giving_way:
                    time.sleep(_GIVE_WAY)

    def _hear(self, taken: taking.Taken, static: bool) -> None:
        offset = wall_clock_offset()
        for each in deserialize_message(taken.data, TFMessage).transforms:
            p, q = each.transform.translation, each.transform.rotation
            stamp = seconds_of(each.header.stamp)
            at = math.inf if static else stamp - offset if stamp else taken.arrival
            sample = Sample(at, each.header.frame_id, (p.x, p.y, p.z), (q.x, q.y, q.z, q.w))
            self._frames.heard(each.child_frame_id, sample, taken.publisher)


def _unattended(node: Node, topic: str, qos: QoSProfile) -> Subscription:
    # Fast DDS wakes whoever waits for a subscription's events for as long as it has unread data.
    no_events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return taking.subscribe(node, TFMessage, topic, qos, event_callbacks=no_events)


def own_listeners(node: Node) -> int:
    """How many of the subscriptions to /tf are those of this robot's driver."""
    return sum(
        each.node_namespace == node.get_namespace() and each.node_name in _LISTENING_NODES
        for each in node.get_subscriptions_info_by_topic("/tf")
    )
