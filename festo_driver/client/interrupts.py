"""Hears Ctrl-C without owning the signal's handler.

A handler would not last: a notebook sets its own for each cell, and rclpy.init() takes it too.
Python's wake-up descriptor is told of the signal under all of them, even while the main thread is
busy in a library.
"""

import contextlib
import os
import signal
import threading
from collections.abc import Callable


class _Interrupts:
    def __init__(self) -> None:
        self.listeners: set[Callable[[], None]] = set()
        self._ours = self._theirs = -1

    def arm(self) -> None:
        """Only the main thread can. An event loop may have taken the descriptor since last time."""
        if threading.current_thread() is not threading.main_thread():
            return
        if self._ours < 0:
            reader, self._ours = os.pipe()
            os.set_blocking(self._ours, False)
            threading.Thread(target=self._listen, args=[reader], name="Ctrl-C", daemon=True).start()
        if (before := signal.set_wakeup_fd(self._ours)) != self._ours:
            self._theirs = before

    def _listen(self, reader: int) -> None:
        while numbers := os.read(reader, 64):
            if self._theirs >= 0:
                with contextlib.suppress(OSError):
                    os.write(self._theirs, numbers)
            if signal.SIGINT in numbers:
                self._tell_all()

    def _tell_all(self) -> None:
        """Apart, or the thread would keep the last listener, and its Robot, for ever."""
        for listener in self.listeners.copy():
            listener()


INTERRUPTS = _Interrupts()
