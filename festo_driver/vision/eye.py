"""The camera, as a script sees it."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

from festo_driver.client.connection import Connection
from festo_driver.errors import MotionFailed, NotConnected, NotSeen, Refused
from festo_driver.messages.conversions import NEWEST, seconds_of
from festo_driver.vision.images import IMAGE_TOPIC, INFO_TOPIC, sighting_in
from festo_driver.vision.marker import Marker, Sighting
from festo_driver.vision.servo import Request

# isort: split
from festo_gantry.action import VisualServo
from festo_gantry.srv import TeachView
from sensor_msgs.msg import CameraInfo, Image

_MOST_MISSES = 5
# Longer than the node can go without feedback or a result.
_SILENCE = 10.0


class Eye:
    """`with Eye() as eye: eye.look(Marker(size=0.1)).pose` is the marker's pose in the camera."""

    def __init__(
        self,
        namespace: str = "",
        timeout: float = 10.0,
        image_topic: str = IMAGE_TOPIC,
        info_topic: str = INFO_TOPIC,
    ) -> None:
        self._connection = Connection(namespace, timeout)
        self._image_topic, self._info_topic = image_topic, info_topic

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def look(self, marker: Marker, frames: int = 5) -> Sighting:
        """The mean of that many images, all taken after this call. Raises NotSeen."""
        latest, timeout = self._connection.latest, self._connection.timeout
        try:
            info = latest(CameraInfo, self._info_topic, NEWEST, float("inf"))
        except NotConnected:
            raise NotConnected(
                f"no {self._info_topic} within {timeout:g} s; start the camera's driver, "
                "or `festo sim camera`"
            ) from None
        sightings: list[Sighting] = []
        newest, misses = time.time(), 0
        while len(sightings) < frames:
            deadline = time.monotonic() + timeout
            image = latest(Image, self._image_topic, NEWEST, 0.0)
            while seconds_of(image.header.stamp) <= newest:
                if time.monotonic() > deadline:
                    raise NotSeen(f"the stamps on {self._image_topic} are old; check the clocks")
                image = latest(Image, self._image_topic, NEWEST, 0.0)
            newest = seconds_of(image.header.stamp)
            try:
                sightings.append(sighting_in(image, info, marker))
            except NotSeen:
                if (misses := misses + 1) > _MOST_MISSES:
                    raise
        return Sighting.mean(marker, sightings)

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
