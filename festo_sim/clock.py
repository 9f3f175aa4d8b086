"""Simulated time: one-shot timers, and the controller tick that runs only while it is needed."""

import heapq
import itertools
import math
from collections.abc import Callable

TICK = 0.001
NEVER = math.inf


class Clock:
    def __init__(self) -> None:
        self.now = 0.0
        self.last_tick = 0.0
        self.next_tick = NEVER
        self.timers: list[tuple[float, int, Callable[[], None]]] = [(NEVER, 0, lambda: None)]
        self._order = itertools.count(1)

    def call_at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self.timers, (max(time, self.now), next(self._order), action))

    def start_ticking(self) -> None:
        if self.next_tick == NEVER:
            ticks = math.floor(self.now / TICK + 1e-6)
            self.last_tick = ticks * TICK
            self.next_tick = (ticks + 1) * TICK


class Timer:
    """A deadline that can be moved or cancelled. Moving it later costs no heap operation."""

    def __init__(self, clock: Clock, action: Callable[[], None]) -> None:
        self._clock = clock
        self._action = action
        self._deadline = NEVER
        self._next_check = NEVER

    @property
    def running(self) -> bool:
        return self._deadline != NEVER

    def start(self, delay: float) -> None:
        self._deadline = self._clock.now + delay
        self._schedule()

    def cancel(self) -> None:
        self._deadline = NEVER

    def _schedule(self) -> None:
        if self._deadline < self._next_check:
            self._next_check = self._deadline
            self._clock.call_at(self._deadline, self._check)

    def _check(self) -> None:
        if self._clock.now < self._next_check:
            return
        self._next_check = NEVER
        if self._clock.now < self._deadline:
            self._schedule()
        else:
            self._deadline = NEVER
            self._action()
