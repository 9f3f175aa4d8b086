"""An executor that is cheap to wake. rclpy builds its wait set anew each time, in Python."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.event_handler import EventHandler
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

_GLANCE = 1.0


class LeanExecutor(SingleThreadedExecutor):
    """Any thread may call on it at any time. rclpy's raises during and after its shutdown."""

    def __init__(self) -> None:
        self._ending, self._ended = threading.RLock(), False
        super().__init__()
        self._due: dict[Any, float] = {}

    def create_task(self, callback: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        with self._ending:
            return None if self._ended else super().create_task(callback, *args, **kwargs)

    def wake(self) -> None:
        with self._ending:
            if not self._ended:
                super().wake()

    def shutdown(self, timeout_sec: float | None = None) -> bool:
        with self._ending:
            self._ended = True
        return bool(super().shutdown(timeout_sec))

    def neglect_warnings(self, nodes: Iterable[Node]) -> None:
        """Each topic has handlers that warn of an incompatible peer. They are most of the wait set,
        and an event stays until it is taken, so one look a second will do."""
        handlers = [w for node in nodes for w in node.waitables if isinstance(w, EventHandler)]
        self._due = dict.fromkeys(handlers, 0.0)

    def can_execute(self, entity: Any) -> bool:
        if (due := self._due.get(entity)) is not None:
            if (now := time.monotonic()) < due:
                return False
            self._due[entity] = now + _GLANCE
        return bool(super().can_execute(entity))
