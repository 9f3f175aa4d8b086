"""Measuring with the camera from a script, while the robot stands still."""

import time
from typing import Self

from festo_driver.client.connection import Connection
from festo_driver.conversions import NEWEST, seconds_of
from festo_driver.vision.images import IMAGE_TOPIC, INFO_TOPIC, sighting_in
from festo_driver.vision.marker import Marker, NotSeen, Sighting

# isort: split
from sensor_msgs.msg import CameraInfo, Image

_MOST_MISSES = 5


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
        info = latest(CameraInfo, self._info_topic, NEWEST, float("inf"))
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
