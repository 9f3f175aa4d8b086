"""How a powered axis answers a velocity command: the drive's loop, and the belt behind it."""

import cmath
import math
from collections import deque

from festo_sim.clock import TICK
from festo_sim.settings import JointSettings

# A thousandth of a count in a second: slower than this is rest.
NEGLIGIBLE_VELOCITY = 1e-9


class Lag:
    """Of second order, and exact for a command that is constant within the tick."""

    def __init__(self, frequency: float, damping: float) -> None:
        omega = math.tau * frequency
        sigma = damping * omega
        beta = cmath.sqrt(sigma**2 - omega**2)
        decay = math.exp(-sigma * TICK)
        even = decay * cmath.cosh(beta * TICK).real
        odd = decay * ((cmath.sinh(beta * TICK) / beta).real if beta else TICK)
        self._transition = even + sigma * odd, odd, -(omega**2) * odd, even - sigma * odd
        self.time, self._time_squared = 2 * damping / omega, 1 / omega**2
        self.velocity = self.acceleration = 0.0

    def step(self, command: float) -> float:
        """Returns the distance."""
        error, acceleration = self.velocity - command, self.acceleration
        if not command and abs(error) + abs(acceleration) * TICK < NEGLIGIBLE_VELOCITY:
            self.velocity = self.acceleration = 0.0
            return 0.0
        ee, ea, ae, aa = self._transition
        next_error = ee * error + ea * acceleration
        self.velocity, self.acceleration = command + next_error, ae * error + aa * acceleration
        # The lag's differential equation, integrated once.
        return (
            command * TICK
            - self.time * (next_error - error)
            - self._time_squared * (self.acceleration - acceleration)
        )


class Response:
    def __init__(self, settings: JointSettings) -> None:
        extra_ticks = round(settings.dead_time / TICK) - 1
        self._delayed = deque([0.0] * extra_ticks, maxlen=extra_ticks)
        self._most_change = (settings.acceleration_limit or math.inf) * TICK
        self._limited = 0.0
        self._dead_band, self._scale = settings.dead_band, 1 + settings.velocity_scale_error
        self._loop = Lag(settings.lag_frequency, settings.lag_damping)
        # A PI loop on an inertia has the same poles, and a zero that cancels their mean lag.
        self._zero = self._loop.time if settings.velocity_loop == "pi" else 0.0
        self._belt = None
        if settings.belt_frequency:
            self._belt = Lag(settings.belt_frequency, settings.belt_damping)
        self._half_play, self._play = settings.lost_motion / 2, 0.0

    def is_idle(self) -> bool:
        belt = self._belt.velocity if self._belt else 0.0
        return not (self._loop.velocity or belt or self._limited or any(self._delayed))

    def step(self, command: float) -> tuple[float, float]:
        """The distance in one tick, and the velocity after it."""
        if self._delayed:
            newest, command = command, self._delayed[0]
            self._delayed.append(newest)
        if abs(change := command - self._limited) > self._most_change:
            command = self._limited + math.copysign(self._most_change, change)
        self._limited = command
        if self._dead_band:
            command = math.copysign(max(abs(command) - self._dead_band, 0.0), command)
        loop, before = self._loop, self._loop.velocity
        distance = loop.step(command * self._scale) + self._zero * (loop.velocity - before)
        velocity = loop.velocity + self._zero * loop.acceleration
        if self._belt:
            distance, velocity = self._belt.step(distance / TICK), self._belt.velocity
        if not self._half_play:
            return distance, velocity
        free = self._play + distance
        self._play = min(max(free, -self._half_play), self._half_play)
        return free - self._play, velocity if free != self._play else 0.0

    def force(self, velocity: float) -> None:
        """Something other than the motor has set the axis's velocity."""
        for lag in filter(None, (self._loop, self._belt)):
            lag.velocity, lag.acceleration = velocity, 0.0
        self._limited = velocity

    def coast(self, velocity: float) -> None:
        self._delayed.append(0.0)
        self.force(velocity)
