"""From Image and CompressedImage messages to arrays. There is no wheel of cv_bridge."""

import contextlib
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from festo_driver.errors import NotSeen
from festo_driver.vision.lens import lens_of
from festo_driver.vision.marker import Grey, Marker, Sighting, find

IMAGE_TOPIC, INFO_TOPIC = "camera/image_raw", "camera/camera_info"

Pixels = NDArray[Any]  # grey, or blue, green and red; of 8 or 16 bits

# OpenCV names a Bayer pattern by its second row.
_LAYOUTS = {
    "mono": (1, None),
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    "bayer_rggb": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2BGR),
}
# For each encoding: the type of a value, the values in a pixel, and the conversion.
_ENCODINGS: dict[str, tuple[str, int, int | None]] = {
    **{f"{name}{8 * n}": (f"u{n}", *layout) for name, layout in _LAYOUTS.items() for n in (1, 2)},
    **dict.fromkeys(("uyvy", "yuv422"), ("u1", 2, cv2.COLOR_YUV2BGR_UYVY)),
    **dict.fromkeys(("yuyv", "yuv422_yuy2"), ("u1", 2, cv2.COLOR_YUV2BGR_YUY2)),
    "nv12": ("u1", 1, cv2.COLOR_YUV2BGR_NV12),
    "nv21": ("u1", 1, cv2.COLOR_YUV2BGR_NV21),
    "8uc1": ("u1", 1, None),
    "8uc3": ("u1", 3, None),
    "16uc1": ("u2", 1, None),
}
# Metres for each unit of a depth image, by REP 118.
_DEPTH_UNITS = {"16uc1": ("u2", 1e-3), "mono16": ("u2", 1e-3), "32fc1": ("f4", 1.0)}
_SMALLEST = 16
_DEPTH_HEADER = 12  # bytes before the PNG of a compressedDepth: an enum and two floats


def sighting_in(image: Any, info: Any, marker: Marker, rectified: bool = False) -> Sighting:
    """Raises NotSeen, also for messages that cannot be used."""
    grey = grey_of(image)
    return find(grey, lens_of(info, size_of(grey), rectified), marker)


def size_of(pixels: Pixels) -> tuple[int, int]:
    return pixels.shape[1], pixels.shape[0]


def grey_of(image: Any) -> Grey:
    pixels = pixels_of(image)
    if pixels.ndim == 3:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    return pixels if pixels.dtype == np.uint8 else in_eight_bits(pixels, int(pixels.max()))


def in_eight_bits(pixels: Pixels, brightest: int) -> Grey:
    """Many cameras fill only the low 10 or 12 of their 16 bits, as the brightest value shows."""
    full = 2 ** max(brightest.bit_length(), 8) - 1
    return np.asarray(cv2.convertScaleAbs(pixels, alpha=255 / full), np.uint8)


def pixels_of(image: Any) -> Pixels:
    """Raises NotSeen."""
    if hasattr(image, "format"):
        return _decompressed(image)
    if (encoding := image.encoding.lower()) not in _ENCODINGS:
        raise NotSeen(
            f"cannot read the encoding {image.encoding[:40]!r}; use mono, RGB, BGR or Bayer "
            "of 8 or 16 bits, yuyv, uyvy, nv12, nv21 or a compressed topic"
        )
    kind, channels, conversion = _ENCODINGS[encoding]
    # Colour at half the resolution follows the brightness, in half as many rows again.
    rows = image.height * 3 // 2 if encoding.startswith("nv") else image.height
    values = _values(image, kind, channels, rows)
    with contextlib.suppress(cv2.error):  # half a pair of pixels
        return values if conversion is None else cv2.cvtColor(values, conversion)
    raise _malformed(image)


def depth_of(image: Any) -> NDArray[np.float32]:
    """In metres along the optical axis, and 0 where there is none. Raises NotSeen."""
    compressed = hasattr(image, "format")
    encoding = image.format.partition(";")[0].strip() if compressed else image.encoding
    if encoding.lower() not in _DEPTH_UNITS:
        raise NotSeen(f"cannot read {encoding[:40]!r} as depth; use 16UC1 or 32FC1")
    kind, unit = _DEPTH_UNITS[encoding.lower()]
    values = _decompressed_depth(image, kind) if compressed else _values(image, kind, 1)
    metres = values.astype(np.float32) * np.float32(unit)
    return np.where(np.isfinite(metres) & (metres > 0), metres, np.float32(0))


def _values(image: Any, kind: str, channels: int, rows: int = 0) -> Pixels:
    dtype, rows = np.dtype((">" if image.is_bigendian else "<") + kind), rows or image.height
    used = image.width * channels * dtype.itemsize
    if min(image.height, image.width) < _SMALLEST or image.step < used:
        raise _malformed(image)
    if len(image.data) != rows * image.step:
        raise _malformed(image)
    values = np.frombuffer(image.data, np.uint8).reshape(rows, -1)[:, :used].view(dtype)
    return values.astype(kind, copy=False).reshape(rows, image.width, channels).squeeze()


def _malformed(image: Any) -> NotSeen:
    size = f"{image.width} x {image.height}"
    return NotSeen(f"{len(image.data)} bytes are no {image.encoding} of {size}")


def _decoded(image: Any, skip: int = 0) -> Pixels:
    with contextlib.suppress(cv2.error):
        pixels = cv2.imdecode(np.frombuffer(image.data, np.uint8)[skip:], cv2.IMREAD_UNCHANGED)
        if pixels is not None and pixels.dtype.kind == "u" and min(size_of(pixels)) >= _SMALLEST:
            return np.asarray(pixels)
    raise NotSeen(
        f"cannot decode {len(image.data)} bytes of {image.format[:60]!r}; use JPEG or PNG, "
        "or the topic that is not compressed"
    )


def _decompressed(image: Any) -> Pixels:
    """The format is `jpeg`, or as `rgb8; jpeg compressed bgr8`: what it was, and what it is now."""
    pixels = _decoded(image)
    before, _, how = image.format.lower().partition(";")
    now = how.partition("compressed")[2].strip()
    if pixels.ndim == 3:
        return np.ascontiguousarray(pixels[..., 2::-1] if "rgb" in now else pixels[..., :3])
    mosaic = _ENCODINGS.get(before, (None,))[-1] if before.startswith("bayer") else None
    return pixels if now or mosaic is None else cv2.cvtColor(pixels, mosaic)


def _decompressed_depth(image: Any, kind: str) -> Pixels:
    headed = "compressedDepth" in image.format
    values = _decoded(image, _DEPTH_HEADER * headed)
    if values.ndim != 2 or values.dtype != np.uint16 or (kind == "f4" and not headed):
        raise NotSeen(f"{image.format[:60]!r} has lost the depth; use the compressedDepth topic")
    if kind == "u2":
        return values
    scale, shift = np.frombuffer(image.data, "<f4", count=2, offset=4)  # it is stored inverted
    return np.asarray(scale / np.where(values > 0, values - shift, np.inf))
