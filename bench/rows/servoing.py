"""The visual servo on rendered images, with both laws, looking down and tilted."""

import itertools
import math

import numpy as np

from bench.row import Effort, Row
from bench.seeded import try_all
from support.vision_rig import GOALS, VisionRig, following, seeded_start

SETUPS = list(itertools.product(GOALS.values(), ("position", "image")))
WITHIN = 5.0, 2e-4, math.radians(0.1)  # time, distance and angle
PEAK_LAG, STEADY_LAG = 0.012, 3e-4


def converge(case: tuple[tuple[tuple[float, ...], str], int]) -> tuple[float, float, float]:
    (goal, method), seed = case
    return VisionRig(goal, seeded_start(goal, seed), seed, method=method).converge()


def follow(setup: tuple[tuple[float, ...], str]) -> tuple[float, float]:
    return following(*setup)


def measure(effort: Effort) -> list[Row]:
    runs = try_all(converge, itertools.product(SETUPS, range(effort.cases(short=3, full=50))))
    took, distance, angle = worst = np.max(runs, axis=0)
    peak, steady = np.max(try_all(follow, SETUPS[: effort.cases(short=2, full=4)]), axis=0)
    share, lag_share = (worst / WITHIN).max(), max(peak / PEAK_LAG, steady / STEADY_LAG)
    arrival = Row(
        "Visual servo from up to 100 mm and 20° off",
        f"{WITHIN[1] * 1e3:g} mm and {math.degrees(WITHIN[2]):g}° in {WITHIN[0]:g} s",
        f"worst of {len(runs)} starts: {distance * 1e3:.2f} mm, {math.degrees(angle):.3f}°, "
        f"{took:.1f} s",
        "",
        bool(share <= 1),
        {"starts": len(runs), "time": took, "distance": distance, "angle": angle},
        virtual=True,
        of_goal=share,
    )
    lag = Row(
        "Visual servo follows a marker at 50 mm/s",
        f"{PEAK_LAG * 1e3:g} mm peak, {STEADY_LAG * 1e3:g} mm steady",
        f"{peak * 1e3:.1f} mm peak, {steady * 1e3:.3f} mm steady",
        "",
        bool(lag_share <= 1),
        {"peak": peak, "steady": steady},
        virtual=True,
        of_goal=lag_share,
    )
    return [arrival, lag]
