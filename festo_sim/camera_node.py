"""Publishes what the simulated camera sees, as a ROS camera driver would."""

import time
from array import array
from collections import deque
from collections.abc import Callable

import cv2
import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from numpy.typing import NDArray
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header

from festo_kinematics import pose_from_quaternion
from festo_sim.camera import Camera
from festo_sim.geometry import Array
from festo_sim.remote import Remote

_JPEG = "mono8; jpeg compressed mono8"


class CameraNode:
    def __init__(self, camera: Camera, simulator: Remote, namespace: str, frame: str) -> None:
        self._camera, self._simulator, self._frame = camera, simulator, frame
        self._context = Context()
        self._context.init(args=[], initialize_logging=False)
        self._node = node = Node("camera", namespace=f"/{namespace}", context=self._context)
        self._images = node.create_publisher(Image, "~/image_raw", 2)
        self._jpegs = node.create_publisher(CompressedImage, "~/image_raw/compressed", 2)
        self._depths = node.create_publisher(Image, "~/depth/image_raw", 2)
        self._poses: deque[Array] = deque()  # of the images that are on their way
        self._infos = node.create_publisher(CameraInfo, "~/camera_info", 2)
        node.create_subscription(PoseStamped, "~/marker_pose", self._move_marker, 1)
        width, height = camera.settings.size
        self._image = Image(width=width, height=height, step=width, encoding="mono8")
        self._depth = Image(width=width, height=height, step=4 * width, encoding="32FC1")
        self._info = CameraInfo(
            width=width,
            height=height,
            distortion_model="plumb_bob",
            d=camera.distortion.tolist(),
            k=camera.matrix.ravel(),
            r=np.eye(3).ravel(),
            p=np.column_stack((camera.matrix, np.zeros(3))).ravel(),
        )

    def run(self, until: Callable[[], bool]) -> None:
        """Raises RemoteError when the simulator ends."""
        executor = SingleThreadedExecutor(context=self._context)
        executor.add_node(self._node)
        due, camera = time.monotonic(), self._camera
        try:
            while not until():
                if (now := time.monotonic()) >= due:
                    due = max(due + 1 / camera.settings.rate, now)
                    self._expose()
                for stamp, pixels in camera.arrivals(time.monotonic()):
                    self._publish(stamp, pixels, self._poses.popleft())
                pause = min(due, camera.next_arrival) - time.monotonic()
                executor.spin_once(timeout_sec=max(pause, 0.0))
        finally:
            executor.shutdown()
            self._node.destroy_node()
            self._context.shutdown()

    def _expose(self) -> None:
        publishers = self._images, self._jpegs, self._depths, self._infos
        if not any(each.get_subscription_count() for each in publishers):
            return
        exposed, pose = self._simulator.timed_flange_pose()
        self._poses.append(np.array(pose))
        self._camera.expose(exposed, self._poses[-1])

    def _publish(self, stamp: float, pixels: NDArray[np.uint8], flange: Array) -> None:
        whole, part = divmod(time.time_ns() - round((time.monotonic() - stamp) * 1e9), 10**9)
        header = Header(stamp=Time(sec=whole, nanosec=part), frame_id=self._frame)
        self._image.header = self._depth.header = self._info.header = header
        self._image.data = array("B", pixels.tobytes())
        self._infos.publish(self._info)
        self._images.publish(self._image)
        if self._jpegs.get_subscription_count():
            jpeg = array("B", cv2.imencode(".jpg", pixels)[1].tobytes())
            self._jpegs.publish(CompressedImage(header=header, format=_JPEG, data=jpeg))
        if self._depths.get_subscription_count():
            self._depth.data = array("B", self._camera.depth(flange).tobytes())
            self._depths.publish(self._depth)

    def _move_marker(self, message: PoseStamped) -> None:
        p, q = message.pose.position, message.pose.orientation
        try:
            self._camera.marker_pose = pose_from_quaternion((p.x, p.y, p.z), (q.x, q.y, q.z, q.w))
        except ValueError as error:
            self._node.get_logger().warning(f"marker_pose: {error}", throttle_duration_sec=1.0)
