"""A scan's camera, and redrawing a picture as another camera would have seen it."""

from typing import Annotated, Self

import cv2
import numpy as np
from pydantic import Field

from festo_driver.formats.userfiles import Section
from festo_driver.vision.images import Pixels
from festo_driver.vision.lens import Lens

Row = tuple[float, float, float]
Side = Annotated[int, Field(gt=0, le=2**14)]


class Optics(Section):
    """A lens with the size of its images. The centre of the first pixel is (0, 0)."""

    size: tuple[Side, Side]
    matrix: tuple[Row, Row, Row]
    distortion: tuple[float, ...] = Field(min_length=4, max_length=14)
    fisheye: bool
    turn: tuple[Row, Row, Row]

    @classmethod
    def of(cls, lens: Lens, size: tuple[int, int]) -> Self:
        arrays = {key: getattr(lens, key).tolist() for key in ("matrix", "distortion", "turn")}
        return cls(size=size, fisheye=lens.fisheye, **arrays)

    @property
    def lens(self) -> Lens:
        matrix, distortion, turn = map(np.array, (self.matrix, self.distortion, self.turn))
        return Lens(matrix, distortion, self.fisheye, turn)

    @property
    def exportable(self) -> Self:
        """Without distortion, if it has more than the five values that nerfstudio knows."""
        if not any(self.distortion[5:]):
            return self
        return self.model_copy(update={"distortion": (0.0,) * 5})


class Redrawing:
    """Between two cameras at one place. What the first did not see is black."""

    def __init__(self, source: Optics, wanted: Optics) -> None:
        self._needless = source == wanted
        if self._needless:
            return
        (width, height), first, second = wanted.size, source.lens, wanted.lens
        places, stretches, columns = [], [], np.arange(float(width))
        for row in range(height):  # at once, OpenCV would take gigabytes for its derivatives
            rays = second.rays(np.column_stack((columns, np.full(width, row))))
            points = np.column_stack((rays, np.ones(width)))
            places.append(first.pixels(rays))
            stretches.append(points @ second.turn[2] / (points @ first.turn[2]))
        self._places, self._stretch = np.array(places, np.float32), np.array(stretches, np.float32)

    def picture(self, pixels: Pixels) -> Pixels:
        return pixels if self._needless else self._sampled(pixels, cv2.INTER_CUBIC)

    def depth(self, metres: Pixels) -> Pixels:
        """Not interpolated, which would invent surfaces at each edge."""
        return (
            metres if self._needless else self._sampled(metres, cv2.INTER_NEAREST) * self._stretch
        )

    def _sampled(self, pixels: Pixels, method: int) -> Pixels:
        return cv2.remap(pixels, self._places[..., 0], self._places[..., 1], method)
