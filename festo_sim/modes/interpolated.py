"""Mode 7: a straight line to each set-point, within one interval from its SYNC."""

from festo_sim.drive import objects as od
from festo_sim.drive.servo import Servo
from festo_sim.modes.base import MODE_BIT, START, Mode


class InterpolatedPosition(Mode):
    holds_position = True
    obeys_limit_switches = True

    def __init__(self, servo: Servo) -> None:
        super().__init__(servo)
        self._active = False
        self._time_left = 0.0

    def command(self, controlword: int, rising: int) -> None:
        super().command(controlword, rising)
        if not controlword & START:
            self._active = False
        elif rising & START:
            self._active = bool(self._values[od.IP_BUFFER_ACCESS])

    def velocity_to_reach(self, set_point: float, interval: float) -> float:
        return (set_point - self._servo.demand_position) / interval if self._active else 0.0

    def head_for(self, set_point: float, interval: float) -> None:
        if self._active:
            self._servo.demand_velocity = self.velocity_to_reach(set_point, interval)
            self._time_left = interval

    def run(self, duration: float) -> None:
        servo = self._servo
        if not self._active:
            super().run(duration)
            return
        servo.demand_position += servo.demand_velocity * min(duration, max(self._time_left, 0.0))
        self._time_left -= duration
        # There is no buffer: without a new SYNC the demand stops dead at the last set-point.
        if self._time_left < -1e-6:
            servo.demand_velocity = 0.0

    def status_bits(self) -> int:
        return self._active * MODE_BIT
