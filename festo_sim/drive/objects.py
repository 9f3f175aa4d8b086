"""Which objects a drive has. An object's key is its index and sub-index: 0x6510_22."""

from collections.abc import Container
from enum import IntEnum
from typing import Literal, NamedTuple

Access = Literal["ro", "rw", "wo"]


class Unit(IntEnum):
    """How the factor group converts an object. Only positions and velocities have a polarity."""

    PLAIN = 0
    POSITION = 1
    DISTANCE = 2
    VELOCITY = 3
    SPEED = 4
    ACCELERATION = 5


class Kind(NamedTuple):
    size: int
    lowest: int
    highest: int


U8, U16, U32 = Kind(1, 0, 0xFF), Kind(2, 0, 0xFFFF), Kind(4, 0, 0xFFFFFFFF)
I8, I16, I32 = Kind(1, -0x80, 0x7F), Kind(2, -0x8000, 0x7FFF), Kind(4, -(2**31), 2**31 - 1)


class Entry(NamedTuple):
    kind: Kind
    access: Access = "ro"
    default: float = 0
    unit: Unit = Unit.PLAIN
    mappable: bool = False
    allowed: Container[int] | None = None
    saved: bool = False


DEVICE_TYPE = 0x1000_00
ERROR_REGISTER = 0x1001_00
ERROR_COUNT = 0x1003_00
GUARD_TIME = 0x100C_00
LIFE_TIME_FACTOR = 0x100D_00
SAVE = 0x1010_01
RESTORE = 0x1011_01
HEARTBEAT_TIME = 0x1017_00
VENDOR_ID = 0x1018_01
SERIAL_NUMBER = 0x1018_04
RPDO_PARAMETERS = 0x1400_00
RPDO_MAPPING = 0x1600_00
TPDO_PARAMETERS = 0x1800_00
TPDO_MAPPING = 0x1A00_00
MANUFACTURER_STATUS = 0x2000_01
TPDO_MASK = 0x2014_00
FILTERED_VELOCITY = 0x2074_00
CONTROLWORD = 0x6040_00
STATUSWORD = 0x6041_00
QUICK_STOP_OPTION = 0x605A_00
MODE = 0x6060_00
MODE_DISPLAY = 0x6061_00
DEMAND_POSITION = 0x6062_00
ACTUAL_POSITION = 0x6064_00
FOLLOWING_WINDOW = 0x6065_00
FOLLOWING_TIME = 0x6066_00
POSITION_WINDOW = 0x6067_00
POSITION_WINDOW_TIME = 0x6068_00
DEMAND_VELOCITY = 0x606B_00
ACTUAL_VELOCITY = 0x606C_00
VELOCITY_WINDOW = 0x606D_00
VELOCITY_THRESHOLD = 0x606F_00
DC_VOLTAGE = 0x6079_00
TARGET_POSITION = 0x607A_00
HOME_OFFSET = 0x607C_00
LOWEST_POSITION = 0x607D_01
HIGHEST_POSITION = 0x607D_02
POLARITY = 0x607E_00
MAX_MOTOR_SPEED = 0x6080_00
PROFILE_VELOCITY = 0x6081_00
END_VELOCITY = 0x6082_00
ACCELERATION = 0x6083_00
DECELERATION = 0x6084_00
QUICK_STOP_DECELERATION = 0x6085_00
POSITION_FACTOR = 0x6093_01
VELOCITY_FACTOR = 0x6094_01
ACCELERATION_FACTOR = 0x6097_01
HOMING_METHOD = 0x6098_00
SEARCH_SPEED = 0x6099_01
CRAWL_SPEED = 0x6099_02
HOMING_ACCELERATION = 0x609A_00
IP_POSITION = 0x60C1_01
IP_RELATIVE = 0x60C1_02
IP_TIME_UNITS = 0x60C2_01
IP_TIME_INDEX = 0x60C2_02
IP_BUFFER_ACCESS = 0x60C4_06
FOLLOWING_ERROR = 0x60F4_00
DIGITAL_INPUTS = 0x60FD_00
TARGET_VELOCITY = 0x60FF_00
ENABLE_LOGIC = 0x6510_10
BRAKE_DELAY = 0x6510_18
FOLLOWING_LIMIT = 0x6510_22
COMPATIBILITY = 0x6510_F0

FACTORS = (POSITION_FACTOR, VELOCITY_FACTOR, ACCELERATION_FACTOR)
FACTOR_TERMS = frozenset([*FACTORS, *(numerator + 1 for numerator in FACTORS)])
HOMING_METHODS = (17, 18, 23, 27, 35)
STANDARD_CODING = 0x80
PDO_COUNT = 4
PDO_ENTRIES = 4
PDO_DISABLED = 0x80000000
PDO_NO_RTR = 0x40000000
CYCLIC = 0xFE
ON_CHANGE = 0xFF
HISTORY_LENGTH = 4

