"""What a drive's memory holds as it leaves the factory, and as the lab has set it up."""

import math
from fractions import Fraction

from festo_sim.drive import objects as od
from festo_sim.settings import JointSettings

# The drive's internal units in one motor turn, turn a second and turn a second squared.
INTERNAL_UNITS = {
    od.POSITION_FACTOR: 65536,
    od.VELOCITY_FACTOR: 60 * 4096,
    od.ACCELERATION_FACTOR: 60 * 256,
}
_LABVIEW_RPDOS = ((od.CONTROLWORD,), (od.TARGET_POSITION, od.END_VELOCITY), (od.TARGET_VELOCITY,))
_LABVIEW_TPDOS = ((od.STATUSWORD, od.ACTUAL_POSITION), (od.ACTUAL_VELOCITY, od.FILTERED_VELOCITY))
_LABVIEW_INHIBIT_TIME = 400


def factory_values(settings: JointSettings) -> dict[int, float]:
    return {key: entry.default for key, entry in od.ENTRIES.items()} | {
        od.DEVICE_TYPE: settings.device_type,
        od.VENDOR_ID: settings.vendor_id,
        od.SERIAL_NUMBER: 1000 + settings.node_id,
        od.FOLLOWING_WINDOW: 40 * settings.position_window,
        od.POSITION_WINDOW: settings.position_window,
        od.VELOCITY_WINDOW: 5 * settings.standstill_velocity,
        od.VELOCITY_THRESHOLD: settings.standstill_velocity,
        od.MAX_MOTOR_SPEED: math.ceil(60 * settings.top_speed / settings.travel_per_motor_turn),
        od.PROFILE_VELOCITY: settings.profile_velocity,
        od.ACCELERATION: settings.profile_acceleration,
        od.DECELERATION: settings.profile_acceleration,
        od.QUICK_STOP_DECELERATION: settings.quick_stop_deceleration,
        od.SEARCH_SPEED: settings.homing_speeds[0],
        od.CRAWL_SPEED: settings.homing_speeds[1],
        od.HOMING_ACCELERATION: settings.homing_acceleration,
    }


def commissioned_values(settings: JointSettings) -> dict[int, float]:
    values = factory_values(settings) | _factor_group(settings)
    values |= {
        od.HEARTBEAT_TIME: round(settings.heartbeat_time * 1000),
        od.POLARITY: settings.polarity,
        od.HOMING_METHOD: settings.homing_method,
        od.IP_TIME_UNITS: round(settings.interpolation_period * 1000),
        od.ENABLE_LOGIC: settings.enable_logic,
        od.BRAKE_DELAY: round(settings.brake_delay * 1000),
        od.FOLLOWING_LIMIT: settings.following_error_limit,
        od.COMPATIBILITY: od.STANDARD_CODING if settings.fault_coding == "cia402" else 0,
    }
    if settings.pdo_mapping == "labview":
        values |= _labview_pdos(settings.node_id)
    return values


def _factor_group(settings: JointSettings) -> dict[int, float]:
    turns_per_unit = Fraction(str(settings.gear)) / Fraction(str(settings.feed))
    values: dict[int, float] = {}
    for key, counts, stated in (
        (od.POSITION_FACTOR, settings.position_counts, settings.position_factor),
        (od.VELOCITY_FACTOR, settings.velocity_counts, settings.velocity_factor),
        (od.ACCELERATION_FACTOR, settings.acceleration_counts, settings.acceleration_factor),
    ):
        factor = INTERNAL_UNITS[key] * turns_per_unit / Fraction(str(counts))
        factor = factor.limit_denominator(max(1, 2**31 // (int(factor) + 1)))
        values[key], values[key + 1] = stated or (max(factor.numerator, 1), factor.denominator)
    return values


def _labview_pdos(node_id: int) -> dict[int, float]:
    values: dict[int, float] = {}
    for number, keys in enumerate(_LABVIEW_RPDOS):
        step = number << 8
        values[od.RPDO_PARAMETERS + step + 1] = od.PDO_NO_RTR | 0x200 + step + node_id
        values |= od.mapping_values(od.RPDO_MAPPING + step, keys)
    for number, keys in enumerate(_LABVIEW_TPDOS):
        step = number << 8
        values[od.TPDO_PARAMETERS + step + 1] = od.PDO_NO_RTR | 0x180 + step + node_id
        values[od.TPDO_PARAMETERS + step + 2] = od.CYCLIC
        values[od.TPDO_PARAMETERS + step + 3] = _LABVIEW_INHIBIT_TIME
        values |= od.mapping_values(od.TPDO_MAPPING + step, keys)
    return values
