"""The objects in which a drive reports on itself."""

from festo_sim.drive import errors
from festo_sim.drive import objects as od
from festo_sim.drive.axis import Axis
from festo_sim.drive.dictionary import Dictionary
from festo_sim.drive.states import State
from festo_sim.settings import JointSettings

_VOLTAGE_ENABLED = 1 << 4
_WARNING = 1 << 7
_MOVING = 1 << 8
_REMOTE = 1 << 9
_MODE_ERROR = 1 << 13
_REFERENCED = 1 << 15
_FESTO_FAULT = 0x0F
_ENABLE_MISSING = 1 << 3
_DC_MILLIVOLTS = 325_000


class Status:
    def __init__(self, settings: JointSettings, dictionary: Dictionary, axis: Axis) -> None:
        self._axis = axis
        self._servo = servo = axis.motion.servo
        self._values = dictionary.values
        self._waits_for_brake = settings.enabled_reported == "after_brake_delay"
        self._bit_15 = settings.statusword_bit_15
        dictionary.sources |= {
            od.STATUSWORD: self.statusword,
            od.MANUFACTURER_STATUS: self._manufacturer_status,
            od.MODE_DISPLAY: lambda: axis.mode_number,
            od.ACTUAL_POSITION: servo.position,
            od.ACTUAL_VELOCITY: servo.measured_velocity,
            od.FILTERED_VELOCITY: servo.velocity,
            od.DEMAND_POSITION: lambda: servo.position() + servo.following_error,
            od.DEMAND_VELOCITY: lambda: servo.demand_velocity if axis.motion.mode else 0.0,
            od.FOLLOWING_ERROR: lambda: servo.following_error,
            od.DIGITAL_INPUTS: self._digital_inputs,
            od.DC_VOLTAGE: self._dc_voltage,
        }

    def statusword(self) -> int:
        axis, values = self._axis, self._values
        word = self._state_bits()
        if axis.errors.warning or axis.motion.warns_of_a_switch:
            word |= _WARNING
        if abs(self._servo.velocity()) > values[od.VELOCITY_THRESHOLD]:
            word |= _MOVING
        if axis.obeys_can:
            word |= _REMOTE
        if axis.motion.mode is not None:
            word |= axis.motion.mode.status_bits()
        if self._has_mode_error():
            word |= _MODE_ERROR
        if self._servo.referenced if self._bit_15 == "referenced" else self._bit_15 == "always_set":
            word |= _REFERENCED
        return word

    def _state_bits(self) -> int:
        axis = self._axis
        standard = bool(int(self._values[od.COMPATIBILITY]) & od.STANDARD_CODING)
        bits = int(axis.state)
        if axis.state is State.FAULT and not standard:
            bits = _FESTO_FAULT
        elif self._waits_for_brake and axis.brake_opening.running:
            bits = int(State.SWITCHED_ON)
        # Festo's own coding inverts this bit.
        return bits | _VOLTAGE_ENABLED if axis.powered == standard else bits

    def _has_mode_error(self) -> bool:
        if self._axis.mode_number == 6:
            return errors.HOMING_WRONG_LIMIT_SWITCH in self._axis.errors.active
        return self._axis.motion.time_lagging * 1000 > self._values[od.FOLLOWING_TIME]

    def _manufacturer_status(self) -> int:
        axis = self._axis
        commutation_valid = True
        ready = axis.enable_input and not axis.errors.active
        finished = axis.motion.mode is None or axis.motion.mode.is_idle()
        return self._servo.referenced | commutation_valid << 1 | ready << 2 | finished << 3

    def _digital_inputs(self) -> int:
        return self._servo.switches.inputs | (0 if self._axis.enable_input else _ENABLE_MISSING)

    def _dc_voltage(self) -> int:
        return 0 if errors.UNDERVOLTAGE in self._axis.errors.causes else _DC_MILLIVOLTS
