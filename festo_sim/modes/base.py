"""What all modes of operation share."""

from festo_sim.drive import objects as od
from festo_sim.drive.servo import Servo

# Controlword.
START = 1 << 4
CHANGE_IMMEDIATELY = 1 << 5
RELATIVE = 1 << 6
HALT = 1 << 8

# Statusword. Bit 12 means acknowledged, speed zero, homing attained or interpolating.
TARGET_REACHED = 1 << 10
MODE_BIT = 1 << 12


class Mode:
    """On its own it brakes on the quick-stop ramp and then stands."""

    holds_position = False
    obeys_limit_switches = False

    def __init__(self, servo: Servo) -> None:
        self._servo = servo
        self._values = servo.values
        self._controlword = 0

    def command(self, controlword: int, rising: int) -> None:
        self._controlword = controlword

    def run(self, duration: float) -> None:
        self._ramp_to(0.0, od.QUICK_STOP_DECELERATION, duration)

    def is_idle(self) -> bool:
        """Whether `run` would change nothing until the next command."""
        return not self._servo.demand_velocity

    def status_bits(self) -> int:
        return 0

    def _ramp_to(self, velocity: float, rate_key: int, duration: float) -> None:
        rate = self._values[rate_key]
        self._servo.ramp(velocity, rate, rate, duration)
