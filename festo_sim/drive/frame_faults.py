"""Injected faults that act on single frames of one drive."""

from collections.abc import Callable

from festo_sim.clock import Clock

LATE_BY = 0.010
LAGGY_BY = 0.030


class FrameFaults:
    def __init__(self, clock: Clock, send: Callable[[int, bytes], None]) -> None:
        self.armed: set[str] = set()
        self._clock = clock
        self._send = send

    def strikes_once(self, name: str) -> bool:
        if name not in self.armed:
            return False
        self.armed.remove(name)
        return True

    def send_tpdo(self, can_id: int, data: bytes) -> None:
        if not self.armed:
            self._send(can_id, data)
            return
        if self.strikes_once("lost-frame") or "lossy" in self.armed:
            return
        if self.strikes_once("short-frame") or "garbled" in self.armed:
            data = data[: len(data) // 2]
        delay = LATE_BY * self.strikes_once("late-frame") + LAGGY_BY * ("laggy" in self.armed)
        for _ in range(1 + self.strikes_once("repeated-frame")):
            if delay:
                self._clock.call_at(self._clock.now + delay, lambda: self._send(can_id, data))
            else:
                self._send(can_id, data)
