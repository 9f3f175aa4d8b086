"""What a fit found, in words. Rows are counted from 1, below the header."""

import math
from collections.abc import Iterator

import numpy as np

from festo_kinematics import JOINT_NAMES
from festo_kinematics.calibration.geometry import GeometryFit
from festo_kinematics.calibration.load_steps import SIGNIFICANT
from festo_kinematics.calibration.measurements import rms
from festo_kinematics.calibration.shaping import Mode
from festo_kinematics.calibration.stiffness import StiffnessFit
from festo_kinematics.calibration.tool_centre import ToolFit
from festo_kinematics.calibration.vibration import Ringing

_SHOWN = {"ratio": (1e3, "mm/m"), "angle": (math.degrees(1), "deg"), "length": (1e3, "mm")}
_MOST_LISTED = 12


def geometry(fit: GeometryFit) -> Iterator[str]:
    yield f"{'Parameter':<26}{'value':>9}  standard deviation"
    for estimate in fit.estimates:
        (factor, unit), name = _SHOWN[estimate.parameter.kind], estimate.parameter.name
        if estimate.deviation is None:
            yield f"{name:<26}{'-':>9}  not identifiable; kept as drawn"
        else:
            value, deviation = factor * estimate.value, factor * estimate.deviation
            yield f"{name:<26}{value:>+9.4f}  {deviation:.4f} {unit}"
    yield from (f"To fit more of them, {advice}." for advice in fit.advice)
    if fit.outliers.any():
        rows = np.flatnonzero(fit.outliers)
        listed = [f"row {row + 1} ({rms(fit.after[row]) * 1e3:.2f} mm)" for row in rows]
        more = f" and {len(rows) - _MOST_LISTED} more" * (len(rows) > _MOST_LISTED)
        yield f"Left out as outliers: {', '.join(listed[:_MOST_LISTED])}{more}."
    for name, chosen in (("fitted", ~fit.held_out), ("held-out", fit.held_out)):
        before, after = fit.before[chosen & ~fit.outliers], fit.after[chosen & ~fit.outliers]
        worst = np.linalg.norm(after, axis=1).max()
        yield (
            f"RMS position error on {len(after)} {name} poses: {rms(before) * 1e3:.3f} mm before, "
            f"{rms(after) * 1e3:.3f} mm after, at most {worst * 1e3:.3f} mm."
        )


def tool(fit: ToolFit) -> Iterator[str]:
    for name, value, deviation in zip("xyz", fit.centre, fit.deviations, strict=True):
        yield f"{name} in flange: {value * 1e3:9.3f} ± {deviation * 1e3:.3f} mm"
    for touch in fit.left_out:
        yield f"Left out touch {touch + 1}, which misses by {rms(fit.misses[touch]) * 1e3:.2f} mm."
    kept = np.delete(fit.misses, fit.left_out, axis=0)
    yield f"The {len(kept)} touches scatter by {rms(kept) * 1e3:.3f} mm RMS."


def stiffness(fit: StiffnessFit) -> Iterator[str]:
    yield f"Noise of the measurements: {fit.noise * 1e3:.3f} mm."
    for name, (play, deviation) in fit.backlash.items():
        if play > SIGNIFICANT / 2 * deviation:
            yield (
                f"Backlash of {name}: {play * 1e3:.3f} mm, standard deviation "
                f"{deviation * 1e3:.3f} mm. It is kept out of the model, and not compensated."
            )
    for jump in fit.jumps:
        yield (
            f"The position jumps by {jump.size * 1e3:.2f} mm at row {jump.row + 1}, so that pose "
            "is left out. Look for a slipping belt or a loose target."
        )
    yield (
        f"RMS deflection at held-out poses: {fit.before * 1e3:.3f} mm, "
        f"of which {fit.after * 1e3:.3f} mm are not explained."
    )


def ringing(mode: Mode, fit: Ringing) -> str:
    return (
        f"Along {JOINT_NAMES[mode.axis]} with joint_z at {mode.z * 1e3:.0f} mm: "
        f"{fit.frequency:.2f} ± {fit.frequency_deviation:.2f} Hz, "
        f"damping {fit.damping:.4f} ± {fit.damping_deviation:.4f}"
    )
