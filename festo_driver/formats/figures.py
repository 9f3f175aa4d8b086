"""Plots as files. Matplotlib is slow to import, so a name can be checked without it."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_drawable(path: Path) -> None:
    """Call it before the work that the plot is to show."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise GantryError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if not os.path.isdir(path.parent):  # noqa: PTH112, never raises
        raise GantryError(f"{path}: there is no such folder")


def new_figure(width: float, height: float, fitted: bool = True) -> "Figure":
    """Fitting the margins to the labels takes as long as the drawing."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained" if fitted else None)


def save(figure: "Figure", path: Path) -> None:
    require_drawable(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
            figure.savefig(path)
    except OSError as error:
        raise GantryError(f"{path}: cannot be written: {error.strerror}") from None
