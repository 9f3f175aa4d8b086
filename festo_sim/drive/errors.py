"""The drive's errors: which are active, their history and their emergency messages."""

import struct
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from festo_sim.drive import objects as od
from festo_sim.drive.dictionary import Dictionary


class Error(NamedTuple):
    """A critical error blocks the output stage at once; the others brake first."""

    number: str
    code: int
    register: int = 0
    critical: bool = False


UNDERVOLTAGE = Error("02-0", 0x3220, 0x04, critical=True)
MOTOR_TOO_HOT = Error("03-0", 0x4310, 0x08)
HOMING_WRONG_LIMIT_SWITCH = Error("11-4", 0x8A84)
NODE_GUARDING = Error("12-4", 0x8130, 0x10)
RPDO_TOO_SHORT = Error("12-5", 0x8181, 0x10)
FOLLOWING_ERROR = Error("17-0", 0x8611, critical=True)
NO_SYNC_LOCK = Error("34-0", 0x8780)
SYNC_LOCK_LOST = Error("34-1", 0x8781)
SOFTWARE_LIMIT = Error("40-0", 0x8612)
NEGATIVE_LIMIT_SWITCH = Error("43-0", 0x8081)
POSITIVE_LIMIT_SWITCH = Error("43-1", 0x8082)


class Errors:
    def __init__(self, dictionary: Dictionary, send_emergency: Callable[[bytes], None]) -> None:
        self.active: list[Error] = []
        # Errors whose cause is still there: neither a fault reset nor a reboot removes them.
        self.causes: list[Error] = []
        self.warning = False
        self._history: list[int] = []
        self._send = send_emergency
        dictionary.sources[od.ERROR_REGISTER] = self._register
        dictionary.sources[od.ERROR_COUNT] = lambda: len(self._history)
        dictionary.actions[od.ERROR_COUNT] = lambda _: self._history.clear()
        for age in range(od.HISTORY_LENGTH):
            dictionary.sources[od.ERROR_COUNT + 1 + age] = partial(self._past_code, age)

    def add(self, error: Error) -> None:
        if error not in self.active:
            self.active.append(error)
            self._record(error)

    def warn(self, error: Error) -> None:
        self.warning = True
        self._record(error)

    def acknowledge(self) -> None:
        self.warning = False
        self.active = [error for error in self.active if error in self.causes]
        self._announce(min(self.active).code if self.active else 0)

    def forget(self) -> None:
        self.active, self.warning = [], False
        self._history.clear()

    def _record(self, error: Error) -> None:
        self._history = [error.code, *self._history][: od.HISTORY_LENGTH]
        self._announce(error.code)

    def _announce(self, code: int) -> None:
        self._send(struct.pack("<HB5x", code, self._register()))

    def _register(self) -> int:
        register = 0
        for error in self.active:
            register |= error.register | 1
        return register

    def _past_code(self, age: int) -> int:
        return self._history[age] if age < len(self._history) else 0
