"""The CiA 402 state machine, as tables."""

from enum import Enum, IntEnum


class DriveState(Enum):
    NOT_READY = "not ready"
    SWITCH_ON_DISABLED = "switch on disabled"
    READY_TO_SWITCH_ON = "ready to switch on"
    SWITCHED_ON = "switched on"
    OPERATION_ENABLED = "operation enabled"
    QUICK_STOP_ACTIVE = "quick stop active"
    FAULT_REACTION = "fault reaction"
    FAULT = "fault"


class Mode(IntEnum):
    PROFILE_POSITION = 1
    PROFILE_VELOCITY = 3
    HOMING = 6
    INTERPOLATED_POSITION = 7


# Controlword commands. A quick stop brakes a running drive and disables any other, and can never
# enable one: it is the only way in which we switch off. Shutdown would let an axis coast.
DISABLE_VOLTAGE = 0x00
QUICK_STOP = 0x02
SHUTDOWN = 0x06
SWITCH_ON = 0x07
ENABLE_OPERATION = 0x0F
# Controlword bits.
START = 0x10  # new set-point, start homing or enable interpolation
IMMEDIATELY = 0x20
FAULT_RESET = 0x80
HALT = 0x100
# Statusword bits.
WARNING = 0x80
TARGET_REACHED = 0x400
ACKNOWLEDGED = 0x1000  # set-point taken, homing attained or interpolation active
HOMING_ERROR = 0x2000

_PATTERNS = (
    (0x4F, 0x00, DriveState.NOT_READY),
    (0x4F, 0x40, DriveState.SWITCH_ON_DISABLED),
    (0x6F, 0x21, DriveState.READY_TO_SWITCH_ON),
    (0x6F, 0x23, DriveState.SWITCHED_ON),
    (0x6F, 0x27, DriveState.OPERATION_ENABLED),
    (0x6F, 0x07, DriveState.QUICK_STOP_ACTIVE),
    (0x4F, 0x0F, DriveState.FAULT_REACTION),
)
_STATES = tuple(
    next((state for mask, value, state in _PATTERNS if word & mask == value), DriveState.FAULT)
    for word in range(0x80)
)

# A CMMP may show a settled fault as a fault reaction for ever, so the two are treated alike.
FAULTED = (DriveState.FAULT, DriveState.FAULT_REACTION)
POWERED = (DriveState.OPERATION_ENABLED, DriveState.QUICK_STOP_ACTIVE, DriveState.SWITCHED_ON)
ENABLE_SEQUENCE = (
    (SHUTDOWN, DriveState.READY_TO_SWITCH_ON),
    (SWITCH_ON, DriveState.SWITCHED_ON),
    (ENABLE_OPERATION, DriveState.OPERATION_ENABLED),
)


def state_of(statusword: int) -> DriveState:
    """A pattern that the standard does not define counts as a fault."""
    return _STATES[statusword & 0x7F]
