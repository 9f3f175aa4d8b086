"""Puts the taught work frames and tools on /tf_static."""

import threading
from concurrent.futures import Future

from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from festo_driver.messages.conversions import LATCHED, transform_message
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.services.taught_frames import Placements
from festo_driver.support.threads import in_thread
from festo_kinematics import pose_from_quaternion

# For changes by hand. By the first look, the frames of other nodes have been discovered too.
_PERIOD = 1.0


class TaughtFrames:
    def __init__(self, runtime: Runtime, node: Node) -> None:
        self._node, self._placements = node, Placements(runtime.config, runtime.frames)
        self._publisher = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._lock = threading.Lock()
        self._looking: Future[object] | None = None
        runtime.timer(node, _PERIOD, self._look)

    def _look(self) -> None:
        if self._looking is None or self._looking.done():
            self._looking = in_thread(self.publish)  # a slow disk must not delay a cancel

    def publish(self) -> set[str]:
        """If anything has changed. Returns the names that are left out."""
        with self._lock:
            placements, reported = self._placements, self._placements.left_out
            if placements.update(self._own_publishers()):
                transforms = [
                    transform_message(name, parent, pose_from_quaternion(position, quaternion))
                    for name, (_, parent, position, quaternion) in placements.transforms.items()
                ]
                self._publisher.publish(TFMessage(transforms=transforms))
            for name in placements.left_out - reported:
                self._node.get_logger().warning(
                    f"the taught {name!r} is not in TF, which has another frame of that name; "
                    "planned moves use the taught one"
                )
            return placements.left_out

    def _own_publishers(self) -> set[bytes]:
        node = self._node
        return {
            bytes(each.endpoint_gid)
            for each in node.get_publishers_info_by_topic("/tf_static")
            if (each.node_name, each.node_namespace) == (node.get_name(), node.get_namespace())
        }
