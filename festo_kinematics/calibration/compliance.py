"""How far the tool yields to a load, anywhere in the workspace.

The gantry is taken as a few springs in series. Belts and the bridge are softest half-way along, and
whatever tilts the column acts through a lever that grows as Z extends.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..gantry import Gantry
from ..inputs import Array

# In metres for a newton, except the turns, in radians for a newton metre, and the column's 1 / EI.
SPRINGS = (
    "x_drive",
    "x_belt",
    "x_bridge",
    "y_drive",
    "y_belt",
    "z_drive",
    "z_belt",
    "z_bridge",
    "guide_turn_x",
    "guide_turn_y",
    "bridge_turn",
    "column",
    "rotz_turn",
    "roty_turn",
    "rotx_turn",
)
GRAVITY = np.array([0.0, 0.0, -9.81])


@dataclass(frozen=True)
class Compliance:
    """`column_length` runs from the guide to the wrist with Z at zero, and `bridge_offset` along X
    from the bridge to the column."""

    springs: Mapping[str, float]
    column_length: float
    bridge_offset: float

    def deflection(self, gantry: Gantry, q: Array, wrench: Array, point: Array) -> Array:
        """How far `point`, in flange, moves under a force and a torque at the flange.

        `q` and `wrench` have N rows, and the result too. It and `wrench` are in base_link's axes.
        """
        shapes = spring_shapes(gantry, q, wrench, point, self.column_length, self.bridge_offset)
        return np.asarray(shapes @ [self.springs[name] for name in SPRINGS])


def wrench_at_flange(flanges: Array, forces: Array, point: Array) -> Array:
    """Of forces that act at `point`, in flange."""
    return np.hstack([forces, np.cross(flanges[:, :3, :3] @ point, forces)])


def spring_shapes(
    gantry: Gantry, q: Array, wrench: Array, point: Array, column_length: float, offset: float
) -> Array:
    """(N, 3, springs): the deflection if each spring alone had a compliance of one."""
    flanges, axes = gantry.forward(q, "flange"), gantry.jacobian(q)[:, 3:, 3:]
    x, y, z = gantry.mount[:3, :3].T
    force, arm = wrench[:, :3], flanges[:, :3, 3] - gantry.forward(q, "wrist")[:, :3, 3]
    moment, reach = wrench[:, 3:] + np.cross(arm, force), arm + flanges[:, :3, :3] @ point
    shares = ((q - gantry.lower) / (gantry.upper - gantry.lower))[:, :3].clip(0, 1)
    mid_x, mid_y, mid_z = (4 * shares * (1 - shares)).T[:, :, None]
    length = column_length + q[:, 2:3]

    def slide(axis: Array) -> Array:
        return np.outer(force @ axis, axis)

    def hinge(axis: Array, to_wrist: Array) -> Array:
        torque = (axis * (moment + np.cross(to_wrist, force))).sum(axis=1, keepdims=True)
        shift: Array = torque * np.cross(axis, to_wrist + reach)
        return shift

    # Two Gauss points integrate the bending of a uniform beam exactly.
    heights = (0.5 + side / np.sqrt(12) for side in (-1, 1))
    column = sum(hinge(axis, height * length * z) for height in heights for axis in (x, y))
    along_x, along_y, along_z = slide(x), slide(y), slide(z)
    shapes = [
        *(along_x, along_x * mid_x, along_x * mid_y),
        *(along_y, along_y * mid_y),
        *(along_z, along_z * mid_z, along_z * mid_y),
        *(hinge(x, length * z), hinge(y, length * z)),
        hinge(y, length * z + offset * x) * (1 + mid_y) / 2,
        column * length / 2,
        *(hinge(axes[:, :, joint], np.zeros(3)) for joint in range(3)),
    ]
    return np.stack(shapes, axis=-1)
