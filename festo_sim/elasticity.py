"""How belts, bridge, guide, column and wrist yield to a load. Vectors are in the mount frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from festo_sim.geometry import WRIST_AXES, Array, placed
from festo_sim.settings import Settings

GRAVITY = 9.81


class _Springs(NamedTuple):
    """Compliances at one place, in metres for a newton or radians for a newton metre."""

    belts: list[float]
    bridge_bending: float
    bridge_slope: float  # radians for a newton, and metres for a newton metre
    bridge_turning: float
    bridge_torsion: float
    column_length: float


class Elasticity:
    def __init__(self, settings: Settings) -> None:
        self._sizes = sizes = settings.structure
        random = np.random.default_rng([settings.imperfections.seed or 0, 2])
        factors: list[float] = random.lognormal(0.0, sizes.spread, 11).tolist()
        self._travel = [joint.travel for joint in settings.joints.values()][:3]
        self._belts = [each * factors.pop() for each in sizes.belt_stiffness]
        self._bridge_bending = sizes.bridge_bending * factors.pop()
        self._bridge_torsion = sizes.bridge_torsion * factors.pop()
        self._guide = [sizes.guide_stiffness * factors.pop() for _ in "xy"]
        self._column = sizes.column_bending * factors.pop()
        self._wrist = [sizes.wrist_stiffness * factors.pop() for _ in WRIST_AXES]

    def sway(self, q: Sequence[float]) -> tuple[float, float]:
        """The wrist's compliance along x and along y."""
        belts, bending, _, turning, torsion, length = self._springs(q)
        column = length**3 / (3 * self._column)
        return (
            belts[0] + bending + length**2 * (torsion + 1 / self._guide[0]) + column,
            belts[1] + length**2 * (turning + 1 / self._guide[1]) + column,
        )

    def bent(
        self, q: Sequence[float], frames: list[Array], force: Array, torque: Array, swing: Array
    ) -> Array:
        """The flange's pose under a force at the flange, a torque, and a swing of the column."""
        sizes, springs = self._sizes, self._springs(q)
        length, flange, wrist = springs.column_length, frames[-1][:3, 3], frames[2][:3, 3]
        down = np.array([0.0, 0.0, 1.0])
        guide = wrist - length * down
        bridge = guide - [sizes.bridge_offset, 0.0, 0.0]
        shift, turn = springs.belts * force, np.zeros(3)

        def moment_at(point: Array) -> Array:
            return torque + np.cross(flange - point, force)

        def hinge(point: Array, angles: Array) -> None:
            shift[:] += np.cross(angles, flange - point)
            turn[:] += angles

        # The bridge also carries the carriage and the column, which hang beside it.
        weight = sizes.carried_mass * GRAVITY * down
        on_bridge = force + weight
        about_x, about_y, about_z = moment_at(bridge) + np.cross(guide - bridge, weight)
        bending = np.array([-about_z, 0.0, about_x])
        shift += springs.bridge_bending * on_bridge * [1, 0, 1] + springs.bridge_slope * bending
        slopes = springs.bridge_slope * on_bridge + springs.bridge_turning * bending
        hinge(bridge, np.array([slopes[2], springs.bridge_torsion * about_y, -slopes[0]]))
        hinge(guide, moment_at(guide) / [self._guide[1], self._guide[0], self._guide[0]])

        # A cantilever with a force and a moment at its tip.
        across, moment = force * [1, 1, 0], moment_at(wrist)
        shift += (across * length**3 / 3 + np.cross(moment, down) * length**2 / 2) / self._column
        hinge(wrist, (np.cross(down, across) * length**2 / 2 + moment * length) / self._column)
        hinge(guide, np.cross(down, swing) / length)

        for frame, axis, stiffness in zip(frames[3:6], WRIST_AXES, self._wrist, strict=True):
            direction = frame[:3, :3] @ axis
            hinge(frame[:3, 3], direction * (direction @ moment_at(frame[:3, 3])) / stiffness)
        pose = placed(turn=turn) @ frames[-1]
        pose[:3, 3] = flange + shift
        return pose

    def _springs(self, q: Sequence[float]) -> _Springs:
        sizes, belts, spans = self._sizes, [], []
        for value, (low, high), stiffness in zip(q, self._travel, self._belts, strict=False):
            # The two strands on either side of the carriage act in parallel.
            near, far = value - low + sizes.overhang, high - value + sizes.overhang
            belts.append(near * far / (near + far) / stiffness + 1 / sizes.pulley_stiffness)
            spans.append((near, far))
        # The bridge is a beam on two supports.
        near, far = spans[1]
        share = near * far / (near + far)
        bending = share / (3 * self._bridge_bending)
        return _Springs(
            belts,
            bending * near * far,
            bending * (far - near),
            bending * (near / far - 1 + far / near),
            share / self._bridge_torsion,
            sizes.column_length + q[2],
        )
