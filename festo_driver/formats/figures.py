"""Plots as files. Matplotlib is slow to import, so a name can be checked without it."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from festo_driver.errors import GantryError
from festo_driver.formats.unwritable import writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_drawable(path: Path) -> None:
    """Call it before the work that the plot is to show."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise GantryError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if not os.path.isdir(path.parent):  # noqa: PTH112, never raises
        raise GantryError(f"{path}: there is no such folder")


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save(figure: "Figure", path: Path) -> None:
    require_drawable(path)
    with writing(path), warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        figure.savefig(path)
