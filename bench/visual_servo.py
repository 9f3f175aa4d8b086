"""The figures of docs/vision.md: `PYTHONPATH=test python -m bench.visual_servo`.

It drives the rig of the vision tests, in virtual time.
"""

import itertools
import sys

import numpy as np

from support.vision_rig import GOALS, VisionRig, following, seeded_start

STARTS = 50


def main() -> None:
    methods = sys.argv[1:] or ("position", "image")
    for method, (name, goal) in itertools.product(methods, GOALS.items()):
        runs = [
            VisionRig(goal, seeded_start(goal, seed), seed, method=method).converge()
            for seed in range(STARTS)
        ]
        times, distances, angles = np.array(runs).T
        peak, steady = following(goal, method)
        print(
            f"{method}, {name}: {len(runs)} converged; median {np.median(times):.2f} s, "
            f"worst {times.max():.2f} s, {distances.max() * 1e3:.3f} mm, "
            f"{np.degrees(angles.max()):.3f} deg; following at 50 mm/s: "
            f"peak {peak * 1e3:.1f} mm, steady {steady * 1e3:.3f} mm",
            flush=True,
        )


if __name__ == "__main__":
    main()
