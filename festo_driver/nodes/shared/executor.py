"""An executor that is cheap to wake. rclpy builds its wait set anew each time, in Python."""

import time
from collections.abc import Iterable
from typing import Any

from rclpy.event_handler import EventHandler
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

_GLANCE = 1.0


class LeanExecutor(SingleThreadedExecutor):
    def __init__(self) -> None:
        super().__init__()
        self._due: dict[Any, float] = {}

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
