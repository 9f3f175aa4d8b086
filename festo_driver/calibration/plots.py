"""Pictures of a fit, to show whether what is left is noise or a pattern."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from festo_driver.config import JOINT_NAMES
from festo_driver.formats import figures
from festo_kinematics.calibration.geometry import GeometryFit
from festo_kinematics.calibration.vibration import Ringing
from festo_kinematics.inputs import Array


def geometry(path: Path, fit: GeometryFit, readings: Array) -> None:
    figure = figures.new_figure(11, 9)
    grid = figure.add_gridspec(2, 1, height_ratios=[1, 2])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    rows, panel = np.arange(1, len(readings) + 1), top.subplots()
    for errors, name, colour in ((fit.before, "before", "C1"), (fit.after, "after", "C0")):
        sizes = 1e3 * np.linalg.norm(errors, axis=1)
        for chosen, label, marker, fill in (
            (~fit.held_out & ~fit.outliers, "fitted", "o", "none"),
            (fit.held_out & ~fit.outliers, "held out", "o", "full"),
            (fit.outliers, "outlier", "x", "full"),
        ):
            if chosen.any():
                label = f"{name}, {label}"
                panel.plot(
                    rows[chosen], sizes[chosen], colour + marker, label=label, fillstyle=fill
                )
    panel.set(xlabel="row", ylabel="position error, mm", yscale="log")
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5))

    panels, sound = bottom.subplots(2, 3, sharey=True), ~fit.outliers
    for axis, panel in enumerate(panels.flat):
        values, unit = (1e3 * readings, "mm") if axis < 3 else (np.degrees(readings), "deg")
        panel.plot(values[sound, axis], 1e3 * fit.after[sound], ".", label=list("xyz"))
        panel.set(xlabel=f"{JOINT_NAMES[axis]}, {unit}")
    bottom.supylabel("error after, along the instrument's axes, mm", fontsize="medium")
    panels[0, 2].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figures.save(figure, path)


def ringing(path: Path, fits: Sequence[tuple[str, Ringing]]) -> None:
    figure = figures.new_figure(11, 1 + 2 * len(fits))
    panels = figure.subplots(len(fits), squeeze=False).flat
    for panel, (title, fit) in zip(panels, fits, strict=True):
        panel.plot(fit.times, fit.signal, ".", markersize=3, label="recorded")
        panel.plot(fit.times, fit.fitted, linewidth=1, label="fitted")
        panel.set(title=title, xlabel="time, s")
        panel.legend(loc="upper right")
    figures.save(figure, path)
