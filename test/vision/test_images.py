"""Image and CameraInfo messages as camera drivers and image_transport send them."""

import math
import struct

import cv2
import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, RegionOfInterest

from festo_driver.cell.rigid import inverse, pose_of
from festo_driver.errors import NotSeen
from festo_driver.vision.feed import info_topic_of
from festo_driver.vision.images import depth_of, pixels_of, sighting_in
from festo_driver.vision.lens import is_rectified
from festo_sim.camera import Camera
from support.vision_rig import MARKER, SETTINGS, true_flange

CAMERA = Camera(SETTINGS.camera)
FLANGE = true_flange((0.53, 0.52, 0.3, 0, 0, 0.3))
PICTURE = CAMERA.render(FLANGE)
TRUTH = (inverse(FLANGE @ CAMERA.mount) @ CAMERA.marker_pose)[:3, 3]
R, G, B = 200, 100, 40
Y, U, V = 122, 87, 176  # that colour by BT.601


def image_of(values, encoding, padding=0, size=None):
    rows = np.ascontiguousarray(values).reshape(len(values), -1).view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, padding)))
    height, width = size or values.shape[:2]
    image = Image(width=width, height=height, step=rows.shape[1], encoding=encoding)
    image.data, image.is_bigendian = rows.tobytes(), int(values.dtype.byteorder == ">")
    return image


def compressed(values, format, suffix=".png", header=b""):
    return CompressedImage(format=format, data=header + cv2.imencode(suffix, values)[1].tobytes())


def info_of(**changes):
    calibration = {"k": CAMERA.matrix.ravel(), "d": CAMERA.distortion.tolist()}
    return CameraInfo(**{"width": 640, "height": 480, **calibration, **changes})


def assert_measures(image, info, rectified=False, within=1e-4):
    pose = sighting_in(image, info, MARKER, rectified).pose
    assert pose[:3, 3] == pytest.approx(TRUTH, abs=within)


def tiled(pattern, repeats=(32, 32, 1), dtype=np.uint8):
    return np.tile(np.array(pattern, dtype), repeats)


def two_planes(first, second):
    return np.vstack((tiled([Y], (32, 32)), tiled([first, second], (16, 16))))


ORANGE = {
    "rgb8": image_of(tiled([R, G, B]), "rgb8", padding=3),
    "bgra8": image_of(tiled([B, G, R, 255]), "bgra8"),
    "rgb16": image_of(tiled([R, G, B], dtype=">u2"), "rgb16", padding=2),
    **{e: image_of(tiled([[Y, U], [Y, V]], (32, 16, 1)), e) for e in ("yuyv", "yuv422_yuy2")},
    **{e: image_of(tiled([[U, Y], [V, Y]], (32, 16, 1)), e, 8) for e in ("uyvy", "yuv422")},
    "nv12": image_of(two_planes(U, V), "nv12", size=(32, 32)),
    "nv21": image_of(two_planes(V, U), "nv21", size=(32, 32)),
    "rggb": image_of(tiled([[R, G], [G, B]], (16, 16)), "bayer_rggb8"),
    "bggr": image_of(tiled([[B, G], [G, R]], (16, 16)), "bayer_bggr8"),
    "gbrg": image_of(tiled([[G, B], [R, G]], (16, 16), "u2"), "bayer_gbrg16"),
    "grbg": image_of(tiled([[G, R], [B, G]], (16, 16)), "bayer_grbg8"),
    "usb_cam's jpeg": compressed(tiled([B, G, R]), "jpeg", ".jpg"),
    "jpeg": compressed(tiled([B, G, R]), "rgb8; jpeg compressed bgr8", ".jpg"),
    "png in rgb": compressed(tiled([R, G, B]), "rgb8; png compressed rgb8"),
    "mosaic": compressed(tiled([[R, G], [G, B]], (16, 16)), "bayer_rggb8; png compressed "),
}


@pytest.mark.parametrize("name", ORANGE)
def test_each_encoding_keeps_its_colours(name):
    pixels = pixels_of(ORANGE[name])
    assert pixels.shape == (32, 32, 3)
    assert pixels[9, 9].tolist() == pytest.approx([B, G, R], abs=3)


@pytest.mark.parametrize(
    "image",
    [
        image_of(PICTURE, "mono8", padding=8),
        image_of(np.dstack([PICTURE, np.full_like(PICTURE, 128)]), "yuyv"),
        image_of(np.dstack([np.full_like(PICTURE, 128), PICTURE]), "uyvy"),
        image_of(PICTURE, "bayer_rggb8"),
        image_of(PICTURE.astype("u2") * 257, "mono16"),
        image_of((PICTURE.astype("u2") * 4).astype(">u2"), "mono16"),  # ten bits of the sixteen
        compressed(PICTURE, "mono8; jpeg compressed mono8", ".jpg"),
        compressed(PICTURE.astype("u2") * 16, "mono16; png compressed "),
    ],
    ids=range(8),
)
def test_each_encoding_gives_the_markers_pose(image):
    assert_measures(image, info_of(), within=5e-5)


