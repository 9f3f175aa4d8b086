"""Adds a force-torque sensor's topic to a recording."""

import contextlib
import time
from collections.abc import Callable, Iterator

from geometry_msgs.msg import WrenchStamped
from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import QoSProfile, ReliabilityPolicy

from festo_driver.client.connection import Connection
from festo_driver.errors import GantryError
from festo_driver.messages.conversions import force_and_torque
from festo_driver.recording import format
from festo_driver.recording.format import Entry

# Best effort hears publishers of either kind, and never holds one up.
_QOS = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)


@contextlib.contextmanager
def wrench_entries(
    topic: str, keep: Callable[[Entry], None], namespace: str = "", timeout: float = 10.0
) -> Iterator[None]:
    """The block begins once the first message is in. `keep` is usually a Session's."""
    heard = False

    def take(message: WrenchStamped) -> None:
        nonlocal heard
        stamp, values = message.header.stamp, force_and_torque(message.wrench)
        data = format.encode_wrench(stamp.sec, stamp.nanosec, message.header.frame_id, values)
        keep(Entry(time.monotonic(), format.WRENCH, data))
        heard = True

    with contextlib.closing(Connection(namespace, timeout)) as connection:
        try:
            connection.node.create_subscription(WrenchStamped, topic, take, _QOS)
        except (InvalidTopicNameException, ValueError):
            raise GantryError(f"{topic!r} is no ROS topic name") from None
        if not connection.wait_for(lambda: heard, timeout):
            raise GantryError(f"no geometry_msgs/WrenchStamped on {topic} within {timeout:g} s")
        yield
