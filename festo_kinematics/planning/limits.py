"""What the joints may do."""

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import Array, as_vector


class Limits:
    """The greatest velocity, acceleration and jerk of each joint, the same in both directions."""

    def __init__(self, velocity: ArrayLike, acceleration: ArrayLike, jerk: ArrayLike) -> None:
        given = {"velocity": velocity, "acceleration": acceleration, "jerk": jerk}
        joints = max(np.size(velocity), 1)
        rows = [as_vector(values, joints, name).copy() for name, values in given.items()]
        for name, row in zip(given, rows, strict=True):
            if not (row > 0).all():
                raise ValueError(f"every {name} limit must be above zero, not {row.tolist()}")
            row.flags.writeable = False
        self.velocity, self.acceleration, self.jerk = rows

    def __repr__(self) -> str:
        return (
            f"Limits({self.velocity.tolist()}, {self.acceleration.tolist()}, {self.jerk.tolist()})"
        )


def limit_table(limits: Limits, speed_share: float = 1.0) -> Array:
    """Rows of velocity, acceleration and jerk, each scaled by the share."""
    if not 0.001 <= speed_share <= 1.0:
        raise ValueError(f"speed_share must be from 0.001 to 1, not {speed_share}")
    return speed_share * np.array([limits.velocity, limits.acceleration, limits.jerk])
