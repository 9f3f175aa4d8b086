"""The mechanics of one axis behind its drive's velocity loop, in true joint coordinates."""

import cmath
import math
from collections import deque
from collections.abc import Callable

from festo_sim.clock import TICK, Clock
from festo_sim.settings import JointSettings

# A thousandth of a count in a second: slower than this is rest.
NEGLIGIBLE_VELOCITY = 1e-9


def _lag_transition(omega: float, damping: float) -> tuple[float, float, float, float]:
    """The exact one-tick transition matrix of (velocity error, acceleration), row by row."""
    sigma = damping * omega
    beta = cmath.sqrt(sigma**2 - omega**2)
    decay = math.exp(-sigma * TICK)
    even = decay * cmath.cosh(beta * TICK).real
    odd = decay * ((cmath.sinh(beta * TICK) / beta).real if beta else TICK)
    return even + sigma * odd, odd, -(omega**2) * odd, even - sigma * odd


class Plant:
    """Always knows one tick ahead: that tick is the first millisecond of the dead time.

    So a command acts exactly one dead time after it arrives, wherever it falls between ticks.
    """

    def __init__(
        self, settings: JointSettings, clock: Clock, on_hard_stop: Callable[[float, float], None]
    ) -> None:
        self.position_before = self.position_at_tick = self.position_ahead = settings.start_position
        self.velocity_at_tick = self.velocity_ahead = 0.0
        self.stalled = False
        self._acceleration = 0.0
        self._settings = settings
        self._clock = clock
        self._on_hard_stop = on_hard_stop
        self._on_stop = False
        self._low, self._high = settings.hard_stops
        omega = math.tau * settings.lag_frequency
        self._lag = (
            *_lag_transition(omega, settings.lag_damping),
            2 * settings.lag_damping / omega,
            1 / omega**2,
            1 + settings.velocity_scale_error,
        )
        extra_ticks = round(settings.dead_time / TICK) - 1
        self._delayed = deque([0.0] * extra_ticks, maxlen=extra_ticks)

    def position(self) -> float:
        share = (self._clock.now - self._clock.last_tick) / TICK
        bend = (1 - share) * (self.velocity_at_tick - self.velocity_ahead) * TICK / 2
        return self.position_at_tick + share * (self.position_ahead - self.position_at_tick + bend)

    def velocity(self) -> float:
        share = (self._clock.now - self._clock.last_tick) / TICK
        return self.velocity_at_tick + share * (self.velocity_ahead - self.velocity_at_tick)

    def is_at_rest(self) -> bool:
        return self.position_before == self.position_at_tick == self.position_ahead and not (
            self.velocity_at_tick or self.velocity_ahead or any(self._delayed)
        )

    def follow(self, command: float) -> None:
        """One tick with the motor following a velocity command."""
        if self._delayed:
            newest, command = command, self._delayed[0]
            self._delayed.append(newest)
        ee, ea, ae, aa, lag_time, inverse_omega_squared, scale = self._lag
        command *= scale
        error, acceleration = self.velocity_ahead - command, self._acceleration
        if not command and abs(error) + abs(acceleration) * TICK < NEGLIGIBLE_VELOCITY:
            self._move(0.0, 0.0, 0.0)
            return
        next_error = ee * error + ea * acceleration
        next_acceleration = ae * error + aa * acceleration
        # The lag's differential equation, integrated once, gives the distance exactly.
        distance = (
            command * TICK
            - lag_time * (next_error - error)
            - inverse_omega_squared * (next_acceleration - acceleration)
        )
        self._move(distance, command + next_error, next_acceleration)

    def coast(self) -> None:
        """One tick without torque, and with the brake closed if there is one."""
        settings, velocity = self._settings, self.velocity_ahead
        self._delayed.append(0.0)
        drag = settings.friction + (settings.brake_deceleration if settings.has_brake else 0.0)
        free = velocity + settings.gravity * TICK
        slowed = math.copysign(max(abs(free) - drag * TICK, 0.0), free)
        self._move((velocity + slowed) * TICK / 2, slowed, 0.0)

    def _move(self, distance: float, velocity: float, acceleration: float) -> None:
        self.position_before = self.position_at_tick
        self.position_at_tick = start = self.position_ahead
        self.velocity_at_tick = self.velocity_ahead
        end = start + distance
        if self.stalled:
            end, velocity, acceleration = start, 0.0, 0.0
            self.velocity_at_tick = 0.0
        elif not self._low <= end <= self._high:
            end = min(max(end, self._low), self._high)
            if not self._on_stop:
                self._on_hard_stop(end, velocity)
            self._on_stop = True
            self.velocity_at_tick = (end - start) / TICK
            velocity = acceleration = 0.0
        elif self._on_stop:
            # Leaning on the stop is one hit, however long it lasts.
            clearance = min(end - self._low, self._high - end)
            self._on_stop = clearance < self._settings.switch_hysteresis
        self.position_ahead, self.velocity_ahead, self._acceleration = end, velocity, acceleration
