"""A jog lasts only while the browser keeps saying that its button is down."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Hashable

from festo_driver.errors import GantryError

# From when a renewal left the browser, so that one held up on the way counts for less.
LEASE = 0.2
RENEWAL = 0.04

# Sends one command of a stream, at this share of the jog's speed.
Drive = Callable[[float], None]


class DeadMan:
    """Each renewal becomes one command, so if this process dies, the driver's timeout brakes.

    A press that has ended for any reason stays ended: the button must be pressed again.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._press: Hashable = None
        self._drive: Drive | None = None
        self._until = -math.inf
        self._renewed = self._closed = False
        self._thread = threading.Thread(target=self._run, name="jog", daemon=True)
        self._thread.start()

    def renew(self, press: Hashable, sent: float, drive: Drive) -> bool:
        """`sent` is on the monotonic clock. False if this press is over."""
        with self._changed:
            now = time.monotonic()
            if press != self._press:
                self._press, self._drive = press, drive
            elif now >= self._until:
                return False
            sent = -math.inf if math.isnan(sent) else sent
            self._until, self._renewed = min(sent, now) + LEASE, True
            self._changed.notify()
            return now < self._until

    def release(self) -> None:
        with self._changed:
            self._until = -math.inf
            self._changed.notify()

    def close(self) -> None:
        self._closed = True
        self.release()
        self._thread.join(1.0)

    def _run(self) -> None:
        driving: Drive | None = None
        while driving or not self._closed:
            wanted = self._next(driving)
            if driving and driving is not wanted:
                self._send(driving, 0.0)
            if wanted:
                self._send(wanted, 1.0)
            driving = wanted

    def _next(self, driving: Drive | None) -> Drive | None:
        """Waits for a renewal, or for the lease to end, which gives None."""
        with self._changed:
            while not self._closed:
                left = self._until - time.monotonic()
                if left > 0 and self._renewed:
                    self._renewed = False
                    return self._drive
                if driving and left <= 0:
                    break
                self._changed.wait(left if driving else None)
        return None

    @staticmethod
    def _send(drive: Drive, share: float) -> None:
        with contextlib.suppress(GantryError):  # the driver is away, as the page shows
            drive(share)
