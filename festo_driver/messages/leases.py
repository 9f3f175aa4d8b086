"""How a goal says that it ends with its client: its id names a topic that the client keeps alive.

DDS keeps it alive on a thread of its own, so a client that holds Python's lock is still there.
"""

import secrets

from rclpy.duration import Duration
from rclpy.qos import LivelinessPolicy, QoSProfile, ReliabilityPolicy
from unique_identifier_msgs.msg import UUID

QOS = QoSProfile(
    depth=1,
    reliability=ReliabilityPolicy.BEST_EFFORT,
    liveliness=LivelinessPolicy.AUTOMATIC,
    liveliness_lease_duration=Duration(seconds=0.5),
)
_MARK = b"lease"
_CLIENT_BYTES = 5


def new_client() -> bytes:
    return secrets.token_bytes(_CLIENT_BYTES)


def topic_of(client: bytes) -> str:
    """The underscore hides it from `ros2 topic list`."""
    return f"_lease_{client.hex()}"


def new_goal_id(client: bytes | None) -> UUID:
    start = b"" if client is None else _MARK + client
    return UUID(uuid=list(start + secrets.token_bytes(16 - len(start))))


def client_of(goal_id: UUID) -> bytes | None:
    """None for a plain goal."""
    data = bytes(goal_id.uuid)
    return data[len(_MARK) :][:_CLIENT_BYTES] if data.startswith(_MARK) else None
