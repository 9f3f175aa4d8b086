"""Finds an ArUco marker in an image, and measures its corners to a small share of a pixel."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import cv2
import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator
from scipy.ndimage import map_coordinates

from festo_driver.cell.rigid import Array, moved, pose_of
from festo_driver.errors import GantryError
from festo_driver.errors import NotSeen as NotSeen
from festo_driver.formats.userfiles import Section
from festo_driver.vision.lens import Lens as Lens

Grey = NDArray[np.uint8]

DICTIONARIES = tuple(n[5:] for n in dir(cv2.aruco) if n.startswith("DICT_") and n.isupper())
# Clockwise from the top left, in the marker's frame: x to the right, y up, z out of the paper.
_SQUARE: Array = np.array([[-0.5, 0.5, 0], [0.5, 0.5, 0], [0.5, -0.5, 0], [-0.5, -0.5, 0]])
_SEARCH_WIDTH = 320  # pixels; a marker that is large enough to servo on shows at this size
_ALONG_EDGE = np.linspace(0.06, 0.94, 120)[:, None]
_MOST_REACH = 6  # pixels to either side of an edge
_WORST_EDGE = 1.0  # pixels RMS from a straight line


class Marker(Section):
    size: float = Field(ge=0.005, le=2, description="The side of the black square, in metres.")
    id: int = Field(default=0, ge=0, description="Its number in the dictionary.")
    dictionary: str = Field(default="4X4_50", description="OpenCV's name, without DICT_.")

    @field_validator("dictionary")
    @classmethod
    def _known(cls, name: str) -> str:
        if (tidy := name.upper().removeprefix("DICT_")) not in DICTIONARIES:
            raise ValueError(f"unknown dictionary {name[:40]!r}; use {', '.join(DICTIONARIES)}")
        return tidy

    @classmethod
    def checked(cls, size: float, id: int, dictionary: str) -> Self:
        """From what a user typed."""
        if not 0.005 <= size <= 2:
            raise GantryError(f"a marker's size must be 0.005 to 2 m, not {size:g} m")
        try:
            dictionary = cls._known(dictionary)
        except ValueError as error:
            raise GantryError(str(error)) from None
        if not 0 <= id < (count := len(dictionary_named(dictionary).bytesList)):
            raise GantryError(f"{dictionary} has the markers 0 to {count - 1}, not {id}")
        return cls(size=size, id=id, dictionary=dictionary)

    @property
    def corners(self) -> Array:
        return _SQUARE * self.size


@dataclass(frozen=True)
class Sighting:
    pose: Array  # of the marker in the camera's optical frame
    points: Array  # the four corners there: each on its measured ray, at the depth of the pose

    @classmethod
    def of(cls, marker: Marker, rays: Array) -> Self:
        # The iterative solver, as the closed form for squares is ill-conditioned head-on.
        _, turn, shift = cv2.solvePnP(marker.corners, rays, np.eye(3), np.zeros(5))
        pose = pose_of(shift, turn)
        depths = moved(pose, marker.corners)[:, 2:]
        if not (depths > 0).all():
            raise NotSeen(f"the corners of marker {marker.id} fit no pose")
        return cls(pose, np.column_stack((rays, np.ones(4))) * depths)

    @classmethod
    def mean(cls, marker: Marker, sightings: Sequence["Sighting"]) -> Self:
        return cls.of(marker, np.mean([each.rays for each in sightings], axis=0))

    @property
    def rays(self) -> Array:
        return self.points[:, :2] / self.points[:, 2:]

    def seen_after(self, motion: Array) -> "Sighting":
        return Sighting(motion @ self.pose, moved(motion, self.points))


def find(image: Grey, lens: Lens, marker: Marker) -> Sighting:
    """Raises NotSeen."""
    rays = lens.rays(_rough_corners(image, marker))
    cells = dictionary_named(marker.dictionary).markerSize + 2
    for _ in range(2):  # the first pass centres the second's window on the edge
        rays = _refined(image, lens, rays, cells)
    return Sighting.of(marker, rays)


@functools.cache
def dictionary_named(name: str) -> Any:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name}"))


@functools.cache
def _detector(dictionary: str) -> Any:
    aruco: Any = cv2.aruco
    modern = hasattr(aruco, "ArucoDetector")  # since OpenCV 4.7
    parameters = aruco.DetectorParameters() if modern else aruco.DetectorParameters_create()
    parameters.adaptiveThreshWinSizeMin = parameters.adaptiveThreshWinSizeMax = 13
    parameters.minMarkerPerimeterRate = 0.1
    parameters.minDistanceToBorder = 1
    if modern:
        return aruco.ArucoDetector(dictionary_named(dictionary), parameters).detectMarkers
    return lambda image: aruco.detectMarkers(
        image, dictionary_named(dictionary), parameters=parameters
    )


def _rough_corners(image: Grey, marker: Marker) -> Array:
    """Looks at a small copy first, which is several times as quick."""
    seen: list[int] = []
    for shrink in sorted({max(image.shape[1] // _SEARCH_WIDTH, 1), 1}, reverse=True):
        small = cv2.resize(image, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
        corners, ids, _ = _detector(marker.dictionary)(small)
        seen = [] if ids is None else ids.ravel().tolist()
        if seen.count(marker.id) > 1:
            raise NotSeen(f"marker {marker.id} is in view more than once")
        if marker.id in seen:
            found = np.asarray(corners[seen.index(marker.id)], float).reshape(4, 2)
            return np.asarray((found + 0.5) * shrink - 0.5)
    others = f", only {', '.join(map(str, sorted(seen)[:8]))}" if seen else ""
    raise NotSeen(f"marker {marker.id} of {marker.dictionary} is not in view{others}")


def _refined(image: Grey, lens: Lens, corners: Array, cells: int) -> Array:
    """Where four lines meet that are fitted to the edges, with the lens's bending taken out.

    Seen head-on, a tilt of 0.05 degrees moves a corner by about a fiftieth of a pixel. OpenCV's
    corner refinement looks at a few pixels only, and is too noisy for that.
    """
    sides = np.roll(corners, -1, axis=0) - corners
    lengths, focal = np.linalg.norm(sides, axis=1), lens.matrix[0, 0]
    reach = int(np.clip(0.6 * focal * lengths.min() / cells, 3, _MOST_REACH))
    outward = (sides[:, ::-1] * (1, -1) / lengths[:, None])[:, None]
    along = corners[:, None] + _ALONG_EDGE * sides[:, None]
    centres = lens.pixels(along.reshape(-1, 2)).reshape(along.shape)
    steps = np.arange(-reach, reach + 1.0)
    probes = centres[:, :, None] + steps[:, None] * outward[:, :, None]
    levels = map_coordinates(image, (probes[..., 1], probes[..., 0]), float, 1, "nearest")
    rises = levels[..., 3:] + levels[..., 2:-1] - levels[..., 1:-2] - levels[..., :-3]
    weights = np.maximum(rises, 0.0) ** 2 + 1e-9  # smoothed, or the pixel grid would show
    offsets = weights @ (steps[3:] - 1.5) / weights.sum(axis=2)
    edges = lens.rays(centres + offsets[..., None] * outward).reshape(along.shape)
    middles = edges.mean(axis=1)
    spread = edges - middles[:, None]
    variances, directions = np.linalg.eigh(spread.swapaxes(1, 2) @ spread / len(_ALONG_EDGE))
    if variances[:, 0].max() > (_WORST_EDGE / focal) ** 2:
        raise NotSeen("an edge of the marker is covered, bent or blurred")
    normals = directions[:, :, 0]
    lines = np.column_stack((normals, -(normals * middles).sum(axis=1)))
    crossings = np.cross(np.roll(lines, 1, axis=0), lines)
    return np.asarray(crossings[:, :2] / crossings[:, 2:], float)
