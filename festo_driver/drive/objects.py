"""The CMMP's objects that this driver knows. docs/explanation/drives.md has the assumptions."""

from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    address: int
    sub: int
    size: int  # in bytes
    signed: bool
    setting: bool  # part of a backup

    def __str__(self) -> str:
        return f"{self.name} (0x{self.address:04X}:{self.sub:02X})"

    @property
    def values(self) -> range:
        count = 1 << 8 * self.size
        return range(-count // 2, count // 2) if self.signed else range(count)

    def encode(self, value: int) -> bytes:
        return value.to_bytes(self.size, "little", signed=self.signed)

    def decode(self, data: bytes) -> int:
        return int.from_bytes(data, "little", signed=self.signed)


KNOWN: dict[str, Entry] = {}


def _known(name: str, address: int, sub: int, kind: str, setting: bool = False) -> Entry:
    KNOWN[name] = Entry(name, address, sub, int(kind[1:]) // 8, kind[0] == "I", setting)
    return KNOWN[name]


def _setting(name: str, address: int, sub: int, kind: str) -> Entry:
    return _known(name, address, sub, kind, setting=True)


DEVICE_TYPE = _known("device_type", 0x1000, 0, "U32")
ERROR_REGISTER = _known("error_register", 0x1001, 0, "U8")
ERROR_COUNT = _known("error_count", 0x1003, 0, "U8")
ERROR_HISTORY = tuple(_known(f"error_{n}", 0x1003, n, "U32") for n in range(1, 5))
SYNC_ID = _known("sync_id", 0x1005, 0, "U32")
SAVE_ALL = _known("save_all", 0x1010, 1, "U32")
RESTORE_DEFAULTS = _known("restore_defaults", 0x1011, 1, "U32")
VENDOR_ID = _known("vendor_id", 0x1018, 1, "U32")
PRODUCT_CODE = _known("product_code", 0x1018, 2, "U32")
SERIAL_NUMBER = _known("serial_number", 0x1018, 4, "U32")
FIRMWARE = _known("firmware_version", 0x6510, 0xA9, "U32")
MANUFACTURER_STATUS = _known("manufacturer_statusword", 0x2000, 1, "U32")
CONTROLWORD = _known("controlword", 0x6040, 0, "U16")
STATUSWORD = _known("statusword", 0x6041, 0, "U16")
MODE = _known("mode", 0x6060, 0, "I8")
MODE_DISPLAY = _known("mode_display", 0x6061, 0, "I8")
POSITION = _known("position", 0x6064, 0, "I32")
VELOCITY = _known("velocity", 0x606C, 0, "I32")
TARGET_POSITION = _known("target_position", 0x607A, 0, "I32")
TARGET_VELOCITY = _known("target_velocity", 0x60FF, 0, "I32")
IP_POSITION = _known("ip_position", 0x60C1, 1, "I32")
IP_SUBMODE = _known("ip_submode", 0x60C0, 0, "I16")
IP_BUFFER_CLEAR = _known("ip_buffer_clear", 0x60C4, 6, "U8")
LOWEST_POSITION = _known("min_position_limit", 0x607D, 1, "I32")
HIGHEST_POSITION = _known("max_position_limit", 0x607D, 2, "I32")
MAX_MOTOR_SPEED = _known("max_motor_speed", 0x6080, 0, "U16")  # in rpm
DIGITAL_INPUTS = _known("digital_inputs", 0x60FD, 0, "U32")
SUPPORTED_MODES = _known("supported_modes", 0x6502, 0, "U32")

# Settings, in the order in which to restore them: the drive converts the others by the factors.
POSITION_NUMERATOR = _setting("position_numerator", 0x6093, 1, "U32")
POSITION_DIVISOR = _setting("position_divisor", 0x6093, 2, "U32")
VELOCITY_NUMERATOR = _setting("velocity_numerator", 0x6094, 1, "U32")
VELOCITY_DIVISOR = _setting("velocity_divisor", 0x6094, 2, "U32")
ACCELERATION_NUMERATOR = _setting("acceleration_numerator", 0x6097, 1, "U32")
ACCELERATION_DIVISOR = _setting("acceleration_divisor", 0x6097, 2, "U32")
POLARITY = _setting("polarity", 0x607E, 0, "U8")
HEARTBEAT_TIME = _setting("heartbeat_time", 0x1017, 0, "U16")
GUARD_TIME = _setting("guard_time", 0x100C, 0, "U16")
LIFE_TIME_FACTOR = _setting("life_time_factor", 0x100D, 0, "U8")
QUICK_STOP_OPTION = _setting("quick_stop_option", 0x605A, 0, "I16")
_setting("following_error_window", 0x6065, 0, "U32")
_setting("following_error_time", 0x6066, 0, "U16")
_setting("position_window", 0x6067, 0, "U32")
_setting("position_window_time", 0x6068, 0, "U16")
_setting("velocity_threshold", 0x606F, 0, "U16")
_setting("velocity_threshold_time", 0x6070, 0, "U16")
_setting("motor_rated_current", 0x6075, 0, "U32")
_setting("max_current", 0x6073, 0, "U16")  # relative to the rated current, so it comes after
HOME_OFFSET = _setting("home_offset", 0x607C, 0, "I32")
PROFILE_VELOCITY = _setting("profile_velocity", 0x6081, 0, "U32")
END_VELOCITY = _setting("end_velocity", 0x6082, 0, "U32")
PROFILE_ACCELERATION = _setting("profile_acceleration", 0x6083, 0, "U32")
PROFILE_DECELERATION = _setting("profile_deceleration", 0x6084, 0, "U32")
QUICK_STOP_DECELERATION = _setting("quick_stop_deceleration", 0x6085, 0, "U32")
HOMING_METHOD = _setting("homing_method", 0x6098, 0, "I8")
HOMING_SPEED = _setting("homing_speed", 0x6099, 1, "U32")
HOMING_CREEP_SPEED = _setting("homing_creep_speed", 0x6099, 2, "U32")
HOMING_ACCELERATION = _setting("homing_acceleration", 0x609A, 0, "U32")
IP_RELATIVE = _setting("ip_relative", 0x60C1, 2, "U8")
IP_TIME_INDEX = _setting("ip_time_index", 0x60C2, 2, "I8")
IP_TIME_UNITS = _setting("ip_time_units", 0x60C2, 1, "U8")
ENABLE_LOGIC = _setting("enable_logic", 0x6510, 0x10, "U16")
_setting("limit_switch_polarity", 0x6510, 0x11, "U16")
BRAKE_DELAY = _setting("brake_delay", 0x6510, 0x18, "U16")
FOLLOWING_ERROR_TRIP = _setting("following_error_trip", 0x6510, 0x22, "U32")
_setting("compatibility_control", 0x6510, 0xF0, "U16")

SAVE_SIGNATURE = 0x65766173
REFERENCED = 0x1  # in MANUFACTURER_STATUS
