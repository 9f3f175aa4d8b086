"""How a camera maps rays to pixels, as its sensor_msgs/CameraInfo says."""

import re
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from festo_driver.cell.rigid import Array
from festo_driver.errors import NotSeen

_NO_MOTION = np.zeros(3)
_EXACT = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-5)
_FISHEYE = ("equidistant", "fisheye", "kannala_brandt")
# The numbers of distortion values that OpenCV takes. Each list continues the one before.
_COUNTS = {
    **dict.fromkeys(("", "plumb_bob", "rational_polynomial"), (5, 8, 12, 14)),
    **dict.fromkeys(_FISHEYE, (4,)),
}


@dataclass(frozen=True)
class Lens:
    """A ray is the (x, y) at which it passes z = 1 in the camera's optical frame.

    `turn` leads from that frame to the image's own, which a stereo rectification turns.
    """

    matrix: Array
    distortion: Array
    fisheye: bool = False
    turn: Array = field(default_factory=lambda: np.eye(3))

    def pixels(self, rays: Array) -> Array:
        points = np.column_stack((rays, np.ones(len(rays)))) @ self.turn.T
        project: Any = cv2.fisheye.projectPoints if self.fisheye else cv2.projectPoints
        found = project(points[:, None], _NO_MOTION, _NO_MOTION, self.matrix, self.distortion)[0]
        return np.asarray(found, float).reshape(-1, 2)

    def rays(self, pixels: Array) -> Array:
        given, back, same = pixels.reshape(-1, 1, 2), self.turn.T.copy(), np.eye(3)
        if self.fisheye:
            found = cv2.fisheye.undistortPoints(given, self.matrix, self.distortion, R=back, P=same)
        else:
            found = cv2.undistortPointsIter(given, self.matrix, self.distortion, back, same, _EXACT)
        return np.asarray(found, float).reshape(-1, 2)


def is_rectified(topic: str) -> bool:
    """A message does not say so; by ROS's convention the name does, as in `image_rect_color`."""
    return not {"rect", "rectified"}.isdisjoint(re.split(r"[/_]", topic))


def lens_of(info: Any, size: tuple[int, int], rectified: bool = False) -> Lens:
    """For an image of that width and height. Raises NotSeen."""
    if rectified:
        matrix, turn = np.reshape(info.p, (3, 4))[:, :3], np.reshape(info.r, (3, 3))
        turn, values = turn if turn.any() else np.eye(3), []
    else:
        matrix, turn, values = np.reshape(info.k, (3, 3)), np.eye(3), list(info.d)
    if not (np.isfinite([*matrix.flat, *values]).all() and min(matrix[0, 0], matrix[1, 1]) > 0):
        raise NotSeen("camera_info holds no calibration; make one with camera_calibration")
    if not np.allclose(turn @ turn.T, np.eye(3), atol=1e-4):
        raise NotSeen("R in camera_info is no rotation; calibrate with camera_calibration")
    model = "" if rectified else info.distortion_model.lower()
    return Lens(_cropped(matrix, info, size), _distortion(model, values), model in _FISHEYE, turn)


def _distortion(model: str, values: list[float]) -> Array:
    used = np.trim_zeros(np.array(values, float), "b")
    for count in _COUNTS.get(model, () if used.size else (5,)):
        if used.size <= count:
            return np.pad(used, (0, count - used.size))
    raise NotSeen(
        f"cannot use the distortion model {model[:40]!r} with {len(values)} values; use "
        "plumb_bob or rational_polynomial with up to 14, equidistant with 4, or a rectified image"
    )


def _cropped(matrix: Array, info: Any, size: tuple[int, int]) -> Array:
    """The calibration is of the whole sensor, of which the image may be a binned part."""
    roi, binning = info.roi, np.maximum((info.binning_x, info.binning_y), 1)
    width, height = (roi.width or info.width, roi.height or info.height) // binning
    if size != (width, height):
        raise NotSeen(
            f"the image is {size[0]} x {size[1]}, but camera_info is for {width} x {height}; "
            "calibrate the camera at the size that it sends"
        )
    shrink = np.diag([*1 / binning, 1.0])
    shrink[:2, 2] = (0.5 - np.array((roi.x_offset, roi.y_offset))) / binning - 0.5
    return np.asarray(shrink @ matrix)
