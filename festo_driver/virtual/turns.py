"""Threads that take turns, so that code which blocks runs the same way every time."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import TypeVar

from festo_driver.support.threads import in_thread

Value = TypeVar("Value")


class Worker:
    """It runs only while whoever gave it the turn waits."""

    def __init__(self) -> None:
        self.finished = False
        self._is_due: Callable[[], object] = lambda: True
        self._to_worker: SimpleQueue[None] = SimpleQueue()
        self._from_worker: SimpleQueue[None] = SimpleQueue()

    def take_turn_if_due(self) -> None:
        if self._is_due():
            self._to_worker.put(None)
            self._from_worker.get()

    def wait_until(self, is_due: Callable[[], object]) -> None:
        """On the worker's own thread."""
        self._is_due = is_due
        self._from_worker.put(None)
        self._to_worker.get()

    def begin(self, work: Callable[[], Value], entered: Callable[[], None]) -> Future[Value]:
        def run() -> Value:
            self._to_worker.get()
            entered()
            return work()

        def hand_back(_: object) -> None:
            self.finished = True
            self._from_worker.put(None)

        future = in_thread(run)
        future.add_done_callback(hand_back)
        self.take_turn_if_due()
        return future


class Turns:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._workers: list[Worker] = []
        self._local = threading.local()

    @property
    def on_a_worker(self) -> bool:
        return hasattr(self._local, "worker")

    def spawn(self, work: Callable[[], Value]) -> Future[Value]:
        """Returns once the work has ended, or waits for the first time."""
        worker = Worker()
        future = worker.begin(work, lambda: setattr(self._local, "worker", worker))
        if not worker.finished:
            self._workers.append(worker)
        return future

    def wait_for(self, condition: Callable[[], object], end: float = math.inf) -> None:
        """On a worker's thread."""
        self._local.worker.wait_until(lambda: condition() or self._clock() >= end)

    def go_round(self) -> None:
        if self._workers:
            for worker in self._workers.copy():
                worker.take_turn_if_due()
            self._workers = [worker for worker in self._workers if not worker.finished]
