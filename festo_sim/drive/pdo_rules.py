"""What a CMMP refuses when its PDOs are configured."""

from collections.abc import Callable

from festo_sim.drive import aborts
from festo_sim.drive import objects as od
from festo_sim.drive.aborts import Abort
from festo_sim.drive.dictionary import Dictionary

_FLAGS = od.PDO_DISABLED | od.PDO_NO_RTR
_MAPPING_OFFSET = od.RPDO_MAPPING - od.RPDO_PARAMETERS


def install_pdo_rules(dictionary: Dictionary, is_operational: Callable[[], bool]) -> None:
    for number in range(od.PDO_COUNT):
        for first in (od.RPDO_PARAMETERS, od.TPDO_PARAMETERS):
            _Rules(dictionary, first + (number << 8), is_operational).install()


class _Rules:
    def __init__(
        self, dictionary: Dictionary, parameters: int, is_operational: Callable[[], bool]
    ) -> None:
        self._dictionary = dictionary
        self._parameters = parameters
        self._mapping = parameters + _MAPPING_OFFSET
        self._transmits = parameters >= od.TPDO_PARAMETERS
        self._is_operational = is_operational

    def install(self) -> None:
        checks = self._dictionary.checks
        self._dictionary.actions[self._parameters + 1] = self._write_cob_id
        checks[self._parameters + 2] = checks[self._parameters + 3] = self._check_unlocked
        checks[self._mapping] = self._check_count
        for sub in range(1, od.PDO_ENTRIES + 1):
            checks[self._mapping + sub] = self._check_entry

    def _write_cob_id(self, new: int) -> None:
        old = self._dictionary.integer(self._parameters + 1)
        can_id = new & ~_FLAGS
        if self._is_operational():
            raise Abort(aborts.WRONG_STATE)
        if not 0x181 <= can_id <= (0x1FF if self._parameters == od.TPDO_PARAMETERS else 0x57F):
            raise Abort(aborts.OUT_OF_RANGE)
        if can_id != old & ~_FLAGS and not old & new & od.PDO_DISABLED:
            raise Abort(aborts.WRONG_STATE)
        self._dictionary.values[self._parameters + 1] = new | od.PDO_NO_RTR

    def _check_unlocked(self, _: int) -> None:
        enabled = not self._dictionary.integer(self._parameters + 1) & od.PDO_DISABLED
        if self._is_operational() or (self._transmits and enabled):
            raise Abort(aborts.WRONG_STATE)

    def _check_entry(self, word: int) -> None:
        self._check_unlocked(word)
        if self._dictionary.integer(self._mapping):
            raise Abort(aborts.WRONG_STATE)
        if word:
            self._check_mappable(word)

    def _check_mappable(self, word: int) -> None:
        key, bits = word >> 8, word & 0xFF
        entry = od.ENTRIES.get(key)
        if not self._dictionary.has(key):
            raise Abort(aborts.NO_OBJECT)
        if entry is None or not entry.mappable or bits != 8 * entry.kind.size:
            raise Abort(aborts.NOT_MAPPABLE)
        if entry.access == "ro" and not self._transmits:
            raise Abort(aborts.NOT_MAPPABLE)

    def _check_count(self, count: int) -> None:
        self._check_unlocked(count)
        if count > od.PDO_ENTRIES:
            raise Abort(aborts.PDO_TOO_LONG)
        words = [self._dictionary.integer(self._mapping + sub) for sub in range(1, count + 1)]
        for word in words:
            self._check_mappable(word)
        if sum(word & 0xFF for word in words) > 64:
            raise Abort(aborts.PDO_TOO_LONG)
