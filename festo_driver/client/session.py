"""What all parts of a Robot share: the backend, its clock, and the motions that it answers for."""

import atexit
import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from festo_driver.client.arguments import numbers, seconds_of
from festo_driver.client.backend import Backend, Goal
from festo_driver.client.interrupts import INTERRUPTS
from festo_driver.client.motion import Motion
from festo_driver.errors import Refused

if TYPE_CHECKING:
    from builtin_interfaces.msg import Time
    from rclpy.time import Time as RosTime

    from festo_driver.client.connection import Connection

Started = TypeVar("Started", bound=Motion)


class Session:
    def __init__(
        self, namespace: str = "", timeout: float = 10.0, *, stop_if_lost: bool = True
    ) -> None:
        from festo_driver.client.over_ros import OverRos  # late, since a simulated one has no ROS

        backend = OverRos(namespace, timeout, stop_if_lost)
        self._ros: Connection | None = backend.connection
        self._attach(backend)

    def _attach(self, backend: Backend) -> None:
        self._backend = backend
        self._motions: list[Motion] = []
        self._before_motion: Callable[[], None] = lambda: None
        atexit.register(self.close)
        INTERRUPTS.listeners.add(self._interrupt)
        INTERRUPTS.arm()

    @property
    def _connection(self) -> "Connection":
        if self._ros is None:
            raise Refused("this needs ROS; start `festo up --sim`, and use `Robot()`")
        return self._ros

    def close(self) -> None:
        """Brake the motions that it has started, and disconnect."""
        atexit.unregister(self.close)
        try:
            while self._motions:
                self._motions.pop().cancel()
        finally:
            INTERRUPTS.listeners.discard(self._interrupt)
            self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def time(self) -> float:
        """The time that stamps are in: `time.time()`, or a simulated robot's own."""
        return self._backend.time()

    def sleep(self, seconds: float) -> None:
        """`time.sleep`, which on a simulated robot lets its own time pass."""
        (seconds,) = numbers([seconds])
        if not 0 <= seconds < math.inf:
            raise Refused(f"cannot sleep for {seconds:g} s")
        self._backend.sleep(seconds)

    def pose_at(
        self, stamp: "Time | RosTime | float", frame: str = "tool0", relative_to: str = "base_link"
    ) -> NDArray[np.float64]:
        """The measured 4 x 4 pose of any TF frame at a time within the last minute.

        `stamp` is a message's, or in seconds as `time()` gives them.
        """
        if not (time := seconds_of(stamp)):  # the service would take it for now
            raise Refused("the stamp is zero; have the publisher stamp its messages")
        return self._backend.pose_at(time, str(frame) or "tool0", str(relative_to))

    @contextlib.contextmanager
    def _as_one_task(self) -> Iterator[None]:
        """A stop between two of its moves ends it too."""
        before = self._before_motion
        try:
            with self._backend.watch_for_stops() as self._before_motion:
                yield
        finally:
            self._before_motion = before

    def _interrupt(self) -> None:
        for motion in self._motions.copy():
            with contextlib.suppress(Exception):  # closing at this moment, which cancels too
                motion._goal.ask_to_cancel()

    def _begin(self, kind: type[Started], goal: Goal, wait: bool) -> Started:
        self._before_motion()
        INTERRUPTS.arm()
        for ended in [each for each in self._motions if each._goal.result]:
            with contextlib.suppress(ValueError):  # another thread was quicker
                self._motions.remove(ended)
        motion = kind(self._backend)
        motion._goal = goal
        self._motions.append(motion)
        motion._send()
        if wait:
            motion.wait()
        return motion