def through(rays):
    """The picture as another lens would show it, whose pixels have these rays."""
    x, y = rays[..., 0] / rays[..., 2], rays[..., 1] / rays[..., 2]
    (k1, k2, p1, p2, _), r2 = CAMERA.distortion, x * x + y * y
    radial = 1 + k1 * r2 + k2 * r2**2
    bent_x = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x)
    bent_y = y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)
    places = np.dstack((bent_x, bent_y, np.ones_like(x))) @ CAMERA.matrix[:2].T
    return image_of(cv2.remap(PICTURE, places.astype("f4"), None, cv2.INTER_LINEAR), "mono8")


def pinhole_rays(matrix):
    return (
        np.dstack((*np.meshgrid(range(640), range(480)), np.ones((480, 640)))) @ inverse(matrix).T
    )


@pytest.mark.parametrize("count", [4, 5, 8, 12, 14])
def test_every_length_of_opencvs_distortion_is_used(count):
    d = [-0.1, 0.02, 0.001, -0.001, 0.01, 0.05, 0.01, 0, 0.02, 0, -0.02, 0, 0.02, -0.03][:count]
    same = np.eye(3)
    x, y = cv2.initInverseRectificationMap(CAMERA.matrix, np.array(d), same, same, (640, 480), 5)
    info = info_of(d=[float(each) for each in d], distortion_model="rational_polynomial")
    assert_measures(through(np.dstack((x, y, np.ones_like(x)))), info)


def test_an_equidistant_lens():
    rays, k1 = pinhole_rays(CAMERA.matrix), -0.05
    radius, angles = np.hypot(rays[..., 0], rays[..., 1]), np.linspace(0, 1, 2000)
    rays[..., 2] = radius / np.tan(np.interp(radius, angles * (1 + k1 * angles**2), angles))
    assert_measures(through(rays), info_of(d=[k1, 0.0, 0.0, 0.0], distortion_model="equidistant"))


def test_a_rectified_image_gives_the_pose_in_the_same_frame_as_the_raw_one():
    p = np.array([[500.0, 0, 310, 0], [0, 505, 245, 0], [0, 0, 1, 0]])
    r = pose_of((0, 0, 0), (0.01, -0.02, 0.015))[:3, :3]
    image = through(pinhole_rays(p[:, :3]) @ r)
    assert_measures(image, info_of(p=p.ravel(), r=r.ravel()), rectified=True)


def test_a_binned_part_of_the_sensor():
    part = cv2.resize(PICTURE[20:460, 40:600], (280, 220), interpolation=cv2.INTER_AREA)
    roi = RegionOfInterest(x_offset=40, y_offset=20, width=560, height=440)
    assert_measures(image_of(part, "mono8"), info_of(binning_x=2, binning_y=2, roi=roi))


@pytest.mark.parametrize(
    ("topic", "info", "rectified"),
    [
        ("camera/image_raw", "camera/camera_info", False),
        ("/left/image_rect_color/compressed", "/left/camera_info", True),
        ("/direct/corrected", "/direct/camera_info", False),
        ("depth/image_rect_raw/compressedDepth", "depth/camera_info", True),
    ],
)
def test_what_a_topics_name_says(topic, info, rectified):
    assert (info_topic_of(topic), is_rectified(topic)) == (info, rectified)


def test_depth_is_in_metres_and_zero_where_unknown():
    millimetres = tiled([250, 0], (16, 8), "u2")
    inverted, header = tiled([500, 0], (16, 8), "u2"), struct.pack("<iff", 0, 150.0, -100.0)
    for image in (
        image_of(millimetres, "16UC1"),
        image_of(tiled([0.25, math.nan, 0.25, math.inf], (16, 4), ">f4"), "32FC1"),
        compressed(millimetres, "16UC1; compressedDepth png", header=header),
        compressed(inverted, "32FC1; compressedDepth", header=header),
    ):
        assert depth_of(image)[0, :4] == pytest.approx([0.25, 0, 0.25, 0])
    with pytest.raises(NotSeen, match="has lost the depth"):
        depth_of(compressed(PICTURE, "16UC1; jpeg compressed mono8", ".jpg"))


GOOD = image_of(PICTURE, "mono8")


@pytest.mark.parametrize(
    ("image", "info", "reason"),
    [
        (image_of(PICTURE, "32FC1"), {}, "cannot read the encoding '32FC1'"),
        (image_of(PICTURE, "rgb8"), {}, "bytes are no rgb8"),
        (image_of(np.zeros((32, 33, 2), "u1"), "yuyv"), {}, "bytes are no yuyv"),
        (CompressedImage(format="h264", data=bytes(99)), {}, "cannot decode 99 bytes of 'h264'"),
        (CompressedImage(format="jpeg"), {}, "cannot decode 0 bytes"),
        (GOOD, {"k": np.zeros(9)}, "holds no calibration"),
        (GOOD, {"d": [math.nan] * 5}, "holds no calibration"),
        (GOOD, {"distortion_model": "double_sphere"}, "distortion model 'double_sphere'"),
        (GOOD, {"distortion_model": "equidistant", "d": [0.1] * 5}, "with 5 values"),
        (GOOD, {"width": 1280}, "camera_info is for 1280 x 480"),
    ],
    ids=range(10),
)
def test_unusable_messages_are_explained(image, info, reason):
    with pytest.raises(NotSeen, match=reason):
        sighting_in(image, info_of(**info), MARKER)
