"""Mode 3: ramp to the target velocity."""

from festo_sim.drive import objects as od
from festo_sim.modes.base import HALT, MODE_BIT, TARGET_REACHED, Mode


class ProfileVelocity(Mode):
    obeys_limit_switches = True

    def run(self, duration: float) -> None:
        values = self._values
        self._servo.ramp(self._goal(), values[od.ACCELERATION], values[od.DECELERATION], duration)

    def is_idle(self) -> bool:
        return not (self._servo.demand_velocity or self._goal())

    def status_bits(self) -> int:
        velocity, values = self._servo.velocity(), self._values
        reached = abs(velocity - self._goal()) <= values[od.VELOCITY_WINDOW]
        speed_zero = abs(velocity) <= values[od.VELOCITY_THRESHOLD]
        return reached * TARGET_REACHED | speed_zero * MODE_BIT

    def _goal(self) -> float:
        return 0.0 if self._controlword & HALT else self._values[od.TARGET_VELOCITY]
