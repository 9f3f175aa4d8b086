"""The camera, as a script sees it."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from festo_driver.calibration import stamps
from festo_driver.cell.calibration_file import stamp_offset_of
from festo_driver.client import PointToPoint, Robot
from festo_driver.client.connection import Connection
from festo_driver.config import RobotConfig
from festo_driver.cycle.running_config import config_in_use
from festo_driver.errors import MotionFailed, NotConnected, NotSeen, Refused
from festo_driver.vision.feed import Arrival, Feed, joint_track, require_topics
from festo_driver.vision.images import IMAGE_TOPIC, INFO_TOPIC, sighting_in
from festo_driver.vision.lens import is_rectified
from festo_driver.vision.marker import Marker, Sighting
from festo_driver.vision.servo import Request

# isort: split
from festo_gantry.action import VisualServo
from festo_gantry.srv import TeachView

_MOST_MISSES = 5
# Faster, few images would be taken in motion, and a real camera's would be blurred.
_MOST_SHAKING_SPEED = 0.1
_LAST_IMAGES = 0.5  # seconds for those that are still on their way
# Longer than the node can go without feedback or a result.
_SILENCE = 10.0


class Eye:
    """`with Eye() as eye: eye.look(Marker(size=0.1)).pose` is the marker's pose in the camera.

    Whether the images are `rectified` is taken from their topic's name, unless it is given.
    `stamp_offset` is their stamp less their time of exposure, and by default the calibrated one.
    """

    def __init__(
        self,
        namespace: str = "",
        timeout: float = 10.0,
        image_topic: str = IMAGE_TOPIC,
        info_topic: str = INFO_TOPIC,
        *,
        rectified: bool | None = None,
        stamp_offset: float | None = None,
    ) -> None:
        require_topics(image_topic, info_topic)
        self._connection = Connection(namespace, timeout)
        self._namespace, self._image_topic, self._info_topic = namespace, image_topic, info_topic
        self._rectified = is_rectified(image_topic) if rectified is None else rectified
        self._stamp_offset = stamp_offset
        self._feeds: dict[bool, Feed] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def _feed(self, topic: str, images: bool) -> Feed:
        if not ((feed := self._feeds.get(images)) and feed.is_open):
            feed = self._feeds[images] = Feed(self._connection, topic, images)
        return feed

    @property
    def _info(self) -> Feed:
        return self._feed(self._info_topic, images=False)

    @property
    def _images(self) -> Feed:
        return self._feed(self._image_topic, images=True)

    @cached_property
    def _config(self) -> RobotConfig:
        return config_in_use(None, self._connection.status().simulated, self._namespace)

    def _sighting(self, arrival: Arrival, marker: Marker) -> Sighting:
        return sighting_in(arrival.message, self._info.newest().message, marker, self._rectified)

    def look(self, marker: Marker, frames: int = 5) -> Sighting:
        """The mean of that many images, all taken after this call. Raises NotSeen."""
        self._info.newest()
        if (offset := self._stamp_offset) is None:
            offset = stamp_offset_of(self._config)
        sightings: list[Sighting] = []
        newest, misses = time.time(), 0
        while len(sightings) < frames:
            arrival = self._images.exposed_after(newest, offset)
            newest = min(arrival.stamp - offset, arrival.time)
            try:
                sightings.append(self._sighting(arrival, marker))
            except NotSeen:
                if (misses := misses + 1) > _MOST_MISSES:
                    raise
        return Sighting.mean(marker, sightings)

    def measure_stamps(self, robot: Robot, marker: Marker, speed: float = 0.3) -> stamps.StampFit:
        """Moves X by 15 mm each way before a resting marker. This Eye then uses the result.

        Raises NotSeen if they cannot be measured.
        """
        self._sighting(self._images.next(after=time.time()), marker)
        rows: list[tuple[float, ...]] = []

        def watch(until: Callable[[], bool]) -> None:
            while not until():
                arrival = self._images.next()
                with contextlib.suppress(NotSeen):
                    place = self._sighting(arrival, marker).pose[:3, 3]
                    rows.append((arrival.stamp, arrival.time, *place))

        steps = np.outer(np.diff((0, *stamps.SHAKE)), np.eye(6)[0])
        shake = [PointToPoint(joints=step, relative=True) for step in steps]
        try:
            robot.plan(shake)
        except Refused as refusal:
            raise NotSeen(f"X needs 15 mm of room each way: {refusal}") from None
        with joint_track(self._connection, "joint_x") as track:
            motion = robot.follow_path(shake, speed=min(speed, _MOST_SHAKING_SPEED), wait=False)
            try:
                watch(lambda: motion.wait(0))
            finally:
                motion.cancel()
            ended = time.monotonic()
            watch(lambda: time.monotonic() > ended + _LAST_IMAGES)
        seen, (times, travel) = np.reshape(rows, (-1, 5)), np.transpose(track)
        found = stamps.fit(times, travel, seen[:, 0], seen[:, 1], seen[:, 2:])
        self._stamp_offset = found.offset
        return found

    def teach(self, name: str, marker: Marker, overwrite: bool = False) -> str:
        """Has the vision node store the present view."""
        request = TeachView.Request(
            name=name,
            marker_size=marker.size,
            marker_id=marker.id,
            dictionary=marker.dictionary,
            overwrite=overwrite,
        )
        with _needing_the_node():
            response = self._connection.call(TeachView, "vision/teach", request)
        if not response.success:
            raise Refused(response.message)
        return str(response.message)

    def servo(
        self,
        view: str = "default",
        on_error: Callable[[float, float], None] = lambda distance, angle: None,
        **request: Any,
    ) -> str:
        """Has the vision node steer to a view; `request` takes the other fields of its goal.

        `on_error` is called for each image, on another thread. Ctrl-C brakes the robot.
        """
        wait_for, heard = self._connection.wait_for, [time.monotonic()]
        fields = dataclasses.asdict(Request(**request))
        numbers = {key: float(value) for key, value in fields.items() if type(value) is int}
        goal = VisualServo.Goal(view=view, **(fields | numbers))
        with _needing_the_node():
            client = self._connection.action(VisualServo, "vision/servo")

        def hear(message: Any) -> None:
            heard[0] = time.monotonic()
            on_error(message.feedback.distance, message.feedback.angle)

        def outcome(future: Any) -> Any:
            heard[0] = time.monotonic()
            wait_for(lambda: future.done() or time.monotonic() - heard[0] > _SILENCE, None)
            if not future.done():
                raise NotConnected("the vision node has gone silent; the robot brakes without it")
            return future.result()

        answer = client.send_goal_async(goal, hear, self._connection.new_goal_id())
        try:
            result = outcome(outcome(answer).get_result_async()).result
        except KeyboardInterrupt:
            outcome(answer).cancel_goal_async()
            outcome(outcome(answer).get_result_async())
            raise
        if not result.success:
            raise MotionFailed(result.message)
        return str(result.message)


@contextlib.contextmanager
def _needing_the_node() -> Iterator[None]:
    try:
        yield
    except NotConnected:
        raise NotConnected("the vision node does not answer; run `festo vision serve`") from None
