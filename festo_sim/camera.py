"""A camera on the flange that sees one ArUco marker on a grey table, and maybe a block.

It needs OpenCV. It has a global shutter and no motion blur, and the light is even.
"""

from collections import deque
from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from festo_sim.camera_block import Plane, faces_of, hits
from festo_sim.camera_settings import CameraSettings
from festo_sim.geometry import Array, placed_rpy

Image = NDArray[np.uint8]

BLACK, TABLE, WHITE = 25, 150, 225
_CELLS = 6  # of the black square; around it lie one cell of white paper and one of table
_SHEET = _CELLS + 4
# OpenCV interpolates in 32 steps, too few for an edge; so each cell gets this many texels.
_TEXELS = 32
_NOISE_FRAMES = 4
_DEEPEST = 5.0
_FACE_POINTS = np.array([(u, v, 1) for u in (0, 1) for v in (0, 1)])


class Camera:
    """`marker_pose`, in base_link, may be changed at any time. Its z points out of the paper."""

    def __init__(self, settings: CameraSettings, seed: int = 0) -> None:
        self.settings = settings
        self.mount = placed_rpy(settings.xyz, settings.rpy)
        self.marker_pose = placed_rpy(settings.marker_xyz, settings.marker_rpy)
        (cx, cy), focal = settings.principal_point, settings.focal_length
        self.matrix = np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]])
        self.distortion = np.array(settings.distortion)
        self._rays = self._rays_of_pixels()
        self._texture = _texture(settings.marker_id)
        size = settings.block_size
        self._faces = list(faces_of(np.array(settings.block_xyz), np.array(size))) if size else []
        self._random = np.random.default_rng([seed, 2])
        # Drawing noise costs more than rendering, so each image takes a random stretch of this.
        noise = self._random.standard_normal(_NOISE_FRAMES * self._rays[0].size, np.float32)
        self._noise = noise * np.float32(settings.noise)
        self._in_transit: deque[tuple[float, Image]] = deque()

    def expose(self, time: float, flange_pose: Array) -> None:
        self._in_transit.append((time, self.render(flange_pose)))

    @property
    def next_arrival(self) -> float:
        return self._in_transit[0][0] + self.settings.latency if self._in_transit else np.inf

    def arrivals(self, time: float) -> list[tuple[float, Image]]:
        """The images whose latency has passed, each with its stamp."""
        arrived = []
        while self.next_arrival <= time:
            exposed, image = self._in_transit.popleft()
            arrived.append((exposed + self.settings.stamp_offset, image))
        return arrived

    def render(self, flange_pose: Array) -> Image:
        shape, size = self._rays[0].shape, self._rays[0].size
        start = self._random.integers(len(self._noise) - size)
        light = np.full(shape, TABLE, np.float32)
        self._paint(light, np.linalg.solve(flange_pose @ self.mount, self.marker_pose))
        for window, brightness, _, inside in self._block(flange_pose @ self.mount):
            np.copyto(light[window], brightness, where=inside)
        noise = self._noise[start : start + size].reshape(shape)
        return np.asarray(cv2.add(light, noise, dtype=cv2.CV_8U), np.uint8)

    def depth(self, flange_pose: Array) -> Plane:
        """Along the optical axis, for each pixel of the image. NaN where nothing is near."""
        camera, (x, y) = flange_pose @ self.mount, self._rays
        table = np.linalg.solve(camera, self.marker_pose).astype(np.float32)
        (a, b, c), centre = table[:3, 2], table[:3, 3]
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = (table[:3, 2] @ centre) / (a * x + b * y + c)
        depth[(depth <= 0) | (depth > _DEEPEST)] = np.nan
        for window, _, nearer, inside in self._block(camera):
            np.copyto(depth[window], nearer, where=inside)
        return np.asarray(depth, np.float32)

    def _block(
        self, camera: Array
    ) -> Iterator[tuple[tuple[slice, slice], Plane, Plane, NDArray[np.bool_]]]:
        """It hides the table wherever it shows."""
        for face in self._faces:
            corners = _FACE_POINTS @ face.seen_from(camera).T
            if face.faces(camera) and corners[:, 2].min() > 0:
                window = self._window(corners)
                if (x := self._rays[0][window]).size:
                    yield window, *hits(face, camera, x, self._rays[1][window])

    def _paint(self, light: Plane, marker: NDArray[np.floating]) -> None:
        cell = self.settings.marker_size / _CELLS
        right, down, centre = marker[:3, 0] * cell, marker[:3, 1] * -cell, marker[:3, 3]
        reach = np.linspace(-_SHEET / 2 + 0.5, _SHEET / 2 - 0.5, 5)
        sheet = (centre + reach[:, None, None] * right + reach[:, None] * down).reshape(-1, 3)
        if sheet[:, 2].min() < cell / 10 or marker[:3, 2] @ centre >= 0:
            return  # behind the lens, or showing its back
        window = self._window(sheet)
        x, y = (rays[window] for rays in self._rays)
        if not x.size:
            return
        to_sheet = np.linalg.inv(np.column_stack((right, down, centre))).astype(np.float32)
        u, v, nearness = (a * x + b * y + c for a, b, c in to_sheet)
        np.maximum(nearness, 1e-6, out=nearness)
        coordinates = []
        for cells, slope in ((u, to_sheet[0, :2]), (v, to_sheet[1, :2])):
            cells_in_a_pixel = np.hypot(*slope) * centre[2] / self.settings.focal_length
            blur = float(self.settings.blur * cells_in_a_pixel)
            coordinates.append(_texel(cells / nearness + _SHEET / 2, blur))
        columns, rows = coordinates
        light[window] = cv2.remap(
            self._texture, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )

    def _window(self, points: Array) -> tuple[slice, slice]:
        """The rows and columns in which these points, and what lies between them, can show."""
        x, y = self._rays
        rays = points[:, :2] / points[:, 2:]
        low, high = rays.min(axis=0), rays.max(axis=0)
        coarse = 8
        x, y = x[::coarse, ::coarse], y[::coarse, ::coarse]
        inside = (x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1])
        left, top, width, height = cv2.boundingRect(inside.astype(np.uint8))
        return (
            slice(max(top - 1, 0) * coarse, (top + height) * coarse),
            slice(max(left - 1, 0) * coarse, (left + width) * coarse),
        )

    def _rays_of_pixels(self) -> tuple[Plane, Plane]:
        x, y = cv2.initInverseRectificationMap(
            self.matrix, self.distortion, np.eye(3), np.eye(3), self.settings.size, cv2.CV_32FC1
        )
        return np.asarray(x, np.float32), np.asarray(y, np.float32)


def _texel(cells: Plane, blur: float) -> Plane:
    """Stays at a cell's centre, and crosses to the next one's as a blurred edge does."""
    border = np.rint(cells)
    crossed = np.tanh((cells - border) * (0.85 / blur))  # within 2 % of a Gaussian's integral
    return np.asarray((border + 0.5 * (crossed - 1)) * _TEXELS, np.float32)


def _texture(marker_id: int) -> Plane:
    """Runs linearly from the centre of each cell to the next."""
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    name = "generateImageMarker" if hasattr(cv2.aruco, "generateImageMarker") else "drawMarker"
    cells = np.where(getattr(cv2.aruco, name)(dictionary, marker_id, _CELLS), WHITE, BLACK)
    cells = np.pad(np.pad(cells, 1, constant_values=WHITE), 1, constant_values=TABLE)
    places = np.arange((_SHEET - 1) * _TEXELS + 1) / _TEXELS
    shares = np.maximum(1 - abs(places[:, None] - np.arange(_SHEET)), 0)
    return np.asarray(shares @ cells @ shares.T, np.float32)
