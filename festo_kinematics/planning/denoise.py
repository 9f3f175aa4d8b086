"""Takes the ripple out of a path through dense points.

Points a millimetre apart and rounded to a micrometre make a spline whose jerk would hold the robot
to a third of its speed. A spline through just enough of them is as near to the rest, and is smooth.
"""

import numpy as np

from ..inputs import Array
from .hermite import Hermite, subdivide
from .tolerances import DENOISE_TOLERANCE

_FIRST_STRIDE = 32
_CHECKS_PER_SPAN = 3


def denoised(path: Hermite, weights: Array) -> Hermite:
    """A much smoother path with the same knots and ends, or else the path itself."""
    knots, count = path.knots, len(path.knots)
    if count < _FIRST_STRIDE:
        return path
    from scipy.interpolate import CubicSpline

    checks = subdivide(knots, np.full(count - 1, float(_CHECKS_PER_SPAN)))
    wanted = path(checks)[0]
    kept = np.linspace(0, count - 1, count // _FIRST_STRIDE + 2).round().astype(np.intp)
    while True:
        spline = CubicSpline(knots[kept], path.states[0, kept])
        errors = abs(spline(checks) - wanted) * weights
        strays = np.linalg.norm(errors[:, :3], axis=1) + errors[:, 3:].sum(axis=1)
        loose = np.maximum.reduceat(strays, kept[:-1] * _CHECKS_PER_SPAN) > DENOISE_TOLERANCE
        if not loose.any():
            break
        # A spline's error spreads, so a loose span's neighbours are divided too.
        loose = np.convolve(loose, np.ones(3))[1:-1] > 0
        more = np.union1d(kept, (kept[:-1] + kept[1:])[loose] // 2)
        if len(more) == len(kept):
            return path
        kept = more
    smooth = Hermite(knots, np.array([spline(knots, order) for order in range(3)]))
    smooth.states[0, [0, -1]] = path.states[0, [0, -1]]
    return smooth if _roughness(smooth, weights) < 0.7 * _roughness(path, weights) else path


def _roughness(path: Hermite, weights: Array) -> float:
    """In proportion to the time that the path would take if only jerk were limited."""
    return float(np.cbrt(path.peaks()[2] @ weights) @ path.spans)
