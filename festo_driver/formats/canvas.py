"""Lines, areas and words at given pixels, saved as a picture.

Pillow paints a PNG in less time than Matplotlib takes to load, so that writes only SVG and PDF.
"""

import functools
import importlib.util
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from festo_driver.formats import figures
from festo_driver.formats.unwritable import writing

_FINER = 3  # Pillow smooths no edges, so it paints this much larger and shrinks the result
_PIXELS_PER_INCH, _POINTS_PER_PIXEL = 100, 0.72


class Lines(NamedTuple):
    points: ArrayLike  # (line, point, xy)
    colour: str = "black"
    width: float = 1.0


class Area(NamedTuple):
    corners: ArrayLike
    colour: str


class Words(NamedTuple):
    x: float
    y: float  # of their middle
    text: str
    align: Literal["left", "center", "right", "upwards"] = "center"
    size: int = 14


@dataclass
class Canvas:
    """The origin is the top left corner. Later marks cover earlier ones."""

    width: int
    height: int
    marks: list[Lines | Area | Words] = field(default_factory=list)

    def save(self, path: Path) -> None:
        if path.suffix.lower() != ".png":
            self._save_as_vectors(path)
            return
        image = Image.new("RGB", (self.width * _FINER, self.height * _FINER), "white")
        pen = ImageDraw.Draw(image, "RGBA")
        for mark in self.marks:
            if isinstance(mark, Area):
                pen.polygon(_finer(mark.corners), mark.colour)
            elif isinstance(mark, Lines):
                for line in np.asarray(mark.points):
                    pen.line(_finer(line), mark.colour, round(mark.width * _FINER))
        image = image.reduce(_FINER)
        for mark in self.marks:
            if isinstance(mark, Words):
                _write(image, mark)
        figures.require_drawable(path)
        with writing(path):
            image.save(path, compress_level=3)

    def _save_as_vectors(self, path: Path) -> None:
        from matplotlib.collections import LineCollection

        figure = figures.new_figure(self.width / _PIXELS_PER_INCH, self.height / _PIXELS_PER_INCH)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, self.width), ylim=(self.height, 0))
        axes.set_axis_off()
        for mark in self.marks:
            if isinstance(mark, Area):
                axes.fill(*np.transpose(mark.corners), facecolor=mark.colour, zorder=2)
            elif isinstance(mark, Lines):
                lines, width = list(np.asarray(mark.points)), mark.width * _POINTS_PER_PIXEL
                axes.add_collection(LineCollection(lines, color=mark.colour, linewidth=width))
            else:
                align, turn = ("center", 90) if mark.align == "upwards" else (mark.align, 0)
                words = axes.text(mark.x, mark.y, mark.text, parse_math=False, rotation=turn)
                words.set(ha=align, va="center", size=mark.size * _POINTS_PER_PIXEL)
        figures.save(figure, path)


def _finer(points: ArrayLike) -> list[float]:
    return list((np.ravel(points) * _FINER).round().tolist())


def _write(image: Image.Image, words: Words) -> None:
    if words.align == "upwards":
        strip = Image.new("RGB", (words.size * len(words.text), words.size + 6), "white")
        _write(strip, words._replace(x=strip.width / 2, y=strip.height / 2, align="center"))
        corner = round(words.x - strip.height / 2), round(words.y - strip.width / 2)
        image.paste(strip.rotate(90, expand=True), corner)
    else:
        anchor = {"left": "lm", "center": "mm", "right": "rm"}[words.align]
        ImageDraw.Draw(image).text(words[:2], words.text, "black", _font(words.size), anchor)


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Matplotlib's. Where that is not in its package, Pillow looks among the system's fonts."""
    package = importlib.util.find_spec("matplotlib")
    folder = Path((package and package.origin) or "").parent
    try:
        return ImageFont.truetype(f"{folder}/mpl-data/fonts/ttf/DejaVuSans.ttf", size)
    except OSError:
        return ImageFont.load_default(size)
