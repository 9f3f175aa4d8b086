"""A motion that has been started."""

from collections.abc import Callable

from festo_driver.client.backend import Backend, Goal, Progress, Result
from festo_driver.errors import MotionFailed, NotConnected

CANCEL_TIME = 10.0


class Motion:
    """Made by a Robot. Ctrl-C while waiting brakes the robot before it reaches your code."""

    _goal: Goal

    def __init__(self, connection: Backend) -> None:
        self._backend = connection

    def _send(self) -> None:
        self._interruptibly(self._goal.send)

    @property
    def _result(self) -> Result | None:
        self._backend.poll()
        return self._goal.result

    @property
    def _progress(self) -> Progress:
        self._backend.poll()
        return self._goal.progress or Progress()

    @property
    def done(self) -> bool:
        """Whether it has ended, well or not."""
        return self._result is not None

    @property
    def progress(self) -> float:
        """From 0 to 1, for the motions that report it."""
        share, result = self._progress.share, self._goal.result
        return 1.0 if result and result.succeeded else share

    def wait(self, timeout: float | None = None) -> bool:
        """True once the robot has arrived, False if time runs out. Raises MotionFailed."""
        self._interruptibly(lambda: self._backend.wait_for(self._goal.has_ended, timeout))
        if (result := self._goal.result) and not result.succeeded:
            raise MotionFailed(result.message)
        return result is not None

    def cancel(self) -> None:
        """Brake, and return when the robot stands still."""
        self._goal.ask_to_cancel()
        if not self._backend.wait_for(self._goal.has_ended, CANCEL_TIME):
            raise NotConnected("the cancel was not confirmed; press the emergency stop")

    def _interruptibly(self, wait: Callable[[], object]) -> None:
        try:
            wait()
        except KeyboardInterrupt:
            self.cancel()
            raise
