"""What calibration leaves of the errors of seeded imperfect gantries. The worst gantry counts."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from bench import accuracy
from bench.accuracy import Figures, Subject
from bench.row import Effort, Row
from bench.seeded import try_all

ERROR_LEFT, SAG_LEFT, SWING_LEFT, SWING_LEFT_DETUNED = 0.1, 0.2, 0.1, 0.25


def statics(subject: Subject) -> Figures:
    return accuracy.geometry(subject) | accuracy.sag(subject)


def trial(case: tuple[Callable[[Subject], Figures], int]) -> Figures:
    measurement, seed = case
    with tempfile.TemporaryDirectory() as folder:
        return measurement(Subject(seed, Path(folder)))


def row_of(what: str, cases: Sequence[tuple[float, float]], most: float) -> Row:
    """Each case is millimetres before and after."""
    before, after = max(cases, key=lambda case: case[1] / case[0])
    return Row(
        what,
        f"{most:.0%} left",
        f"worst of {len(cases)}: {after:.3f} mm, {after / before:.0%} left",
        f"without: {before:.2f} mm",
        after / before <= most,
        {"gantries": len(cases), "before": before / 1e3, "after": after / 1e3},
        virtual=True,
        of_goal=after / before / most,
    )


def reduced(gantries: list[Figures], before: str, *removed: str) -> list[tuple[float, float]]:
    return [
        (each[before], each[before] * (1 - min(each[key] for key in removed) / 100))
        for each in gantries
    ]


def measure(effort: Effort) -> list[Row]:
    moving, standing = effort.cases(short=2, full=20), effort.cases(short=4, full=20)
    cases = [(accuracy.vibration, seed) for seed in range(moving)]
    results = try_all(trial, cases + [(statics, seed) for seed in range(standing)])
    swings, places = results[:moving], results[moving:]
    errors = [(each["error before, mm"], each["error after, mm"]) for each in places]
    payload, force = (
        reduced(places, f"{load} sag, mm", f"{load} sag removed, %")
        for load in ("payload", "force")
    )
    swing = reduced(swings, "swing, mm", "swing removed, %")
    detuned = reduced(
        swings, "swing, mm", "swing removed 10 % low, %", "swing removed 10 % high, %"
    )
    return [
        row_of("Position error, calibrated", errors, ERROR_LEFT),
        row_of(f"Sag under {accuracy.PAYLOAD:g} kg, compensated", payload, SAG_LEFT),
        row_of(f"Sag under {accuracy.FORCE:g} N, compensated", force, SAG_LEFT),
        row_of("Swing after a shaped move", swing, SWING_LEFT),
        row_of("Swing, shaped for a frequency 10% off", detuned, SWING_LEFT_DETUNED),
    ]
