"""Puts the taught work frames and tools on /tf_static."""

import contextlib
import threading
from concurrent.futures import Future

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from festo_driver.cell.storage import data_file
from festo_driver.errors import GantryError
from festo_driver.messages.conversions import LATCHED, transform_message
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.programs import taught
from festo_driver.support.threads import in_thread
from festo_kinematics import pose_from_xyz_rpy

# For changes by hand. By the first look, the frames of other nodes have been discovered too.
_PERIOD = 1.0
# A static transform cannot be taken back, but it can be hung on a tree of its own.
_FORGOTTEN = "forgotten"


class TaughtFrames:
    """A name that TF has from elsewhere is left to its owner."""

    def __init__(self, runtime: Runtime, node: Node) -> None:
        self._runtime, self._node, self._frames = runtime, node, runtime.frames
        self._publisher = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._lock = threading.Lock()
        self._version: object = None
        self._taught: dict[str, TransformStamped] = {}
        self._sent: dict[str, TransformStamped] = {}
        self._left_out: set[str] = set()
        self._looking: Future[object] | None = None
        runtime.timer(node, _PERIOD, self._look)

    def _look(self) -> None:
        if self._looking is None or self._looking.done():
            self._looking = in_thread(self.publish)  # a slow disk must not delay a cancel

    def publish(self) -> set[str]:
        """If anything has changed. Returns the names that are left out."""
        with self._lock:
            with contextlib.suppress(GantryError, OSError):  # the next goal will say what is wrong
                self._read()
            own, nowhere = self._own_publishers(), self._runtime.frame(_FORGOTTEN)
            known = self._taught.keys() | self._sent.keys()
            taken = {name for name in known if self._frames.is_taken(name, own)}
            gone = {
                name: transform_message(name, nowhere, pose_from_xyz_rpy((0, 0, 0), (0, 0, 0)))
                for name, sent in self._sent.items()
                if sent.header.frame_id != nowhere
            }
            now = {name: each for name, each in (gone | self._taught).items() if name not in taken}
            if now != self._sent:
                self._sent = now
                self._publisher.publish(TFMessage(transforms=list(now.values())))
            for name in (taken & self._taught.keys()) - self._left_out:
                self._node.get_logger().warning(
                    f"the taught {name!r} is not in TF, which has another frame of that name; "
                    "planned moves use the taught one"
                )
            self._left_out = taken
            return taken

    def _read(self) -> None:
        config, frame = self._runtime.config, self._runtime.frame
        path = data_file(config, taught.FILE_NAME)
        version = path.exists() and ((status := path.stat()).st_ino, status.st_mtime_ns)
        if version != self._version:
            self._version, file = version, taught.load_taught(config)
            self._taught = {
                frame(name): transform_message(
                    frame(name), frame(parent), pose_from_xyz_rpy(pose.xyz, pose.rpy)
                )
                for parent, poses in (("tool0", file.tools), ("base_link", file.frames))
                for name, pose in poses.items()
            }

    def _own_publishers(self) -> set[bytes]:
        node = self._node
        return {
            bytes(each.endpoint_gid)
            for each in node.get_publishers_info_by_topic("/tf_static")
            if (each.node_name, each.node_namespace) == (node.get_name(), node.get_namespace())
        }
