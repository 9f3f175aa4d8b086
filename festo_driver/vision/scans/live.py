"""The running robot and a ROS camera, as a scan drives them."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from festo_driver.cell.calibration_file import MOST_LATENCY, CameraStamps
from festo_driver.cell.rigid import Array
from festo_driver.client import Motion, PointToPoint, Robot
from festo_driver.client.connection import Connection
from festo_driver.cycle.link import Link
from festo_driver.errors import NotConnected, NotSeen, Refused
from festo_driver.vision.feed import Arrival, Feed, info_topic_of, publishers_of
from festo_driver.vision.images import Pixels, depth_of, pixels_of, size_of
from festo_driver.vision.lens import is_rectified, lens_of
from festo_driver.vision.scans.folder import Settings
from festo_driver.vision.scans.optics import Optics, Redrawing
from festo_driver.vision.scans.taking import Exposure
from festo_driver.vision.servo import MEASURE_STAMPS

# Of a camera that was not measured. Those that stamp on arrival are about 0.15 s late.
ASSUMED_LATENCY = 0.25
_LATENCY_CHANGE = 0.05  # more than a busy computer explains
_FEWEST_SAMPLES, _MOST_SAMPLES = 5, 60
_SAME_STAMP = 0.002
_GLANCE = 0.05
# Where depth that is registered to the pictures is published, below the camera's namespace.
_DEPTH_TOPICS = (
    "aligned_depth_to_color/image_raw",
    "depth_registered/image_raw",
    "depth_registered/image_rect",
    "depth/depth_registered",
    "depth/image_raw",
    "depth/image_rect_raw",
    "depth/image_rect",
    "depth/image",
)


class Camera:
    """The pictures, and their depth where there is some. Closing `feeds` ends the subscriptions."""

    def __init__(
        self,
        connection: Connection,
        feeds: ExitStack,
        settings: Settings,
        measured: CameraStamps | None,
    ) -> None:
        self._connection, self._feeds, self._rectified = connection, feeds, settings.rectified
        given = settings.stamp_offset
        self._stamps = measured if given is None else CameraStamps(offset=given)
        self._offset = self._stamps.offset if self._stamps else 0.0
        self._info = self._feed(settings.info, images=False)
        self._images = self._feed(settings.image)
        first = self._images.exposed_after(time.time(), self._offset).message
        self._frame, pixels = first.header.frame_id, pixels_of(first)
        self.optics, self.sixteen_bits = self._optics_of(pixels), pixels.dtype != np.uint8
        self._depth: tuple[Feed, Redrawing] | None = None

    @property
    def knows_its_stamps(self) -> bool:
        return self._stamps is not None

    def _feed(self, topic: str, images: bool = True) -> Feed:
        return self._feeds.enter_context(closing(Feed(self._connection, topic, images)))

    def _optics_of(self, pixels: Pixels) -> Optics:
        size = size_of(pixels)
        return Optics.of(lens_of(self._info.newest().message, size, self._rectified), size)

    def find_depth(self, on_the_fly: bool, say: Callable[[str], None]) -> str:
        """The first of the usual topics that fits the pictures, or an empty name."""
        beside = info_topic_of(self._images.topic).split("/")[:-1]
        for folder in (beside, beside[:-1]):
            for topic in ("/".join([*folder, name]) for name in _DEPTH_TOPICS):
                if topic != self._images.topic and publishers_of(self._connection.node, topic):
                    try:
                        self.use_depth(topic, on_the_fly)
                    except (NotSeen, NotConnected) as reason:
                        say(f"the depth is left out: {reason}")
                    else:
                        return topic
        return ""

    def use_depth(self, topic: str, on_the_fly: bool) -> None:
        feed = self._feed(topic)
        try:
            first = feed.exposed_after(time.time(), self._offset).message
            if first.header.frame_id != self._frame:
                raise NotSeen(
                    f"{topic} is seen from {first.header.frame_id[:60]!r}, and the pictures from "
                    f"{self._frame[:60]!r}; give --depth a topic that is registered to them"
                )
            optics = self._optics_of_depth(topic, size_of(depth_of(first)))
            if on_the_fly:
                self._pair(feed)
        except BaseException:
            feed.close()
            raise
        self._depth = feed, Redrawing(optics, self.optics.exportable)

    def _optics_of_depth(self, topic: str, size: tuple[int, int]) -> Optics:
        if publishers_of(self._connection.node, info_topic := info_topic_of(topic)):
            info = self._feed(info_topic, images=False).newest().message
            return Optics.of(lens_of(info, size, is_rectified(topic)), size)
        if size != self.optics.size:
            raise NotSeen(f"{topic} differs in size from the pictures, and has no {info_topic}")
        rectified = self._rectified or is_rectified(topic)
        return Optics.of(lens_of(self._info.newest().message, size, rectified), size)

    def require_steady_stamps(self) -> None:
        """In motion a wrong stamp is a wrong pose. A change shows in the pictures' least age."""
        least, most = -_LATENCY_CHANGE, MOST_LATENCY if self._stamps else ASSUMED_LATENCY
        if self._stamps and (latency := self._stamps.latency) is not None:
            least, most = latency - _LATENCY_CHANGE, latency + _LATENCY_CHANGE
        age = math.inf
        for count in range(1, _MOST_SAMPLES):
            arrival = self._images.next()
            age = min(age, arrival.time - arrival.stamp + self._offset)
            if count >= _FEWEST_SAMPLES and age <= most:
                break
        if not least <= age <= most:
            raise Refused(
                f"by their stamps the pictures arrive {age * 1e3:.0f} ms old, not "
                f"{max(least, 0) * 1e3:.0f} to {most * 1e3:.0f} ms, so poses on the fly would be "
                f"wrong; {MEASURE_STAMPS}"
            )

    def next_exposure(self) -> Exposure:
        image, depth = self._pair(self._depth[0]) if self._depth else (self._images.next(), None)
        return Exposure(image.stamp - self._offset, partial(self._read, image, depth))

    def exposure_at_rest(self, after: float) -> Exposure:
        """Both its stamp and its arrival must say so, as either can be wrong."""
        latency = self._stamps.latency if self._stamps else None
        due = after + (ASSUMED_LATENCY if latency is None else latency)
        image = self._images.exposed_after(after, self._offset, due)
        depth = self._depth[0].exposed_after(after, self._offset, due) if self._depth else None
        exposed = min(image.stamp - self._offset, image.time)
        return Exposure(exposed, partial(self._read, image, depth))

    def _pair(self, depths: Feed) -> tuple[Arrival, Arrival]:
        image, depth = self._images.next(), depths.next()
        deadline = time.monotonic() + self._connection.timeout
        while abs(image.stamp - depth.stamp) > _SAME_STAMP:
            if time.monotonic() > deadline:
                raise NotSeen(
                    f"{depths.topic} has other stamps than the pictures; have the camera's driver "
                    "synchronise them, or scan without --on-the-fly"
                )
            if image.stamp < depth.stamp:
                image = self._images.next()
            else:
                depth = depths.next()
        return image, depth

    def _read(self, image: Arrival, depth: Arrival | None) -> tuple[Pixels, Pixels | None]:
        pixels = pixels_of(image.message)
        if (
            self._optics_of(pixels) != self.optics
            or (pixels.dtype != np.uint8) != self.sixteen_bits
        ):
            raise NotSeen("the camera's calibration or format changed during the scan; restore it")
        if depth is None or self._depth is None:
            return pixels, None
        return pixels, self._depth[1].depth(depth_of(depth.message))


