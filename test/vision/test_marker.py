"""Finding and measuring the marker in rendered images."""

import math
import subprocess
import sys

import cv2
import numpy as np
import pytest

from festo_driver.cell.rigid import inverse, moved, pose_of, turn_of
from festo_driver.errors import GantryError, NotSeen
from festo_driver.vision.marker import Lens, Marker, find
from festo_sim.camera import TABLE, Camera
from support.rig import MIDDLE
from support.vision_rig import MARKER, SETTINGS, lens_of, true_flange

CAMERA = Camera(SETTINGS.camera)
PICTURE = CAMERA.render(true_flange(MIDDLE))


def truth(q):
    return inverse(true_flange(q) @ CAMERA.mount) @ CAMERA.marker_pose


@pytest.mark.parametrize(
    "q",
    [MIDDLE, (0.55, 0.53, 0.3, 0, 0, 0.3), (0.32, 0.5, 0.35, 0, 0.5, 0), (0.5, 0.5, 0.3, 0, 0, 1)],
)
def test_one_image_gives_the_markers_pose(q):
    pose = find(CAMERA.render(true_flange(q)), lens_of(CAMERA), MARKER).pose
    assert pose[:3, 3] == pytest.approx(truth(q)[:3, 3], abs=2e-5)
    assert np.linalg.norm(turn_of(pose @ inverse(truth(q)))) < math.radians(0.05)


def test_opencvs_own_detector_and_projection_agree_with_the_renderer():
    q = (0.57, 0.53, 0.3, 0, 0, 0.3)
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    image = CAMERA.render(true_flange(q))
    if hasattr(cv2.aruco, "ArucoDetector"):
        corners = cv2.aruco.ArucoDetector(dictionary).detectMarkers(image)[0]
    else:
        corners = cv2.aruco.detectMarkers(image, dictionary)[0]
    points, zero = moved(truth(q), MARKER.corners), np.zeros(3)
    expected = cv2.projectPoints(points, zero, zero, CAMERA.matrix, CAMERA.distortion)[0]
    assert np.ravel(corners) == pytest.approx(expected.ravel(), abs=2)


def test_the_images_have_noise_distortion_and_latency():
    assert PICTURE[:50].std() == pytest.approx(SETTINGS.camera.noise, rel=0.05)
    pinhole = find(PICTURE, Lens(CAMERA.matrix, np.zeros(5)), MARKER)
    assert abs(pinhole.pose[2, 3] - truth(MIDDLE)[2, 3]) > 1e-3
    CAMERA.expose(1.0, true_flange(MIDDLE))
    assert CAMERA.arrivals(1.049) == []
    assert [stamp for stamp, _ in CAMERA.arrivals(1.051)] == [1.0]


@pytest.mark.parametrize(
    "offset", [((1, 0, 0), (0, 0, 0)), ((0, 0, 0), (3, 0, 0)), ((0, 0, 1), (0, 0, 0))]
)
def test_a_marker_aside_face_down_or_behind_does_not_show(offset):
    image = CAMERA.render(inverse(pose_of(*offset)) @ true_flange(MIDDLE))
    assert abs(image.astype(int) - TABLE).max() < 15


def test_another_a_doubled_or_a_covered_marker_is_not_measured():
    with pytest.raises(NotSeen, match="marker 7 of 4X4_50 is not in view, only 0"):
        find(PICTURE, lens_of(CAMERA), Marker(size=0.1, id=7))
    with pytest.raises(NotSeen, match="more than once"):
        find(np.tile(PICTURE[:, 160:480], 2), lens_of(CAMERA), MARKER)
    covered = PICTURE.copy()
    edge = 100 + np.argmax(PICTURE[100:, 320] < 100)
    covered[edge - 4 : edge + 4, 290:350] = 225
    with pytest.raises(NotSeen, match="covered"):
        find(covered, lens_of(CAMERA), MARKER)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ((100, 0, "4X4_50"), "not 100 m"),
        ((0.1, 50, "dict_4x4_50"), "0 to 49"),
        ((0.1, 0, "x"), "use"),
    ],
)
def test_a_marker_that_cannot_exist_is_refused(given, reason):
    with pytest.raises(GantryError, match=reason):
        Marker.checked(*given)


@pytest.mark.parametrize("command", ["vision serve", "vision servo", "sim camera", "demo vision"])
def test_without_opencv_the_commands_say_how_to_get_it(command):
    script = "import sys; sys.modules['cv2'] = None; import festo_driver.cli.main as m; m.main()"
    argv = [sys.executable, "-c", script, *command.split()]
    done = subprocess.run(argv, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "python3-opencv" in done.stderr