_NOT_ZERO = range(1, 2**32)
_TRANSMISSION_TYPES = frozenset([*range(0xF1), CYCLIC, ON_CHANGE])

STRINGS = {0x1008_00: b"CMMP-AS (simulated)", 0x1009_00: b"M3", 0x100A_00: b"4.0.1501"}


def _live(kind: Kind, unit: Unit = Unit.PLAIN) -> Entry:
    return Entry(kind, unit=unit, mappable=True)


def _command(
    kind: Kind, unit: Unit = Unit.PLAIN, allowed: Container[int] | None = None, default: int = 0
) -> Entry:
    return Entry(kind, "rw", default, unit, True, allowed)


def _parameter(
    kind: Kind, default: int = 0, unit: Unit = Unit.PLAIN, allowed: Container[int] | None = None
) -> Entry:
    return Entry(kind, "rw", default, unit, True, allowed, saved=True)


def _setup(
    kind: Kind, default: int = 0, unit: Unit = Unit.PLAIN, allowed: Container[int] | None = None
) -> Entry:
    """A parameter that no PDO may carry."""
    return Entry(kind, "rw", default, unit, False, allowed, saved=True)


ENTRIES: dict[int, Entry] = {
    DEVICE_TYPE: Entry(U32),
    ERROR_REGISTER: _live(U8),
    ERROR_COUNT: Entry(U8, "rw", allowed=(0,)),
    **{ERROR_COUNT + sub: Entry(U32) for sub in range(1, HISTORY_LENGTH + 1)},
    0x1005_00: _setup(U32, 0x80, allowed=(0x80, 0x80000080)),
    GUARD_TIME: _setup(U16),
    LIFE_TIME_FACTOR: _setup(U8, allowed=range(2)),
    SAVE: Entry(U32, "rw", 1),
    RESTORE: Entry(U32, "rw", 1),
    0x1016_01: Entry(U32, "rw"),
    HEARTBEAT_TIME: _setup(U16),
    VENDOR_ID: Entry(U32),
    0x1018_02: Entry(U32),
    0x1018_03: Entry(U32, default=0x00040000),
    SERIAL_NUMBER: Entry(U32),
    MANUFACTURER_STATUS: _live(U32),
    FILTERED_VELOCITY: _live(I32, Unit.VELOCITY),
    CONTROLWORD: _command(U16),
    STATUSWORD: _live(U16),
    QUICK_STOP_OPTION: _setup(I16, 2, allowed=(0, 2, 6)),
    0x605B_00: _setup(I16, 0, allowed=(0,)),
    0x605C_00: _setup(I16, -1, allowed=(-1,)),
    0x605E_00: _setup(I16, 0, allowed=(0,)),
    MODE: _command(I8, allowed=(1, 3, 6, 7), default=1),
    MODE_DISPLAY: _live(I8),
    DEMAND_POSITION: _live(I32, Unit.POSITION),
    ACTUAL_POSITION: _live(I32, Unit.POSITION),
    FOLLOWING_WINDOW: _parameter(U32, unit=Unit.DISTANCE),
    FOLLOWING_TIME: _parameter(U16, 100),
    POSITION_WINDOW: _parameter(U32, unit=Unit.DISTANCE),
    POSITION_WINDOW_TIME: _parameter(U16),
    DEMAND_VELOCITY: _live(I32, Unit.VELOCITY),
    ACTUAL_VELOCITY: _live(I32, Unit.VELOCITY),
    VELOCITY_WINDOW: _parameter(U16, unit=Unit.SPEED),
    VELOCITY_THRESHOLD: _parameter(U16, unit=Unit.SPEED),
    0x6070_00: _parameter(U16, allowed=range(5000)),
    0x6073_00: _parameter(U16, 2023),
    0x6075_00: _parameter(U32, 296),
    0x6077_00: _live(I16),
    0x6078_00: _live(I16),
    DC_VOLTAGE: _live(U32),
    TARGET_POSITION: _command(I32, Unit.POSITION),
    HOME_OFFSET: _parameter(I32, unit=Unit.POSITION),
    LOWEST_POSITION: _parameter(I32, unit=Unit.POSITION),
    HIGHEST_POSITION: _parameter(I32, unit=Unit.POSITION),
    MAX_MOTOR_SPEED: _parameter(U16),
    POLARITY: _parameter(U8, allowed=(0x00, 0x40, 0x80, 0xC0)),
    PROFILE_VELOCITY: _parameter(U32, unit=Unit.SPEED),
    END_VELOCITY: _parameter(U32, unit=Unit.SPEED),
    ACCELERATION: _parameter(U32, 0, Unit.ACCELERATION, _NOT_ZERO),
    DECELERATION: _parameter(U32, 0, Unit.ACCELERATION, _NOT_ZERO),
    QUICK_STOP_DECELERATION: _parameter(U32, 0, Unit.ACCELERATION, _NOT_ZERO),
    POSITION_FACTOR: _parameter(U32, 1, allowed=_NOT_ZERO),
    VELOCITY_FACTOR: _parameter(U32, 0x1000, allowed=_NOT_ZERO),
    ACCELERATION_FACTOR: _parameter(U32, 0x100, allowed=_NOT_ZERO),
    **{numerator + 1: _parameter(U32, 1, allowed=_NOT_ZERO) for numerator in FACTORS},
    HOMING_METHOD: _parameter(I8, 17, allowed=HOMING_METHODS),
    SEARCH_SPEED: _parameter(U32, unit=Unit.SPEED),
    CRAWL_SPEED: _parameter(U32, unit=Unit.SPEED),
    HOMING_ACCELERATION: _parameter(U32, 0, Unit.ACCELERATION, _NOT_ZERO),
    0x60C0_00: _parameter(I16, -2, allowed=(-2,)),
    IP_POSITION: _command(I32, Unit.POSITION),
    IP_RELATIVE: _command(U8, allowed=range(2)),
    IP_TIME_UNITS: _parameter(U8, 8, allowed=frozenset([*range(1, 10), *range(10, 101, 10)])),
    IP_TIME_INDEX: _parameter(I8, -3, allowed=(-3, -4)),
    0x60C3_01: _parameter(U8, 0, allowed=(0,)),
    0x60C3_02: _parameter(U8, 1, allowed=(1,)),
    0x60C4_01: Entry(U32),
    IP_BUFFER_ACCESS: Entry(U8, "wo", allowed=range(2)),
    FOLLOWING_ERROR: _live(I32, Unit.POSITION),
    DIGITAL_INPUTS: _live(U32),
    TARGET_VELOCITY: _command(I32, Unit.VELOCITY),
    0x6502_00: Entry(U32, default=0x65),
    ENABLE_LOGIC: _setup(U16, allowed=range(3)),
    0x6510_11: _setup(I16, allowed=range(2)),
    BRAKE_DELAY: _setup(U16, allowed=range(32001)),
    FOLLOWING_LIMIT: _setup(U32, unit=Unit.DISTANCE),
    0x6510_40: Entry(U32, default=5000),
    0x6510_41: Entry(U32, default=10000),
    0x6510_A9: Entry(U32, default=0x00040000),
    0x6510_AA: Entry(U32, default=0x05DD0001),
    0x6510_AC: Entry(U32, default=0xF2),
    0x6510_AD: Entry(U32, default=0x00010000),
    COMPATIBILITY: _setup(U16),
}


