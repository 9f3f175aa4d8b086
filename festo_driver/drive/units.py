"""Between the drive's counts and metres or radians."""

from dataclasses import dataclass, replace
from typing import Self

from festo_driver.config import Joint
from festo_driver.drive import objects
from festo_driver.drive.objects import Entry

# The drive's internal units, for each motor turn, turn per second and turn per second squared.
INCREMENTS = 65536
_VELOCITY_STEPS = 4096 * 60
_ACCELERATION_STEPS = 256 * 60

FACTORS = (
    objects.POSITION_NUMERATOR,
    objects.POSITION_DIVISOR,
    objects.VELOCITY_NUMERATOR,
    objects.VELOCITY_DIVISOR,
    objects.ACCELERATION_NUMERATOR,
    objects.ACCELERATION_DIVISOR,
)


@dataclass(frozen=True)
class Units:
    """What one count is worth. The reference point's offset is applied here and not in the drive,
    because the sign of a CMMP's home offset is unverified."""

    position: float
    velocity: float
    acceleration: float
    direction: int
    origin: float
    origin_counts: int = 0

    @classmethod
    def of(cls, joint: Joint, factors: dict[Entry, int]) -> Self:
        turn = joint.drive.feed / joint.drive.gear
        values = [factors[entry] for entry in FACTORS]
        position, velocity, acceleration = (values[i] / values[i + 1] for i in (0, 2, 4))
        return cls(
            turn * position / INCREMENTS,
            turn * velocity / _VELOCITY_STEPS,
            turn * acceleration / _ACCELERATION_STEPS,
            joint.drive.direction,
            joint.homing.switch_position,
            joint.homing.absolute_reading or 0,
        )

    def scaled(self, scale: float) -> "Units":
        """For a belt whose true feed is `scale` times the stated one."""
        sizes = (scale * each for each in (self.position, self.velocity, self.acceleration))
        position, velocity, acceleration = sizes
        return replace(self, position=position, velocity=velocity, acceleration=acceleration)

    def joint_value(self, counts: int) -> float:
        return self.origin + self.direction * (counts - self.origin_counts) * self.position

    def position_counts(self, value: float) -> int:
        return self.origin_counts + round(self.direction * (value - self.origin) / self.position)

    def velocity_counts(self, value: float) -> int:
        return round(self.direction * value / self.velocity)

    def speed_counts(self, value: float) -> int:
        return max(round(value / self.velocity), 1)

    def acceleration_counts(self, value: float) -> int:
        return max(round(value / self.acceleration), 1)
