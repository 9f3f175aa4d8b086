"""How each process of the stack starts and ends: `python -m festo_driver.cell.process MODULE`."""

import ctypes
import importlib
import os
import signal
import sys

from festo_driver.cell.stack import EXIT_REFUSED, Stack
from festo_driver.errors import GantryError

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
CTRL_Z = "stopped by Ctrl-Z, which does not suspend the driver; Ctrl-C ends it"
_PR_SET_PDEATHSIG = 1


class StopRequest:
    """Turns signals into a flag, so that not even a second Ctrl-C cuts braking short."""

    def __init__(self) -> None:
        self.requested = self._ctrl_z = False
        for number in STOP_SIGNALS:
            signal.signal(number, self._request)

    def _request(self, *_: object) -> None:
        self.requested = True

    def catch_ctrl_z(self) -> None:
        """A frozen driver would leave the braking to the drives' watchdog."""
        signal.signal(signal.SIGTSTP, self._note_ctrl_z)

    def _note_ctrl_z(self, *_: object) -> None:
        self._ctrl_z = True

    def take_ctrl_z(self) -> bool:
        """Whether it was pressed since the last call."""
        if pressed := self._ctrl_z:
            self._ctrl_z = False
        return pressed


def end_with(parent: int) -> None:
    """Have Linux send SIGTERM when the launcher dies, even if it is killed outright."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    if os.getppid() != parent:
        signal.raise_signal(signal.SIGTERM)


def main() -> None:
    stop = StopRequest()  # before the slow imports, so that an early Ctrl-C is a clean one
    stop.catch_ctrl_z()
    try:
        stack, parent = Stack.from_arguments(sys.argv[2:])
        if parent:
            end_with(parent)
        importlib.import_module(f"festo_driver.{sys.argv[1]}").main(stack, stop)
    except GantryError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_REFUSED)


if __name__ == "__main__":
    main()