def mapping_values(mapping: int, keys: tuple[int, ...]) -> dict[int, int]:
    """The content of the mapping record at `mapping` that carries these objects."""
    words = [key << 8 | ENTRIES[key].kind.size * 8 for key in keys]
    words += [0] * (PDO_ENTRIES - len(keys))
    return {mapping + sub: word for sub, word in enumerate([len(keys), *words])}


def _add_pdo(parameters: int, mapping: int, can_id: int, keys: tuple[int, ...]) -> None:
    # The manual's default identifiers do not follow the node id, so all six drives share them.
    ENTRIES[parameters + 1] = _setup(U32, PDO_DISABLED | PDO_NO_RTR | can_id)
    ENTRIES[parameters + 2] = _setup(U8, ON_CHANGE, allowed=_TRANSMISSION_TYPES)
    for key, value in mapping_values(mapping, keys).items():
        ENTRIES[key] = _setup(U8 if key == mapping else U32, value)


def _add_pdos() -> None:
    received = ((), (MODE,), (TARGET_POSITION,), (TARGET_VELOCITY,))
    sent = ((), (MODE_DISPLAY,), (ACTUAL_POSITION,), (ACTUAL_VELOCITY,))
    for number in range(PDO_COUNT):
        step = number << 8
        commands, feedback = (CONTROLWORD, *received[number]), (STATUSWORD, *sent[number])
        _add_pdo(RPDO_PARAMETERS + step, RPDO_MAPPING + step, 0x201 + step, commands)
        _add_pdo(TPDO_PARAMETERS + step, TPDO_MAPPING + step, 0x181 + step, feedback)
        ENTRIES[TPDO_PARAMETERS + step + 3] = _setup(U16)
        ENTRIES[TPDO_MASK + step + 1] = ENTRIES[TPDO_MASK + step + 2] = _setup(U32, 0xFFFFFFFF)


def _add_highest_sub_indices() -> None:
    for key in sorted(ENTRIES, reverse=True):
        ENTRIES.setdefault(key & ~0xFF, Entry(U8, default=key & 0xFF))


_add_pdos()
_add_highest_sub_indices()


def keys_named(name: str) -> set[int]:
    """The keys meant by "6510:22", or by "6510" for the whole record; none if it is unknown."""
    index, _, sub = name.partition(":")
    try:
        first = int(index, 16) << 8
        wanted = [first + int(sub, 16)] if sub else range(first, first + 0x100)
    except ValueError:
        return set()
    return {key for key in wanted if key in ENTRIES or key in STRINGS}
