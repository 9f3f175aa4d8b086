"""Follows joint positions or velocities for as long as they keep coming."""

import math
from collections.abc import Sequence

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Stream
from festo_driver.control.sources.base import Source, Verdict
from festo_driver.control.sources.glide import Glide
from festo_driver.errors import Refused

# A moving target is carried forward between messages, but not far: its sender may have stopped.
MAX_EXTRAPOLATION = 0.03


class StreamSource(Source):
    name = "stream"

    def __init__(
        self, axes: Sequence[Axis], config: RobotConfig, command: Stream, now: float
    ) -> None:
        super().__init__(axes)
        self._timeout = config.cycle.stream_timeout
        self._glides = [
            Glide(axis, config.cycle.period, axis.joint.planning.velocity * config.speed_cap)
            for axis in axes
        ]
        self._silent = False
        self.sender = command.sender
        self.update(command, now)

    def update(self, command: Stream, now: float) -> None:
        for index, value in (*command.positions.items(), *command.velocities.items()):
            if not math.isfinite(value):
                raise Refused(f"{self.axes[index].joint.name} was sent {value}")
        self._command, self._received = command, now
        # One factor for all, so that too fast a command keeps its direction.
        excess = (abs(v) / self._glides[i].max_velocity for i, v in command.velocities.items())
        self._scale = 1 / max((1.0, *excess))

    def advance(self, now: float) -> None:
        age = now - self._received
        self._silent = age > self._timeout
        for index, glide in enumerate(self._glides):
            velocity = self._command.velocities.get(index, 0.0) * self._scale
            if self.stopping or self._silent:
                glide.brake()
            elif index not in self._command.positions:
                glide.at_velocity(velocity)
            else:
                lower, upper = self.axes[index].joint.range
                target = self._command.positions[index] + velocity * min(age, MAX_EXTRAPOLATION)
                carried = age <= MAX_EXTRAPOLATION and lower < target < upper
                glide.toward(min(max(target, lower), upper), velocity if carried else 0.0)

    def judge(self, now: float) -> Verdict | None:
        if (self.stopping or self._silent) and self.at_rest:
            return self.stopping or Verdict(Ending.SUCCEEDED, "the stream ended")
        return None
