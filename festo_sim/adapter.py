"""What a USB adapter does to the frames on their way from the wire to the PC."""

import math
from collections.abc import Callable

from festo_sim.clock import Clock

Listener = Callable[[int, bytes], None]


class Adapter:
    """It keeps their order, and stamps them on delivery. Both times may change while it runs."""

    def __init__(self, clock: Clock, delay: float = 0.0, batch: float = 0.0) -> None:
        self.delay, self.batch = delay, batch
        self._clock = clock
        self._busy_until = -math.inf

    def passing_to(self, hear: Listener) -> Listener:
        def take(can_id: int, data: bytes) -> None:
            now = self._clock.now
            if not (self.delay or self.batch or now <= self._busy_until):
                hear(can_id, data)
                return
            due = now + self.delay
            if self.batch:
                due = math.ceil(due / self.batch) * self.batch
            self._busy_until = max(due, self._busy_until)
            self._clock.call_at(self._busy_until, lambda: hear(can_id, data))

        return take
