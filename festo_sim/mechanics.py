"""All that lies between the encoders and the flange, and that the encoders cannot see."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from festo_sim.clock import TICK
from festo_sim.elasticity import GRAVITY, Elasticity
from festo_sim.geometry import Array, Geometry
from festo_sim.settings import Load, Settings

_STILL = 1e-9


class Mechanics:
    """Without a seed it is the gantry as drawn: rigid, and with no play."""

    def __init__(self, settings: Settings) -> None:
        self.geometry, self.load = Geometry(settings), settings.load
        self.imperfect = settings.imperfections.seed is not None
        self._sizes, self._elasticity = settings.structure, Elasticity(settings)
        self._q = [joint.start_position for joint in settings.joints.values()]
        random = np.random.default_rng([settings.imperfections.seed or 0, 3])
        # Gravity holds Z against one flank, so only X and Y have play.
        self._half_play = (random.uniform(0.25, 0.75, 2) * self._sizes.backlash).tolist()
        self._play = [0.0, 0.0]
        self._pushed = [0.0, 0.0]
        self._velocities = [0.0, 0.0]
        # For x and y: the column's swing about its static bend, and the rate of that.
        self._swing, self._swing_rate = [0.0, 0.0], [0.0, 0.0]
        self.set_load(settings.load)

    @property
    def ringing(self) -> bool:
        return any(self._swing) or any(self._swing_rate)

    def set_load(self, load: Load) -> None:
        """It is put on gently, so it starts no vibration."""
        self.load = load
        self._pushed = (self.geometry.mount[:3, :2].T @ load.force).tolist()
        self._take_up_play(self._q)

    def calm(self) -> None:
        """End the column's swing at once, as a long wait would."""
        self._swing, self._swing_rate = [0.0, 0.0], [0.0, 0.0]

    def frequencies(self, q: Sequence[float]) -> list[float]:
        """Of the column's undamped swing along X and along Y, in hertz."""
        mass = self._sizes.swinging_mass + self.load.payload
        return [1 / (math.tau * math.sqrt(mass * each)) for each in self._elasticity.sway(q)]

    def tick(self, q: list[float], velocities: Sequence[float]) -> None:
        if q == self._q and not self.ringing:
            return
        self._take_up_play(q)
        damping = self._sizes.damping
        for axis, frequency in enumerate(self.frequencies(q)):
            omega = math.tau * frequency
            # Exact for a carriage whose acceleration is constant within the tick.
            rest = (self._velocities[axis] - velocities[axis]) / TICK / omega**2
            pole = omega * complex(-damping, math.sqrt(1 - damping**2))
            offset = self._swing[axis] - rest
            state = complex(offset, (pole.real * offset - self._swing_rate[axis]) / pole.imag)
            state *= cmath.exp(pole * TICK)
            if abs(state) + abs(rest) < _STILL:
                state, rest = 0j, 0.0
            self._swing[axis], self._swing_rate[axis] = rest + state.real, (pole * state).real
            self._velocities[axis] = velocities[axis]

    def flange_pose(self, q: Sequence[float]) -> Array:
        if not self.imperfect:
            return self.geometry.flange_pose(q)
        q = [q[0] + self._play[0], q[1] + self._play[1], *q[2:]]
        frames, mount = self.geometry.frames(q), self.geometry.mount
        force, torque = self.wrench(mount @ frames[-1]).reshape(2, 3) @ mount[:3, :3]
        swing = np.array([*self._swing, 0.0])
        return mount @ self._elasticity.bent(q, frames, force, torque, swing)

    def wrench(self, flange: Array) -> Array:
        """What payload and outside force do at the flange, in the axes of base_link."""
        load, turned = self.load, flange[:3, :3]
        weight = np.array([0.0, 0.0, -GRAVITY * load.payload])
        torque = np.cross(turned @ load.centre, weight) + np.cross(turned @ load.point, load.force)
        return np.concatenate([weight + load.force, torque])

    def inertia(self) -> Array:
        """The force, in base_link, with which the payload resists being swung by the column."""
        omegas = math.tau * np.array(self.frequencies(self._q))
        braking = omegas * (
            omegas * self._swing + 2 * self._sizes.damping * np.array(self._swing_rate)
        )
        force: Array = self.geometry.mount[:3, :2] @ braking * self.load.payload
        return force

    def _take_up_play(self, q: list[float]) -> None:
        """Friction holds a carriage back within its play, unless a force overcomes it."""
        for axis, half in enumerate(self._half_play):
            play = self._play[axis] - (q[axis] - self._q[axis])
            if abs(self._pushed[axis]) > self._sizes.guide_friction:
                play = math.copysign(half, self._pushed[axis])
            self._play[axis] = min(max(play, -half), half)
        self._q = q
