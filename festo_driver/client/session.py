"""What all parts of a Robot share: the connection, and the motions that it answers for."""

import atexit
import contextlib
import time
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, Self, TypeVar

import numpy as np
from builtin_interfaces.msg import Time
from festo_gantry.srv import PoseAt
from numpy.typing import NDArray
from rclpy.time import Time as RosTime

from festo_driver.cell.stack import Stack
from festo_driver.client.connection import Connection
from festo_driver.client.interrupts import INTERRUPTS
from festo_driver.client.motion import Motion
from festo_driver.errors import NotConnected, Refused
from festo_driver.messages.conversions import matrix_of, time_message

Started = TypeVar("Started", bound=Motion)


class Session:
    def __init__(
        self, namespace: str = "", timeout: float = 10.0, *, stop_if_lost: bool = True
    ) -> None:
        self._connection = Connection(namespace, timeout, leased=stop_if_lost)
        self._motions: list[Motion] = []
        self._before_motion: Callable[[], None] = lambda: None
        self._connection.on_shutdown = self._interrupt
        self._connection.on_reopened = self._cancel_again
        atexit.register(self.close)
        INTERRUPTS.listeners.add(self._interrupt)
        INTERRUPTS.arm()

    def close(self) -> None:
        atexit.unregister(self.close)
        try:
            while self._motions:
                self._motions.pop().cancel()
        finally:
            INTERRUPTS.listeners.discard(self._interrupt)
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def pose_at(
        self, stamp: Time | RosTime | float, frame: str = "tool0", relative_to: str = "base_link"
    ) -> NDArray[np.float64]:
        """The measured 4 x 4 pose of any TF frame at a time within the last minute.

        `stamp` is a message's, or seconds since the epoch.
        """
        fields = {"stamp": _stamp(stamp), "frame": str(frame), "relative_to": str(relative_to)}
        return matrix_of(self._request(PoseAt, "kinematics/pose_at", **fields).pose)

    @contextlib.contextmanager
    def _as_one_task(self) -> Iterator[None]:
        """A stop between two of its moves ends it too. Only the driver's computer can tell."""
        # Late, since `festo stop` imports this module and must be quick.
        from festo_driver.cycle.link import Link, is_claimed
        from festo_driver.cycle.messages import WATCHING, Hello
        from festo_driver.cycle.running_config import CONNECT_TIME

        name = Stack(namespace=self._connection.node.get_namespace()).link_name
        if not is_claimed(name):
            yield
            return
        before, began = self._before_motion, time.monotonic()
        with Link(name, Hello("task", WATCHING)) as link:

            def require_no_stop() -> None:
                now = time.monotonic()
                link.wait_for(lambda: link.snapshot and link.snapshot.time > now, CONNECT_TIME)
                link.require_no_stop(began)

            self._before_motion = require_no_stop
            try:
                yield
            finally:
                self._before_motion = before

    def _interrupt(self) -> None:
        for motion in self._motions.copy():
            with contextlib.suppress(Exception):  # closing at this moment, which cancels too
                motion._ask_to_cancel()

    def _cancel_again(self) -> None:
        for motion in self._motions.copy():
            with contextlib.suppress(NotConnected):  # whoever waits for the motion is told
                motion._cancel_again()

    def _request(self, kind: Any, name: str, /, **fields: Any) -> Any:
        """Call a service that answers with `success` and `message`."""
        response = self._connection.call(kind, name, kind.Request(**fields))
        if not response.success:
            raise Refused(response.message)
        return response

    def _start(self, kind: Any, name: str, goal: Any, wait: bool) -> Motion:
        return self._begin(Motion(self._connection), kind, name, goal, wait)

    def _begin(self, motion: Started, kind: Any, name: str, goal: Any, wait: bool) -> Started:
        self._before_motion()
        INTERRUPTS.arm()
        self._connection.action(kind, name)  # so that nothing is kept if it is missing
        for ended in [each for each in self._motions if each.done]:
            with contextlib.suppress(ValueError):  # another thread was quicker
                self._motions.remove(ended)
        self._motions.append(motion)
        motion._send(kind, name, goal)
        if wait:
            motion.wait()
        return motion


def _stamp(given: Time | RosTime | float) -> Time:
    stamp = given.to_msg() if isinstance(given, RosTime) else given
    if isinstance(stamp, Real) and 0 <= float(stamp) < 2**31 - 1:
        stamp = time_message(float(stamp))
    if not isinstance(stamp, Time):
        raise Refused(f"a stamp is a message's, or seconds since the epoch, not {given!r:.60}")
    if not (stamp.sec or stamp.nanosec):  # the service would take it for now
        raise Refused("the stamp is zero; have the publisher stamp its messages")
    return stamp
