"""From sensor_msgs to arrays. There is no wheel of cv_bridge, and little of it is needed."""

from typing import Any

import cv2
import numpy as np

from festo_driver.errors import NotSeen
from festo_driver.vision.marker import Grey, Lens, Marker, Sighting, find

IMAGE_TOPIC, INFO_TOPIC = "camera/image_raw", "camera/camera_info"
# For each encoding: bytes in a pixel, and the conversion to grey.
_ENCODINGS = {
    "mono8": (1, None),
    "8UC1": (1, None),
    "rgb8": (3, cv2.COLOR_RGB2GRAY),
    "bgr8": (3, cv2.COLOR_BGR2GRAY),
    "rgba8": (4, cv2.COLOR_RGBA2GRAY),
    "bgra8": (4, cv2.COLOR_BGRA2GRAY),
    "yuv422": (2, cv2.COLOR_YUV2GRAY_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2GRAY_YUY2),
    # OpenCV names a Bayer pattern by its second row.
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2GRAY),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2GRAY),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2GRAY),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2GRAY),
}


def sighting_in(image: Any, info: Any, marker: Marker) -> Sighting:
    """Raises NotSeen, also for messages that cannot be used."""
    if (image.width, image.height) != (info.width, info.height):
        raise NotSeen(
            f"the image is {image.width} x {image.height}, but camera_info is for "
            f"{info.width} x {info.height}; calibrate the camera at the size that it sends"
        )
    return find(grey_of(image), lens_of(info), marker)


def grey_of(image: Any) -> Grey:
    if image.encoding not in _ENCODINGS:
        known = ", ".join(_ENCODINGS)
        raise NotSeen(f"cannot read the encoding {image.encoding[:40]!r}; use one of {known}")
    depth, conversion = _ENCODINGS[image.encoding]
    height, width, step = image.height, image.width, image.step
    half_a_pair = depth == 2 and width % 2
    if (
        min(height, width) < 16
        or half_a_pair
        or step < width * depth
        or len(image.data) != height * step
    ):
        raise NotSeen(f"{len(image.data)} bytes are no {image.encoding} of {width} x {height}")
    rows = np.frombuffer(image.data, np.uint8).reshape(height, step)[:, : width * depth]
    if conversion is None:
        return rows
    return np.asarray(cv2.cvtColor(rows.reshape(height, width, depth), conversion), np.uint8)


def lens_of(info: Any) -> Lens:
    matrix, distortion = np.reshape(info.k, (3, 3)), np.array(list(info.d) or [0.0] * 5)
    if not (np.isfinite([*info.k, *distortion]).all() and min(matrix[0, 0], matrix[1, 1]) > 0):
        raise NotSeen("camera_info holds no calibration; make one with camera_calibration")
    model = info.distortion_model
    if model not in ("", "plumb_bob", "rational_polynomial") or len(distortion) not in (4, 5, 8):
        raise NotSeen(
            f"cannot use the distortion model {model[:40]!r} with {len(distortion)} values; "
            "use plumb_bob or rational_polynomial"
        )
    return Lens(matrix, distortion)
