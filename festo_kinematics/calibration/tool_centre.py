"""A tool's centre point, from touching one fixed point with it in several orientations."""

from dataclasses import dataclass

import numpy as np

from ..inputs import Array
from .errors import CalibrationError

FEWEST_TOUCHES, MOST_TOUCHES = 4, 200
WORST_MISS = 0.002
# About the sine of the tilt by which the touches differ in their least varied direction.
_LEAST_VARIETY = 0.1


@dataclass(frozen=True)
class ToolFit:
    """`centre` is in flange, with its standard deviations; `misses` has one row for each touch."""

    centre: Array
    deviations: Array
    misses: Array
    left_out: list[int]


def fit_tool_centre(flanges: Array) -> ToolFit:
    """From the flange's pose at each touch. With six or more, a slipped touch is left out."""
    if len(flanges) < FEWEST_TOUCHES:
        missing = FEWEST_TOUCHES - len(flanges)
        raise CalibrationError(f"there are {len(flanges)} touches; add at least {missing} more")
    if len(flanges) > MOST_TOUCHES:
        raise CalibrationError(f"there are {len(flanges)} touches; the limit is {MOST_TOUCHES}")
    kept = list(range(len(flanges)))
    if not vary_enough(flanges):
        raise CalibrationError(
            "the touches differ too little in orientation; "
            "add some with the tool tilted by 30 degrees or more, in different directions"
        )
    fit = common_point(flanges, kept)
    while len(kept) > max(FEWEST_TOUCHES + 1, 0.75 * len(flanges)):
        worst = kept[int(np.linalg.norm(fit.misses[kept], axis=1).argmax())]
        others = [touch for touch in kept if touch != worst]
        without = common_point(flanges, others) if vary_enough(flanges[others]) else fit
        squares = (without.misses**2).sum(axis=1)
        if np.sqrt(squares[worst]) < 6 * np.sqrt(squares[others].mean()) + 1e-4:
            break
        fit, kept = without, others
    sizes = np.linalg.norm(fit.misses[kept], axis=1)
    if sizes.max() > WORST_MISS:
        raise CalibrationError(
            f"touch {kept[int(sizes.argmax())] + 1} misses the others' point by "
            f"{sizes.max() * 1e3:.1f} mm, more than {WORST_MISS * 1e3:g} mm; "
            "repeat it, and calibrate the geometry first"
        )
    return fit


def vary_enough(flanges: Array) -> bool:
    turns = (flanges[:, :3, :3] - flanges[:, :3, :3].mean(axis=0)).reshape(-1, 3)
    weakest = np.linalg.svd(turns, compute_uv=False)[-1]
    return bool(weakest >= _LEAST_VARIETY * np.sqrt(len(flanges)))


def common_point(flanges: Array, kept: list[int]) -> ToolFit:
    """The least-squares fit to three or more `kept` touches, which must vary enough."""
    about = flanges[:, :3] - flanges[kept, :3].mean(axis=0)
    solver = np.linalg.pinv(about[kept, :, :3].reshape(-1, 3))
    centre = -solver @ about[kept, :, 3].ravel()
    misses = about[:, :, :3] @ centre + about[:, :, 3]
    noise = np.sqrt((misses[kept] ** 2).sum() / (3 * len(kept) - 6))
    left_out = sorted(set(range(len(flanges))) - set(kept))
    return ToolFit(centre, noise * np.linalg.norm(solver, axis=1), misses, left_out)
