"""From fits to sections of the calibration file."""

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.cell import calibration_file
from festo_driver.config import JOINT_NAMES
from festo_driver.errors import GantryError
from festo_kinematics import Gantry
from festo_kinematics.calibration.geometry import GeometryFit
from festo_kinematics.calibration.shaping import Mode
from festo_kinematics.calibration.stiffness import StiffnessFit
from festo_kinematics.poses import xyz_rpy_of

_SAME_HEIGHT = 0.05


def geometry_section(fit: GeometryFit, drawn: Gantry, in_base_link: bool = False) -> object:
    """With `in_base_link`, the instrument's frame becomes base_link."""
    if fit.held_out_after >= fit.held_out_before:
        raise GantryError(
            "the fit is no better than the drawing on the held-out poses, so it is not saved; "
            "measure more poses, or more precisely"
        )
    deviations, origins = fit.deviations, fit.deviations.origins.copy()
    if in_base_link:
        if fit.advice:
            raise GantryError(f"to place base_link, {fit.advice[0]}")
        origins[0] = np.linalg.inv(fit.standing @ drawn.mount) @ drawn.mount
    joints = zip(JOINT_NAMES, deviations.scale, deviations.zero, origins, strict=True)
    return {
        name: {
            "scale": _rounded(scale),
            "zero": _rounded(zero),
            "xyz": _rounded(origin[:3, 3]),
            "rpy": _rounded(xyz_rpy_of(origin)[1]),
        }
        for name, scale, zero, origin in joints
    }


def stiffness_section(fit: StiffnessFit, before: calibration_file.Stiffness | None) -> object:
    """It keeps the payload and the topic, but a new model always starts by listening."""
    model = fit.compliance
    return {
        **(before.model_dump() if before else {}),
        "listen_only": True,
        "springs": {name: float(f"{value:.5g}") for name, value in model.springs.items()},
        "column_length": round(model.column_length, 5),
        "bridge_offset": round(model.bridge_offset, 5),
    }


def vibration_section(found: list[Mode], before: calibration_file.Vibration | None) -> object:
    """A mode replaces an earlier one of the same axis at about the same height."""
    modes = [mode.model_dump() for mode in before.modes] if before else []
    for axis, z, frequency, damping in found:
        joint = JOINT_NAMES[axis]
        modes = [m for m in modes if m["joint"] != joint or abs(m["z"] - z) > _SAME_HEIGHT]
        numbers = {"z": z, "frequency": frequency, "damping": damping}
        modes.append({"joint": joint, **{key: round(each, 4) for key, each in numbers.items()}})
    modes.sort(key=lambda mode: (mode["joint"], mode["z"]))
    return {"shaping": bool(before and before.shaping), "modes": modes}


def _rounded(values: ArrayLike) -> object:
    return (np.asarray(values, float).round(9) + 0.0).tolist()
