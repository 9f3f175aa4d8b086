"""The fifteen ways in which the gantry can differ from its drawing, and measurement can tell.

Any other difference looks like one of these together with a shift of the instrument or the target.
So X defines the direction of base_link, X and Y its plane, and ROTX's zero belongs to the tool.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from ..inputs import Array
from .measurements import pose_of

_SHIFT_X, _SHIFT_Y, _, _TURN_X, _TURN_Y, _TURN_Z, _SCALE, _ZERO = range(8)
_TURN_ROTZ = "turn joint_rotz further both ways, with the target away from its axis"
_TILT = "tilt joint_roty further both ways"
_TURN_ROTX = "turn joint_rotx further both ways, with the target 50 mm or more from its axis"


class Parameter(NamedTuple):
    name: str
    kind: Literal["ratio", "angle", "length"]
    joint: int
    slot: int
    needs: str

    @property
    def useful(self) -> float:
        """The largest standard deviation at which a fit still beats the drawing."""
        return {"ratio": 5e-4, "angle": 2e-3, "length": 5e-4}[self.kind]


PARAMETERS = (
    Parameter("X scale", "ratio", 0, _SCALE, "spread the poses along joint_x"),
    Parameter("Y scale", "ratio", 1, _SCALE, "spread the poses along joint_y"),
    Parameter("Z scale", "ratio", 2, _SCALE, "spread the poses along joint_z"),
    Parameter("Y squareness to X", "angle", 1, _TURN_Z, "spread the poses along joint_y"),
    Parameter("Z squareness to X", "angle", 2, _TURN_Y, "spread the poses along joint_z"),
    Parameter("Z squareness to Y", "angle", 2, _TURN_X, "spread the poses along joint_z"),
    Parameter("ROTZ tilt about X", "angle", 3, _TURN_X, _TURN_ROTZ),
    Parameter("ROTZ tilt about Y", "angle", 3, _TURN_Y, _TURN_ROTZ),
    Parameter("ROTZ zero", "angle", 3, _ZERO, _TILT),
    Parameter("ROTY offset", "length", 4, _SHIFT_X, f"{_TILT}, at several angles of joint_rotz"),
    Parameter("ROTY squareness", "angle", 4, _TURN_X, _TILT),
    Parameter("ROTY zero", "angle", 4, _ZERO, _TURN_ROTX),
    Parameter("ROTX offset across ROTY", "length", 5, _SHIFT_X, _TURN_ROTX),
    Parameter("ROTX offset along ROTY", "length", 5, _SHIFT_Y, _TURN_ROTX),
    Parameter("ROTX squareness", "angle", 5, _TURN_X, _TURN_ROTX),
)


@dataclass(frozen=True)
class Deviations:
    """A true joint value is `zero + scale * reading`. `origins` are those of CalibratedGantry."""

    scale: Array
    zero: Array
    origins: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        """From one value for each of PARAMETERS."""
        table = np.zeros((6, 8))
        for parameter, value in zip(PARAMETERS, values, strict=True):
            table[parameter.joint, parameter.slot] = value
        origins = np.array([pose_of(row[:6]) for row in table])
        return cls(1 + table[:, _SCALE], table[:, _ZERO], origins)

    def joints(self, readings: Array) -> Array:
        return self.zero + self.scale * readings
