"""When time passes for a script whose robot is simulated."""

import contextlib
import math
import threading
import warnings
from collections.abc import Callable, Iterator

from festo_driver.errors import GantryError, NotConnected, Refused
from festo_driver.virtual.link import VirtualLink

# Simulated seconds. On the gantry somebody else may resume; here the script would only hang.
LONGEST_PAUSE = 60.0
_MOST_COMMANDS_AT_ONCE = 20
_SURELY_WALL_TIME = 1e9


class ScriptTime:
    """The part of a backend that waits. `Backend` says what each method does."""

    timeout = 10.0

    def __init__(self, link: VirtualLink) -> None:
        self._virtual, self._closed = link, False
        self._polled_at = self._streamed_at = -math.inf
        self._commands_at_once = 0
        self._local = threading.local()

    @property
    def _link(self) -> VirtualLink:
        self._require_open()
        return self._virtual

    def _require_open(self) -> None:
        if self._closed:
            raise NotConnected("this Robot is closed")

    def close(self) -> None:
        self._closed = True

    def time(self) -> float:
        return self._virtual.now()

    now = time

    @property
    def _is_waiting(self) -> bool:
        return getattr(self._local, "waiting", False)

    @contextlib.contextmanager
    def _waiting(self) -> Iterator[None]:
        """Inside, time passes anyway, and what looks at the robot adds none."""
        before, self._local.waiting = self._is_waiting, True
        try:
            yield
        finally:
            self._local.waiting = before

    def sleep(self, seconds: float) -> None:
        with self._waiting():
            self._link.sleep(seconds)

    def wait_for(self, condition: Callable[[], object], timeout: float | None) -> bool:
        with self._waiting():
            if timeout is not None:
                return bool(condition()) or self._link.wait_for(condition, timeout)
            while not condition():
                self._wait_until_paused_or_resumed(condition)
        return True

    def _wait_until_paused_or_resumed(self, condition: Callable[[], object]) -> None:
        link, paused = self._link, self._link.snapshot.paused
        patience = LONGEST_PAUSE if paused else math.inf
        if not link.wait_for(lambda: condition() or link.snapshot.paused != paused, patience):
            raise GantryError(
                f"the simulated robot has been paused for {LONGEST_PAUSE:g} s, "
                "and nothing resumes it; call `resume()` before you wait"
            )

    def poll(self) -> None:
        """A second look at the same moment lets a cycle pass, so that a polling loop ends."""
        if self._closed or self._is_waiting:
            return
        if self._polled_at == self.now():
            self._next_cycle()
        self._polled_at = self.now()

    def _next_cycle(self) -> None:
        before = self.now()
        self.wait_for(lambda: self.now() > before, math.inf)

    def _warn_if_time_stands_still(self) -> None:
        """For each command of a stream."""
        same_moment, self._streamed_at = self._streamed_at == self.now(), self.now()
        self._commands_at_once = self._commands_at_once + 1 if same_moment else 0
        if self._commands_at_once == _MOST_COMMANDS_AT_ONCE:
            advice = "no time passes for a simulated robot in time.sleep(); use robot.sleep()"
            warnings.warn(advice, stacklevel=5)


def require_simulated(time: float) -> None:
    if time > _SURELY_WALL_TIME:
        raise Refused("a simulated robot has a clock of its own; take the time from robot.time()")
