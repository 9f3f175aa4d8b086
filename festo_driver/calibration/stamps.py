"""How far a camera's stamps are from its exposures, from how a resting marker seems to move."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from festo_driver.cell.calibration_file import MOST_LATENCY, MOST_STAMP_OFFSET, CameraStamps
from festo_driver.cell.rigid import Array
from festo_driver.errors import NotSeen

# Of X from its start. They are unequal, so that no shift in time but the right one fits.
SHAKE = (0.015, -0.01, 0.005, -0.015, 0.0)
FEWEST_MOVING = 6
_STEP = 0.01
_MOST_UNEXPLAINED = 0.2  # of the marker's motion


@dataclass(frozen=True)
class StampFit:
    offset: float  # the stamp, less the time of exposure
    latency: float  # from exposure to arrival, at its least
    scatter: float  # RMS

    @property
    def setting(self) -> CameraStamps:
        return CameraStamps(offset=round(self.offset, 5), latency=round(self.latency, 4))

    def report(self) -> str:
        offset = f"{abs(self.offset) * 1e3:.1f} ms {'late' if self.offset > 0 else 'early'}"
        return (
            f"the stamps are {offset}, give or take {self.scatter * 1e3:.1f} ms; "
            f"an image takes {self.latency * 1e3:.0f} ms to arrive"
        )


def _least_offset(misfit: Callable[[float], float], lowest: float, highest: float) -> float:
    """A search in steps first, since motion to and fro gives the misfit many dips."""
    rough = min(np.arange(lowest, highest + _STEP, _STEP), key=misfit)
    # About zero, as the solver's tolerance grows with its argument.
    fine = minimize_scalar(lambda x: misfit(rough + x), bounds=(-_STEP, _STEP), method="bounded")
    return float(rough + fine.x)


def fit(times: Array, travel: Array, stamps: Array, arrivals: Array, seen: Array) -> StampFit:
    """One slide was at `travel` at `times`; `seen` has the marker's place in each image.

    However the camera is mounted, that place follows the slide along some straight line.
    """
    if len(stamps) < 2 * FEWEST_MOVING:
        raise NotSeen(f"only {len(stamps)} images showed the marker; keep it in view")
    if (np.diff(stamps) <= 0).mean() > 0.2:
        raise NotSeen("the images' stamps do not advance; have the camera's driver set them")
    at_arrival = float((stamps - arrivals).max())
    if abs(at_arrival) > MOST_STAMP_OFFSET - MOST_LATENCY:
        raise NotSeen(
            f"the images' stamps are {abs(at_arrival):.0f} s off this computer's clock; have the "
            "camera's driver use the system's time, and synchronise the computers"
        )
    times, stamps, seen = times - times[0], stamps - times[0], seen - seen.mean(axis=0)

    def misses(offset: float) -> Array:
        slide = np.interp(stamps - offset, times, travel)
        line = np.column_stack((slide, np.ones_like(slide)))
        fitted = line @ np.linalg.lstsq(line, seen, rcond=None)[0]
        return np.asarray(np.linalg.norm(seen - fitted, axis=1))

    def misfit(offset: float) -> float:
        return float(misses(offset).mean())  # not squared, so that a few bad stamps count little

    offset = _least_offset(misfit, at_arrival - _STEP, at_arrival + MOST_LATENCY)
    speeds = abs(np.interp(stamps - offset, times, np.gradient(travel, times)))
    moving = speeds > speeds.max() / 4
    if moving.sum() < FEWEST_MOVING:
        raise NotSeen(f"only {moving.sum()} images were taken in motion; lower --speed")
    spread = float(np.linalg.norm(seen, axis=1).mean())
    if spread < np.std(travel) / 4 or misfit(offset) > _MOST_UNEXPLAINED * spread:
        raise NotSeen(
            "the images do not follow the robot's motion at any one delay; fix the marker and the "
            "camera firmly, and see that the camera's driver keeps up with its frame rate"
        )
    scatter = math.sqrt((misses(offset)[moving] ** 2).sum() / (speeds[moving] ** 2).sum())
    return StampFit(offset, float(np.clip(offset - at_arrival, 0, MOST_LATENCY)), scatter)
