"""The slow lock of the drive's loops to SYNC, which interpolated position mode needs."""

from collections.abc import Callable

from festo_sim.clock import NEVER, Clock, Timer
from festo_sim.drive import errors
from festo_sim.drive.errors import Error
from festo_sim.settings import JointSettings


class SyncLock:
    def __init__(
        self,
        settings: JointSettings,
        clock: Clock,
        on_locked: Callable[[], None],
        on_failure: Callable[[Error], None],
    ) -> None:
        self.interval = settings.interpolation_period
        self.wanted = False
        self.locked = False
        self._settings = settings
        self._clock = clock
        self._on_locked = on_locked
        self._on_failure = on_failure
        self._last_sync = -NEVER
        self._good = 0
        self._misses = 0
        self._deadline = Timer(clock, self._give_up)

    def restart(self, *, wanted: bool) -> None:
        self.wanted, self.locked = wanted, False
        self._last_sync, self._good, self._misses = -NEVER, 0, 0
        if wanted:
            self._deadline.start(self._settings.sync_lock_timeout)
        else:
            self._deadline.cancel()

    def on_sync(self) -> None:
        settings, now = self._settings, self._clock.now
        deviation = abs(now - self._last_sync - self.interval)
        self._last_sync = now
        # A steady period that is a millisecond off must not pass as jitter.
        on_time = deviation < settings.sync_jitter_tolerance - 1e-9
        self._good += on_time
        self._misses = 0 if on_time else self._misses + 1
        if self._misses > settings.sync_misses_tolerated:
            self._good = 0
            if self.locked:
                self._give_up()
        elif self._good >= settings.sync_lock_count:
            patience = (settings.sync_misses_tolerated + 1) * self.interval
            self._deadline.start(patience + settings.sync_jitter_tolerance)
            if not self.locked:
                self.locked = True
                self._on_locked()

    def _give_up(self) -> None:
        error = errors.SYNC_LOCK_LOST if self.locked else errors.NO_SYNC_LOCK
        self.restart(wanted=True)
        self._on_failure(error)
