"""Routes round keep-out boxes in random cells, beside a search of a coarse grid."""

import numpy as np

from bench.routes import GRID, trial
from bench.row import Effort, Row, Spread, show

MOST = 0.2


def measure(effort: Effort) -> list[Row]:
    trials = [trial(seed) for seed in range(effort.cases(short=30, full=500))]
    found, missed, seconds, clearances = np.array(trials).T
    times = Spread.of(seconds)
    row = Row(
        "Route round up to ten boxes",
        f"median {show(MOST)}; found wherever the grid finds one",
        f"median {show(times.median)}, worst {show(times.worst)}; "
        f"found in {found.sum():.0f} of {len(trials)} cells",
        f"a {GRID * 1e3:g} mm grid finds {missed.sum():.0f} more",
        times.median <= MOST and not missed.any(),
        {**times.named("driver"), "missed": missed.sum(), "least_clearance": clearances.min()},
        of_goal=times.median / MOST,
    )
    return [row]
