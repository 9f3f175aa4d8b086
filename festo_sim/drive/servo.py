"""The encoder and the demand values, in the drive's own coordinates (metres or radians)."""

import math
from collections.abc import Callable
from random import Random

from festo_sim.clock import TICK
from festo_sim.drive import objects as od
from festo_sim.drive.dictionary import Dictionary
from festo_sim.drive.errors import Error
from festo_sim.plant import Plant
from festo_sim.response import NEGLIGIBLE_VELOCITY
from festo_sim.settings import JointSettings
from festo_sim.switches import Switches


class Servo:
    """Everything that a mode of operation may see and change."""

    def __init__(
        self,
        settings: JointSettings,
        dictionary: Dictionary,
        plant: Plant,
        random: Random,
        fail: Callable[[Error], None],
    ) -> None:
        self.settings = settings
        self.values = dictionary.values
        self.switches = Switches(settings)
        self.fail = fail
        self.direction = -1.0 if settings.motor_reversed else 1.0
        self.referenced = False
        self.demand_position = 0.0
        self.demand_velocity = 0.0
        self.following_error = 0.0
        self.last_demand_step = 0.0
        self._demand_at_tick = 0.0
        self._offset = 0.0
        self._plant = plant
        self._count_sizes = dictionary.count_sizes
        self._random = random.random
        self._noise_span = settings.velocity_noise * math.sqrt(12)
        self._gain = settings.position_gain
        self._top_speed = settings.top_speed
        self._speed_per_rpm = settings.travel_per_motor_turn / 60

    def position(self) -> float:
        return self.direction * self._plant.position() + self._offset

    def velocity(self) -> float:
        return self.direction * self._plant.velocity()

    def measured_velocity(self) -> float:
        count, plant = self._count_sizes[od.Unit.DISTANCE], self._plant
        counts = round(plant.position_at_tick / count) - round(plant.position_before / count)
        return self.direction * counts * count / TICK + (self._random() - 0.5) * self._noise_span

    def stands_still(self) -> bool:
        # The floor keeps a threshold of zero from making a stop last for ever.
        threshold = max(self.values[od.VELOCITY_THRESHOLD], 1e-6)
        return not self.demand_velocity and abs(self._plant.velocity_ahead) <= threshold

    def redefine(self, true_position: float, reading: float) -> None:
        """Makes the encoder give `reading` at `true_position`, without moving the axis."""
        shift = reading - self.direction * true_position - self._offset
        self._offset += shift
        self.demand_position += shift
        self._demand_at_tick += shift

    def set_reference(self, switch: int | None) -> None:
        """Puts home at the edge of that switch, or right here."""
        here = self._plant.position()
        home = here if switch is None else self.switches.nearest_edge(switch, here)
        self.redefine(home, -self.values[od.HOME_OFFSET])
        self.referenced = True

    def miscount(self, distance: float) -> None:
        self._offset += distance

    def take_over(self, velocity: float) -> None:
        """Starts the demand from where the axis is, keeping what was demanded since the tick."""
        shift = self.position() - self.demand_position
        self.demand_position += shift
        self._demand_at_tick += shift
        self.demand_velocity = velocity
        self.following_error = 0.0

    def drop_pending_demand(self) -> None:
        """What was demanded in the instant before the power went must not act when it returns."""
        self._demand_at_tick = self.demand_position

    def block(self, direction: float) -> None:
        """Takes back what was demanded in that direction since the tick."""
        if (self.demand_position - self._demand_at_tick) * direction > 0:
            self.demand_position, self.demand_velocity = self._demand_at_tick, 0.0

    def ramp(self, goal: float, acceleration: float, deceleration: float, duration: float) -> None:
        """Moves the demand for `duration` while its velocity ramps towards `goal`."""
        velocity = self.demand_velocity
        while velocity != goal:
            slowing = velocity * (goal - velocity) < 0.0
            rate = deceleration if slowing else acceleration
            corner = 0.0 if velocity * goal < 0.0 else goal
            needed = abs(corner - velocity) / rate
            if needed > duration:
                end = velocity + (corner - velocity) * duration / needed
                self.demand_position += (velocity + end) * duration / 2.0
                self.demand_velocity = end
                return
            self.demand_position += (velocity + corner) * needed / 2.0
            velocity, duration = corner, duration - needed
        self.demand_position += goal * duration
        self.demand_velocity = goal

    def control(self, holds_position: bool) -> float:
        """Runs one tick of the loops, and returns the velocity command."""
        plant, demand = self._plant, self.demand_position
        self.last_demand_step = step = demand - self._demand_at_tick
        self._demand_at_tick = demand
        command = step / TICK
        if holds_position:
            # Last tick's error, because the feedback is subject to the dead time as well.
            command += self._gain * self.following_error
            self.following_error = demand - self.direction * plant.position_ahead - self._offset
        speed, allowed = abs(command), self.values[od.MAX_MOTOR_SPEED] * self._speed_per_rpm
        if speed < NEGLIGIBLE_VELOCITY:
            command = 0.0
        elif speed > allowed or speed > self._top_speed:
            command = math.copysign(min(allowed, self._top_speed), command)
        plant.follow(self.direction * command)
        return command
