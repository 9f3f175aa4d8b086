"""A drive's working and saved values, and the factor group that stands between them and the bus."""

from collections.abc import Callable

from festo_sim.drive import aborts
from festo_sim.drive import objects as od
from festo_sim.drive.aborts import Abort
from festo_sim.drive.objects import ENTRIES, Entry, Unit
from festo_sim.drive.parameter_sets import INTERNAL_UNITS, commissioned_values, factory_values
from festo_sim.settings import JointSettings

_SCALING = od.FACTOR_TERMS | {od.POLARITY}
_END_OF_COMMUNICATION_AREA = 0x2000_00


class Dictionary:
    """Like the real drive it converts on each access: `values` are in metres or radians."""

    def __init__(self, settings: JointSettings) -> None:
        self._settings = settings
        self._saved = commissioned_values(settings)
        self.values = dict(self._saved)
        self.count_sizes = [1.0] * len(Unit)
        # What the other parts of the drive hook in.
        self.sources: dict[int, Callable[[], float]] = {}
        self.checks: dict[int, Callable[[int], None]] = {}
        self.reactions: dict[int, Callable[[], None]] = {}
        self.actions: dict[int, Callable[[int], None]] = {}
        self.before_change: Callable[[], None] = lambda: None
        self._missing = {key for name in settings.missing_objects for key in od.keys_named(name)}
        self._rescale()
        self._store_objects()

    def _store_objects(self) -> None:
        """They are given in counts, so the factors among them go first."""
        stored = {min(od.keys_named(name)): value for name, value in self._settings.objects.items()}
        for key in sorted(stored, key=lambda key: key not in _SCALING):
            self.values[key] = self._saved[key] = stored[key] * self.count_sizes[ENTRIES[key].unit]
            if key in _SCALING:
                self._rescale()

    def integer(self, key: int) -> int:
        return int(self.values[key])

    def has(self, key: int) -> bool:
        return (key in ENTRIES or key in od.STRINGS) and key not in self._missing

    def upload(self, key: int) -> bytes:
        if key in od.STRINGS and self.has(key):
            return od.STRINGS[key]
        entry = self._entry(key)
        if entry.access == "wo":
            raise Abort(aborts.WRITE_ONLY)
        return self.reader(key)().to_bytes(entry.kind.size, "little")

    def download(self, key: int, data: bytes, *, size_known: bool = True) -> None:
        entry = self._entry(key)
        kind = entry.kind
        if entry.access == "ro":
            raise Abort(aborts.READ_ONLY)
        if size_known and len(data) != kind.size:
            raise Abort(aborts.TOO_LONG if len(data) > kind.size else aborts.TOO_SHORT)
        self.write(key, int.from_bytes(data[: kind.size], "little", signed=kind.lowest < 0))

    def reader(self, key: int) -> Callable[[], int]:
        """A function that gives the object's bits as they go on the bus."""
        entry, sizes = ENTRIES[key], self.count_sizes
        source = self.sources.get(key, lambda: self.values[key])
        unit, mask = int(entry.unit), (1 << 8 * entry.kind.size) - 1
        if entry.kind.lowest < 0:
            return lambda: round(source() / sizes[unit]) & mask
        return lambda: counts if (counts := round(source() / sizes[unit])) < mask else mask

    def write(self, key: int, counts: int) -> None:
        entry = ENTRIES[key]
        if entry.allowed is not None and counts not in entry.allowed:
            raise Abort(_range_abort(entry, counts))
        if key in self.checks:
            self.checks[key](counts)
        if key in self.actions:
            self.actions[key](counts)
            return
        value = counts * self.count_sizes[entry.unit]
        # An unchanged command, repeated every cycle, must not wake a resting axis.
        if value != self.values[key]:
            self.before_change()
            self.values[key] = value
            if key in _SCALING:
                self._rescale()
            if key in self.reactions:
                self.reactions[key]()

    def save(self) -> None:
        self._saved |= {key: self.values[key] for key, entry in ENTRIES.items() if entry.saved}

    def load_saved(self, *, communication_only: bool = False) -> None:
        for key, value in self._saved.items():
            if key < _END_OF_COMMUNICATION_AREA or not communication_only:
                self.values[key] = value
        self._rescale()

    def load_factory_values(self) -> None:
        factory = factory_values(self._settings)
        self.values |= {key: factory[key] for key, entry in ENTRIES.items() if entry.saved}
        self._rescale()

    def _entry(self, key: int) -> Entry:
        if self.has(key):
            return ENTRIES.get(key, Entry(od.U8))
        raise Abort(aborts.NO_SUB_INDEX if self.has(key & ~0xFF) else aborts.NO_OBJECT)

    def _rescale(self) -> None:
        turn, polarity = self._settings.travel_per_motor_turn, self.integer(od.POLARITY)
        distance, speed, acceleration = (
            self.values[key] / self.values[key + 1] / INTERNAL_UNITS[key] * turn
            for key in od.FACTORS
        )
        sizes = self.count_sizes
        sizes[Unit.DISTANCE], sizes[Unit.SPEED] = distance, speed
        sizes[Unit.POSITION] = -distance if polarity & 0x80 else distance
        sizes[Unit.VELOCITY] = -speed if polarity & 0x40 else speed
        sizes[Unit.ACCELERATION] = acceleration


def _range_abort(entry: Entry, counts: int) -> int:
    if isinstance(entry.allowed, range):
        return aborts.TOO_LOW if counts < entry.allowed.start else aborts.TOO_HIGH
    return aborts.OUT_OF_RANGE
