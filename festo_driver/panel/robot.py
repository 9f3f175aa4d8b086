"""The Python client, with what the panel must know without ever waiting for it."""

from typing import Any

from festo_driver.client import Robot
from festo_driver.client.state import MotionStatus

# isort: split
# The client has made the ROS types importable by now.
from festo_gantry import msg
from visualization_msgs.msg import MarkerArray

from festo_driver.messages.conversions import LATCHED


class WatchedRobot(Robot):
    def __init__(self, namespace: str) -> None:
        super().__init__(namespace)
        self.path: list[list[float]] = []
        self.is_preview = False  # the path is a route that nothing follows yet
        self._drawn_by = ""
        self.motion: MotionStatus | None = None
        node = self._connection.node
        node.create_subscription(MarkerArray, "markers", self._keep_path, LATCHED)
        node.create_subscription(msg.MotionStatus, "motion/status", self._keep_motion, LATCHED)

    def _keep_path(self, message: Any) -> None:
        """The motion node and the trajectory controller each draw, and clear, a line."""
        for marker in message.markers:
            if marker.type == marker.LINE_STRIP and (marker.points or marker.ns == self._drawn_by):
                self._drawn_by, self.is_preview = marker.ns, bool(marker.lifetime.sec)
                self.path = [[point.x, point.y, point.z] for point in marker.points]

    def _keep_motion(self, message: Any) -> None:
        self.motion = MotionStatus._of(message)
