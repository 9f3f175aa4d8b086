"""Runs the active mode and the loops of one axis, and sleeps while nothing moves."""

from collections.abc import Callable
from random import Random

from festo_sim.clock import TICK, Clock
from festo_sim.drive import errors
from festo_sim.drive import objects as od
from festo_sim.drive.dictionary import Dictionary
from festo_sim.drive.errors import Error
from festo_sim.drive.servo import Servo
from festo_sim.modes.base import Mode
from festo_sim.plant import Plant
from festo_sim.response import NEGLIGIBLE_VELOCITY
from festo_sim.settings import JointSettings
from festo_sim.switches import BOTH_LIMITS, NEGATIVE_LIMIT, POSITIVE_LIMIT


class Motion:
    def __init__(
        self,
        settings: JointSettings,
        clock: Clock,
        dictionary: Dictionary,
        plant: Plant,
        random: Random,
        fail: Callable[[Error], None],
    ) -> None:
        self.servo = Servo(settings, dictionary, plant, random, fail)
        # None while the motor gives no torque.
        self.mode: Mode | None = None
        self.awake = False
        self.time_lagging = 0.0
        self._clock = clock
        self._plant = plant
        self._values = dictionary.values
        self._mode_time = 0.0
        self._on_standstill: Callable[[], None] | None = None
        self._intrusion = 0.0
        # A controller that dithers by a count on a closed switch is not moving further into it.
        self._intrusion_allowed = settings.switch_hysteresis / 10
        self._only_warns = settings.limit_switch_reaction == "warning"
        self._rest_error = NEGLIGIBLE_VELOCITY / settings.position_gain

    def catch_up(self) -> None:
        """Runs the mode up to this instant, so that what changes next acts from now on."""
        now = self._clock.now
        duration, self._mode_time = now - self._mode_time, now
        if not self.awake:
            self.awake = True
            self._clock.start_ticking()
        elif self.mode is not None and duration > 0:
            self.mode.run(duration)

    def switch_to(self, mode: Mode | None, on_standstill: Callable[[], None] | None = None) -> None:
        self.catch_up()
        servo, old = self.servo, self.mode
        if old is None:
            servo.drop_pending_demand()
        if old is None or old.holds_position:
            # The demand of a position mode may be far from what the axis really does.
            moving = old is None or not servo.stands_still()
            servo.take_over(servo.velocity() if moving else 0.0)
        else:
            servo.take_over(servo.demand_velocity)
        self.mode, self._on_standstill = mode, on_standstill
        self._intrusion = self.time_lagging = 0.0

    def tick(self, now: float) -> None:
        plant, servo = self._plant, self.servo
        switches = servo.switches
        if not switches.quiet_above < plant.position_ahead < switches.quiet_below:
            switches.update(plant.position_ahead)
        duration, self._mode_time = now - self._mode_time, now
        if self.mode is not None:
            self.mode.run(duration)
        mode = self.mode
        if mode is None:
            plant.coast()
            self.awake = not plant.is_at_rest()
            return
        on_a_switch = switches.inputs & BOTH_LIMITS and mode.obeys_limit_switches
        if on_a_switch and self._only_warns:
            for switch, direction in ((NEGATIVE_LIMIT, -1), (POSITIVE_LIMIT, 1)):
                if switches.inputs & switch:
                    servo.block(direction)
        if not servo.control(mode.holds_position) and plant.is_at_rest():
            self.awake = not mode.is_idle() or abs(servo.following_error) > self._rest_error
        if mode.holds_position:
            self._watch_following_error()
        if on_a_switch and not self._only_warns:
            self._watch_limit_switches()
        if self._values[od.LOWEST_POSITION] != self._values[od.HIGHEST_POSITION]:
            self._watch_software_limits(mode)
        if self._on_standstill is not None and servo.stands_still():
            self._on_standstill()

    @property
    def warns_of_a_switch(self) -> bool:
        return self._only_warns and bool(self.servo.switches.inputs & BOTH_LIMITS)

    def _watch_software_limits(self, mode: Mode) -> None:
        servo, values = self.servo, self._values
        low, high = sorted((values[od.LOWEST_POSITION], values[od.HIGHEST_POSITION]))
        position, outwards = servo.position(), servo.last_demand_step / TICK
        beyond = position > high if outwards > 0 else position < low
        moving = abs(outwards) > values[od.VELOCITY_THRESHOLD]
        if beyond and moving and servo.referenced and mode.obeys_limit_switches:
            servo.fail(errors.SOFTWARE_LIMIT)

    def _watch_following_error(self) -> None:
        error, values = abs(self.servo.following_error), self._values
        self.time_lagging = self.time_lagging + TICK if error > values[od.FOLLOWING_WINDOW] else 0.0
        if 0 < values[od.FOLLOWING_LIMIT] < error:
            self.servo.fail(errors.FOLLOWING_ERROR)

    def _watch_limit_switches(self) -> None:
        inputs = self.servo.switches.inputs
        lowest = -1.0 if inputs & NEGATIVE_LIMIT else 0.0
        highest = 1.0 if inputs & POSITIVE_LIMIT else 0.0
        self._intrusion = min(max(self._intrusion + self.servo.last_demand_step, lowest), highest)
        if self._intrusion < -self._intrusion_allowed:
            self.servo.fail(errors.NEGATIVE_LIMIT_SWITCH)
        elif self._intrusion > self._intrusion_allowed:
            self.servo.fail(errors.POSITIVE_LIMIT_SWITCH)
