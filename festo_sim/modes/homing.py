"""Mode 6: find the edge of a switch and count from there."""

from enum import Enum, auto

from festo_sim.drive import errors
from festo_sim.drive import objects as od
from festo_sim.drive.servo import Servo
from festo_sim.modes.base import HALT, MODE_BIT, START, TARGET_REACHED, Mode
from festo_sim.switches import BOTH_LIMITS, HOME, NEGATIVE_LIMIT, POSITIVE_LIMIT

# For each method: its switch, and the direction in which that switch is met.
SEARCHES = {17: (NEGATIVE_LIMIT, -1), 18: (POSITIVE_LIMIT, 1), 23: (HOME, 1), 27: (HOME, -1)}
_MIRRORED = {17: 18, 18: 17, 23: 27, 27: 23}


class _Step(Enum):
    IDLE = auto()
    LEAVE = auto()
    SEARCH = auto()
    CRAWL = auto()
    SETTLE = auto()
    ATTAINED = auto()


class Homing(Mode):
    holds_position = True

    def __init__(self, servo: Servo) -> None:
        super().__init__(servo)
        self._step = _Step.IDLE
        self._switch, self._towards = 0, 0
        self._limits = servo.switches.inputs & BOTH_LIMITS

    def command(self, controlword: int, rising: int) -> None:
        super().command(controlword, rising)
        if controlword & HALT or not controlword & START:
            if self._step is not _Step.ATTAINED:
                self._step = _Step.IDLE
        elif rising & START:
            self._start(int(self._values[od.HOMING_METHOD]))

    def run(self, duration: float) -> None:
        self._update_step()
        velocity = self._velocity()
        self._ramp_to(velocity, od.HOMING_ACCELERATION, duration)
        limits = self._servo.switches.inputs & BOTH_LIMITS
        # Starting on the other limit switch is allowed; running onto it is not.
        newly_closed, self._limits = limits & ~self._limits, limits
        if velocity and (limits == BOTH_LIMITS or newly_closed & ~self._switch):
            self._servo.fail(errors.HOMING_WRONG_LIMIT_SWITCH)

    def is_idle(self) -> bool:
        return self._step in (_Step.IDLE, _Step.ATTAINED) and not self._servo.demand_velocity

    def status_bits(self) -> int:
        reached = self.is_idle() and self._servo.settings.homing_sets_bit_10
        return reached * TARGET_REACHED | (self._step is _Step.ATTAINED) * MODE_BIT

    def _start(self, method: int) -> None:
        self._servo.referenced = False
        if self._servo.settings.polarity_turns_homing and int(self._values[od.POLARITY]) & 0x80:
            method = _MIRRORED.get(method, method)
        if method in SEARCHES:
            self._switch, self._towards = SEARCHES[method]
            self._step = _Step.LEAVE
        else:
            self._servo.set_reference(None)
            self._step = _Step.SETTLE

    def _update_step(self) -> None:
        servo, step = self._servo, self._step
        on_switch = servo.switches.inputs & self._switch
        if step is _Step.LEAVE and not on_switch:
            self._step = _Step.SEARCH
        elif step is _Step.SEARCH and on_switch:
            self._step = _Step.CRAWL
        elif step is _Step.CRAWL and not on_switch and servo.velocity() * self._towards < 0:
            servo.set_reference(self._switch)
            self._step = _Step.SETTLE
        elif step is _Step.SETTLE and servo.stands_still():
            self._step = _Step.ATTAINED

    def _velocity(self) -> float:
        if self._step is _Step.SEARCH:
            return self._towards * self._values[od.SEARCH_SPEED]
        if self._step is _Step.LEAVE:
            return -self._towards * self._values[od.SEARCH_SPEED]
        if self._step is _Step.CRAWL:
            return -self._towards * self._values[od.CRAWL_SPEED]
        return 0.0
