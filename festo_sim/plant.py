"""The mechanics of one axis behind its drive's velocity loop, in true joint coordinates."""

import math
from collections.abc import Callable

from festo_sim.clock import TICK, Clock
from festo_sim.response import Response
from festo_sim.settings import JointSettings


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
        self._settings = settings
        self._clock = clock
        self._on_hard_stop = on_hard_stop
        self._on_stop = False
        self._low, self._high = settings.hard_stops
        self._response = Response(settings)

    def position(self) -> float:
        share = (self._clock.now - self._clock.last_tick) / TICK
        bend = (1.0 - share) * (self.velocity_at_tick - self.velocity_ahead) * TICK / 2.0
        return self.position_at_tick + share * (self.position_ahead - self.position_at_tick + bend)

    def velocity(self) -> float:
        share = (self._clock.now - self._clock.last_tick) / TICK
        return self.velocity_at_tick + share * (self.velocity_ahead - self.velocity_at_tick)

    def is_at_rest(self) -> bool:
        return (
            self.position_before == self.position_at_tick == self.position_ahead
            and not (self.velocity_at_tick or self.velocity_ahead)
            and self._response.is_idle()
        )

    def follow(self, command: float) -> None:
        """One tick with the motor following a velocity command."""
        distance, velocity = self._response.step(command)
        self._move(distance, velocity)

    def coast(self) -> None:
        """One tick without torque, and with the brake closed if there is one."""
        settings, velocity = self._settings, self.velocity_ahead
        drag = settings.friction + (settings.brake_deceleration if settings.has_brake else 0.0)
        free = velocity + settings.gravity * TICK
        slowed = math.copysign(max(abs(free) - drag * TICK, 0.0), free)
        self._response.coast(slowed)
        self._move((velocity + slowed) * TICK / 2, slowed)

    def _move(self, distance: float, velocity: float) -> None:
        self.position_before = self.position_at_tick
        self.position_at_tick = start = self.position_ahead
        self.velocity_at_tick = self.velocity_ahead
        end = start + distance
        if self.stalled:
            end, velocity = start, 0.0
            self._response.force(0.0)
            self.velocity_at_tick = 0.0
        elif not self._low <= end <= self._high:
            end = min(max(end, self._low), self._high)
            if not self._on_stop:
                self._on_hard_stop(end, velocity)
            self._on_stop = True
            self.velocity_at_tick = (end - start) / TICK
            velocity = 0.0
            self._response.force(0.0)
        elif self._on_stop:
            # Leaning on the stop is one hit, however long it lasts.
            clearance = min(end - self._low, self._high - end)
            self._on_stop = clearance < self._settings.switch_hysteresis
        self.position_ahead, self.velocity_ahead = end, velocity
