"""Pictures of a fit, to show whether what is left is noise or a pattern."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from festo_driver.config import JOINT_NAMES
from festo_driver.errors import GantryError
from festo_kinematics.calibration.geometry import GeometryFit
from festo_kinematics.calibration.vibration import Ringing
from festo_kinematics.inputs import Array


def geometry(path: Path, fit: GeometryFit, readings: Array) -> None:
    figure = _figure(path, height=9)
    top, bottom = figure.subfigures(2, height_ratios=[1, 2])
    rows, panel = np.arange(1, len(readings) + 1), top.subplots()
    for errors, name, colour in ((fit.before, "before", "C1"), (fit.after, "after", "C0")):
        sizes = 1e3 * np.linalg.norm(errors, axis=1)
        for chosen, label, style in (
            (~fit.held_out & ~fit.outliers, "fitted", {"marker": "o", "fillstyle": "none"}),
            (fit.held_out & ~fit.outliers, "held out", {"marker": "o"}),
            (fit.outliers, "outlier", {"marker": "x"}),
        ):
            if chosen.any():
                label = f"{name}, {label}"
                panel.plot(rows[chosen], sizes[chosen], colour, ls="", label=label, **style)
    panel.set(xlabel="row", ylabel="position error, mm", yscale="log")
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5))

    panels, sound = bottom.subplots(2, 3, sharey=True), ~fit.outliers
    for axis, panel in enumerate(panels.flat):
        values, unit = (1e3 * readings, "mm") if axis < 3 else (np.degrees(readings), "deg")
        panel.plot(values[sound, axis], 1e3 * fit.after[sound], ".", label=list("xyz"))
        panel.set(xlabel=f"{JOINT_NAMES[axis]}, {unit}")
    bottom.supylabel("error after, along the instrument's axes, mm", fontsize="medium")
    panels[0, 2].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    _save(figure, path)


def ringing(path: Path, fits: Sequence[tuple[str, Ringing]]) -> None:
    figure = _figure(path, height=1 + 2 * len(fits))
    panels = figure.subplots(len(fits), squeeze=False).flat
    for panel, (title, fit) in zip(panels, fits, strict=True):
        panel.plot(fit.times, fit.signal, ".", markersize=3, label="recorded")
        panel.plot(fit.times, fit.fitted, linewidth=1, label="fitted")
        panel.set(title=title, xlabel="time, s")
        panel.legend(loc="upper right")
    _save(figure, path)


def _figure(path: Path, height: float) -> Any:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise GantryError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    from matplotlib.figure import Figure  # slow to import

    return Figure(figsize=(11, height), layout="constrained")


def _save(figure: Any, path: Path) -> None:
    try:
        figure.savefig(path)
    except OSError as error:
        raise GantryError(f"{path}: cannot be written: {error.strerror}") from None