class LiveCarrier:
    def __init__(self, robot: Robot, link: Link, camera: Camera, since: float) -> None:
        self._robot, self._link, self._camera, self._since = robot, link, camera, since
        self._motion: Motion | None = None

    def now(self) -> float:
        return time.time()

    def joints(self) -> Array:
        return np.array(self._robot.joints().positions)

    def start(self, way: Array, speed: float, blends: Array | None = None) -> None:
        self._link.require_no_stop(self._since)
        blends = np.zeros(len(way)) if blends is None else blends
        moves = [PointToPoint(joints=q, blend=float(b)) for q, b in zip(way, blends, strict=True)]
        self._motion = self._robot.follow_path(moves, tool="camera", speed=speed, wait=False)

    def moving(self, patience: float = 0.0) -> bool:
        going = self._motion is not None and not self._motion.wait(patience)
        self._link.require_no_stop(self._since)
        return going

    def arrive(self) -> None:
        while self.moving(_GLANCE):
            pass

    def close(self) -> None:
        """Brakes."""
        if self._motion and not self._motion.done:
            self._motion.cancel()

    def flange_at(self, time: float) -> Array:
        return self._robot.pose_at(time, frame="flange")

    def next_exposure(self) -> Exposure:
        return self._camera.next_exposure()

    def exposure_at_rest(self, after: float) -> Exposure:
        exposure = self._camera.exposure_at_rest(after)
        self._link.require_no_stop(self._since)
        return exposure
