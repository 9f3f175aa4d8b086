"""Drives that differ from the shipped guesses: each is tuned, and then judged on other moves."""

import numpy as np

from bench.row import Effort, Row
from bench.seeded import try_all
from support import plants

FIRST_SEED = 100  # the tests have the ones below
MOST = 1e-4


def trial(seed: int) -> tuple[plants.Result, list[str]]:
    return plants.try_plant(seed), plants.work_untuned(plants.untuned_rig(plants.plant(seed)))


def measure(effort: Effort) -> list[Row]:
    trials = try_all(trial, range(FIRST_SEED, FIRST_SEED + effort.cases(short=6, full=200)))
    tuned = [result for result, _ in trials if result.proof]
    troubled = sum(bool(each.refusal or each.trouble or untuned) for each, untuned in trials)
    median, worst = np.percentile([result.error for result in tuned], (50, 100))
    swing = max(result.swing for result in tuned)
    speed = np.median([result.proof.proposal.joint.planning.velocity for result in tuned])
    row = Row(
        "Tracking of other drives after tuning",
        f"{MOST * 1e3:g} mm, none refused or faulted",
        f"worst of {len(trials)}: {worst * 1e3:.3f} mm, median {median * 1e3:.3f} mm; "
        f"{troubled} refused or faulted",
        f"at the limits that tuning proposes: median {speed:.2f} m/s",
        bool(worst <= MOST and not troubled),
        {"drives": len(trials), "troubled": troubled, "worst": worst, "swing_at_rest": swing},
        virtual=True,
        of_goal=worst / MOST,
    )
    return [row]
