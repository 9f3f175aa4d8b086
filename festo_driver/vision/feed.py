"""A camera's topics, as a script reads them."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from festo_driver.client.connection import Connection
from festo_driver.errors import GantryError, NotConnected, NotSeen
from festo_driver.messages.conversions import seconds_of
from festo_driver.vision.servo import MEASURE_STAMPS

# isort: split
from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState

IMAGE_KINDS = {"sensor_msgs/msg/Image": Image, "sensor_msgs/msg/CompressedImage": CompressedImage}
_KINDS = {**IMAGE_KINDS, "sensor_msgs/msg/CameraInfo": CameraInfo}
_TRANSPORTS = ("compressed", "compressedDepth")
_QUEUE = 8


@dataclass(frozen=True)
class Arrival:
    message: Any
    time: float  # when it arrived

    @property
    def stamp(self) -> float:
        return seconds_of(self.message.header.stamp)


def require_topics(*names: str) -> None:
    for name in names:
        try:
            validate_topic_name(name)
        except InvalidTopicNameException:
            raise GantryError(f"{name!r} is no topic name; use letters, digits, _ and /") from None


def info_topic_of(image_topic: str) -> str:
    """Where image_transport has it: beside the image."""
    parts = image_topic.split("/")
    return "/".join([*parts[: -2 if parts[-1] in _TRANSPORTS else -1], "camera_info"])


def publishers_of(node: Any, topic: str) -> list[Any]:
    return list(node.get_publishers_info_by_topic(node.resolve_topic_name(topic)))


def image_kind(node: Any, topic: str) -> Any:
    """What is published there, or as long as nothing is, what the name suggests."""
    kinds = (IMAGE_KINDS.get(each.topic_type) for each in publishers_of(node, topic))
    suggested = CompressedImage if topic.endswith(_TRANSPORTS) else Image
    return next(filter(None, kinds), suggested)


class Feed:
    """The latest few messages of an image topic, or of a camera_info topic."""

    def __init__(self, connection: Connection, topic: str, images: bool = True) -> None:
        require_topics(topic)
        self.topic, self._connection, node = topic, connection, connection.node
        if not connection.wait_for(lambda: publishers_of(node, topic), connection.timeout):
            raise self._silence()
        offers = publishers_of(node, topic)
        if (kind := _KINDS.get(offers[0].topic_type)) is None or (kind is CameraInfo) == images:
            wanted = "Image or CompressedImage" if images else "CameraInfo"
            raise GantryError(f"{topic} is a {offers[0].topic_type}; name a topic of {wanted}")
        # Without resending, most large images lose a packet; and some calibrations come only once.
        qos = QoSProfile(depth=2 if images else 1)
        if any(each.qos_profile.reliability != qos.reliability for each in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        latched = DurabilityPolicy.TRANSIENT_LOCAL
        if not images and all(each.qos_profile.durability == latched for each in offers):
            qos.durability = latched
        self.waiting: deque[Arrival] = deque(maxlen=_QUEUE)
        self._newest: Arrival | None = None
        self._subscription = node.create_subscription(kind, topic, self._keep, qos)

    @property
    def is_open(self) -> bool:
        """After rclpy.init(), Ctrl-C ends the node, and the connection goes on with another."""
        return self._subscription in self._connection.node.subscriptions

    def close(self) -> None:
        _unsubscribe(self._connection, self._subscription)

    def _keep(self, message: Any) -> None:
        self._newest = Arrival(message, time.time())
        self.waiting.append(self._newest)

    def _silence(self) -> NotConnected:
        return NotConnected(
            f"no {self.topic} within {self._connection.timeout:g} s; start the camera's driver, "
            "or `festo sim camera`"
        )

    def newest(self) -> Arrival:
        self._connection.wait_for(lambda: self._newest, self._connection.timeout)
        if self._newest is None:
            raise self._silence()
        return self._newest

    def next(self, after: float = -math.inf) -> Arrival:
        """The oldest one not yet given that arrived after that time."""
        while self._connection.wait_for(lambda: self.waiting, self._connection.timeout):
            if (arrival := self.waiting.popleft()).time > after:
                return arrival
        raise self._silence()

    def exposed_after(self, moment: float, stamp_offset: float, due: float = 0.0) -> Arrival:
        """The first whose stamp says so, and that arrives after `due` too."""
        due = max(due, moment)
        while (arrival := self.next(after=due)).stamp - stamp_offset <= moment:
            if arrival.time > due + self._connection.timeout:
                raise NotSeen(
                    f"the stamps on {self.topic} are old; check the clocks, or {MEASURE_STAMPS}"
                )
        return arrival


@contextlib.contextmanager
def joint_track(connection: Connection, joint: str) -> Iterator[list[tuple[float, float]]]:
    """The growing list of a joint's measurements: the time, and the position."""
    track: list[tuple[float, float]] = []

    def keep(message: Any) -> None:
        if joint in message.name:
            position = message.position[message.name.index(joint)]
            track.append((seconds_of(message.header.stamp), position))

    qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
    subscription = connection.node.create_subscription(JointState, "joint_states", keep, qos)
    try:
        connection.require(lambda: track, "joint_states")
        yield track
    finally:
        _unsubscribe(connection, subscription)


def _unsubscribe(connection: Connection, subscription: Any) -> None:
    """On the executor's thread, which may be reading from it. Ctrl-C may have ended that node."""
    if not connection.closed and subscription in (node := connection.node).subscriptions:
        connection.wait_for(
            node.executor.create_task(node.destroy_subscription, subscription).done, 1.0
        )
