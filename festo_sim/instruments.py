"""A tracker that stands somewhere near the robot, and a force sensor behind the tool."""

import math

import numpy as np

from festo_sim.geometry import Array, placed
from festo_sim.settings import Settings


class Instruments:
    def __init__(self, settings: Settings, seed: int) -> None:
        self._sizes = sizes = settings.instruments
        self._random = np.random.default_rng([settings.imperfections.seed or 0, 4, seed])
        normal, bearing = self._random.normal, self._random.uniform(0, math.tau)
        place = [2.5 * math.cos(bearing), 2.5 * math.sin(bearing), 1.2]
        self.stand = placed(place, [0, 0, bearing]) @ placed(turn=normal(0, 0.02, 3))
        self.target = placed(sizes.target + normal(0, 0.002, 3), normal(0, 0.05, 3))
        self._gains = 1 + normal(0, sizes.force_gain_error, 6)

    def track(self, flange: Array, exact: bool = False) -> Array:
        """The pose of the target in the tracker's own frame."""
        pose = np.linalg.inv(self.stand) @ flange @ self.target
        if exact:
            return pose
        sizes, normal = self._sizes, self._random.normal
        return pose @ placed(normal(0, sizes.position_noise, 3), normal(0, sizes.angle_noise, 3))

    def sense(self, flange: Array, wrench: Array) -> Array:
        """Force and torque in the flange's axes, from those in the axes of base_link."""
        noise = np.repeat([self._sizes.force_noise, self._sizes.torque_noise], 3)
        true = (wrench.reshape(2, 3) @ flange[:3, :3]).ravel()
        return self._gains * true + self._random.normal(0, noise)
