"""PDOs at work. They are built on entering Operational, where their set-up cannot change."""

import struct
from collections.abc import Callable

from festo_sim.clock import TICK, Clock, Timer
from festo_sim.drive import objects as od
from festo_sim.drive.aborts import Abort
from festo_sim.drive.dictionary import Dictionary

_INHIBIT_UNIT = 1e-4
_FORMATS = {od.U8: "B", od.U16: "H", od.U32: "I", od.I8: "b", od.I16: "h", od.I32: "i"}


class _Pdo:
    def __init__(self, dictionary: Dictionary, parameters: int, mapping: int) -> None:
        cob_id = dictionary.integer(parameters + 1)
        subs = range(1, dictionary.integer(mapping) + 1)
        self.can_id = cob_id & 0x7FF
        self._keys = [dictionary.integer(mapping + sub) >> 8 for sub in subs]
        self._type = dictionary.integer(parameters + 2)
        self._syncs = 0
        self.enabled = bool(self._keys) and not cob_id & od.PDO_DISABLED
        self.synchronous = self._type < od.CYCLIC

    def _is_due_at_sync(self) -> bool:
        self._syncs += 1
        if self._syncs < self._type:
            return False
        self._syncs = 0
        return True


class ReceivePdo(_Pdo):
    def __init__(self, dictionary: Dictionary, number: int) -> None:
        step = number << 8
        super().__init__(dictionary, od.RPDO_PARAMETERS + step, od.RPDO_MAPPING + step)
        self._write = dictionary.write
        formats = "".join(_FORMATS[od.ENTRIES[key].kind] for key in self._keys)
        self._layout = struct.Struct("<" + formats)
        self.length = self._layout.size
        # The controlword goes last, so that it acts on the targets that came with it.
        self._fields = sorted(enumerate(self._keys), key=lambda field: field[1] == od.CONTROLWORD)
        self._waiting: bytes | None = None

    def receive(self, data: bytes) -> None:
        if self.synchronous:
            self._waiting = data
        else:
            self._apply(data)

    def on_sync(self) -> None:
        if self._is_due_at_sync() and self._waiting is not None:
            data, self._waiting = self._waiting, None
            self._apply(data)

    def _apply(self, data: bytes) -> None:
        values = self._layout.unpack_from(data)
        for place, key in self._fields:
            try:
                self._write(key, values[place])
            except Abort:
                # A PDO has no reply in which to refuse a value.
                continue


class TransmitPdo(_Pdo):
    def __init__(
        self, dictionary: Dictionary, number: int, clock: Clock, send: Callable[[int, bytes], None]
    ) -> None:
        step = number << 8
        super().__init__(dictionary, od.TPDO_PARAMETERS + step, od.TPDO_MAPPING + step)
        self._dictionary = dictionary
        self._send = send
        self._mask_key = od.TPDO_MASK + step
        self._inhibit_time = dictionary.values[od.TPDO_PARAMETERS + step + 3] * _INHIBIT_UNIT
        self._gap = max(self._inhibit_time, TICK)
        self._clock, self._inhibited_until = clock, 0.0
        self._fields = []
        self._length = 0
        for key in self._keys:
            self._fields.append((dictionary.reader(key), 8 * self._length))
            self._length += od.ENTRIES[key].kind.size
        self._last_sent: int | None = None
        self._timer = Timer(clock, self._on_timer)
        if self.enabled and not self.synchronous:
            self._timer.start(TICK)

    def stop(self) -> None:
        self._timer.cancel()

    def on_sync(self) -> None:
        if self._is_due_at_sync() and self._clock.now >= self._inhibited_until:
            self._inhibited_until = self._clock.now + self._inhibit_time
            self._transmit(only_if_changed=self._type == 0)

    def _on_timer(self) -> None:
        sent = self._transmit(only_if_changed=self._type == od.ON_CHANGE)
        self._timer.start(self._gap if sent else TICK)

    def _transmit(self, *, only_if_changed: bool) -> bool:
        bits = 0
        for read, shift in self._fields:
            bits |= read() << shift
        if only_if_changed and self._last_sent is not None:
            low, high = (self._dictionary.integer(self._mask_key + sub) for sub in (1, 2))
            if not (bits ^ self._last_sent) & (high << 32 | low):
                return False
        self._last_sent = bits
        self._send(self.can_id, bits.to_bytes(self._length, "little"))
        return True
