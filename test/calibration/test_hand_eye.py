"""Hand-eye calibration on rendered images; the robot's moves are left out."""

import math

import numpy as np
import pytest

from festo_driver.calibration import hand_eye
from festo_driver.cell.rigid import inverse, pose_of, turn_of
from festo_driver.errors import GantryError, Refused
from festo_driver.vision.marker import Marker, find
from support.rig import MIDDLE
from support.vision_rig import GANTRY, GOALS, MARKER, facing_the_marker, lens_of, true_flange


class Bench:
    def __init__(self, start=MIDDLE):
        self.camera, self.visited = facing_the_marker(start), [np.array(start)]

    def move(self, q):
        self.visited.append(q)
        return q

    def calibrate(self, marker=MARKER):
        def look():
            image = self.camera.render(true_flange(self.visited[-1]))
            return find(image, lens_of(self.camera), marker)

        return hand_eye.calibrate(GANTRY, self.visited[0], marker, self.move, look)


@pytest.mark.parametrize(("start", "turned"), [("down", 0.0), ("tilted", 0.0), ("down", math.pi)])
def test_it_finds_the_true_mount_without_a_first_guess(start, turned):
    bench = Bench(GOALS[start])
    bench.camera.mount = bench.camera.mount @ pose_of((0, 0, 0), (0, 0, turned))
    result = bench.calibrate()
    miss = inverse(bench.camera.mount) @ result.camera
    assert np.linalg.norm(miss[:3, 3]) < 2e-5
    assert np.linalg.norm(turn_of(miss)) < math.radians(0.01)
    assert len(result.distances) == 14
    assert result.distances.max() < 3e-5
    assert bench.visited[-1] == pytest.approx(GOALS[start])


def test_a_printers_scale_does_not_reach_the_result():
    bench = Bench()
    result = bench.calibrate(Marker(size=0.102))
    assert result.marker_size == pytest.approx(0.1, abs=2e-5)
    assert result.camera[:3, 3] == pytest.approx(bench.camera.mount[:3, 3], abs=3e-5)


def test_a_wrong_size_is_found_before_the_wide_moves():
    bench = Bench()
    with pytest.raises(GantryError, match=r"measures (99|100)\.\d mm, not 50 mm"):
        bench.calibrate(Marker(size=0.05))
    assert abs(np.array(bench.visited) - MIDDLE)[:, :3].max() < 0.02


def test_a_marker_that_slips_gives_no_result():
    class Slipping(Bench):
        def move(self, q):
            if len(self.visited) == 11:
                self.camera.marker_pose[0, 3] += 0.02
            return super().move(q)

    with pytest.raises(GantryError, match="the views disagree"):
        Slipping().calibrate()


def test_too_few_views_give_no_result():
    class Cramped(Bench):
        def move(self, q):
            if abs(q[4]) > 0.1:
                raise Refused("keep-out")
            return super().move(q)

    with pytest.raises(GantryError, match="only 6 views"):
        Cramped().calibrate()
