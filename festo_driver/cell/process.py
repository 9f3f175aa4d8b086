"""How each process of the stack starts and ends: `python -m festo_driver.cell.process MODULE`."""

import ctypes
import importlib
import os
import signal
import sys

from festo_driver.cell.stack import EXIT_REFUSED, Stack
from festo_driver.errors import GantryError

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PR_SET_PDEATHSIG = 1


class StopRequest:
    """Turns signals into a flag, so that not even a second Ctrl-C cuts braking short."""

    def __init__(self) -> None:
        self.requested = False
        for number in STOP_SIGNALS:
            signal.signal(number, self._request)

    def _request(self, *_: object) -> None:
        self.requested = True


def end_with(parent: int) -> None:
    """Have Linux send SIGTERM when the launcher dies, even if it is killed outright."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    if os.getppid() != parent:
        signal.raise_signal(signal.SIGTERM)


def main() -> None:
    stop = StopRequest()  # before the slow imports, so that an early Ctrl-C is a clean one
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
