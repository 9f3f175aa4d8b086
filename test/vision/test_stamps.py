"""Cameras whose stamps are not their times of exposure."""

import collections
import functools
import math

import numpy as np
import pytest

from festo_driver.calibration import stamps
from festo_driver.cell.rigid import pose_of
from festo_driver.errors import MotionFailed, NotSeen
from festo_driver.vision.marker import find
from support.rig import MIDDLE
from support.vision_rig import MARKER, VirtualArm, VisionRig, facing_the_marker, lens_of

AWAY = (0.56, *MIDDLE[1:])
EPOCH = 1.8e9


@functools.cache
def shaken():
    """The measured X, and each image's true time and marker, with the camera turned askew."""
    camera = facing_the_marker(MIDDLE)
    camera.mount = camera.mount @ pose_of((0, 0, 0), (0, 0, 2))
    arm, rows = VirtualArm(camera), []
    arm.start(np.add(MIDDLE, np.outer(stamps.SHAKE, np.eye(6)[0])), speed=0.1)
    while arm.moving():
        stamp, image = arm.next_image()
        rows.append((stamp, *find(image(), lens_of(camera), MARKER).pose[:3, 3]))
    times, joints = map(np.array, zip(*arm.measured, strict=True))
    return EPOCH + times, joints[:, 0], EPOCH + np.array(rows)[:, 0], np.array(rows)[:, 1:]


@pytest.mark.parametrize(
    ("offset", "latency"), [(0, 0.05), (0.15, 0.15), (-1, 0.03), (-0.4321, 0.6), (37, 0.05)]
)
def test_the_offset_is_measured_to_a_fraction_of_a_millisecond(offset, latency):
    times, travel, exposed, seen = shaken()
    found = stamps.fit(times, travel, exposed + offset, exposed + latency, seen)
    assert (found.offset, found.latency) == pytest.approx((offset, latency), abs=3e-4)


def test_stamps_that_jitter_and_images_that_are_lost():
    times, travel, exposed, seen = shaken()
    arrived = exposed + 0.15 + np.random.default_rng(0).normal(0, 0.004, len(exposed))
    found = stamps.fit(times, travel, arrived[::2], arrived[::2], seen[::2])
    assert found.offset == pytest.approx(0.15, abs=0.002)
    assert found.scatter == pytest.approx(0.004, rel=0.4)


def test_what_cannot_be_measured_is_explained():
    times, travel, exposed, seen = shaken()
    for given, marker, reason in [
        (exposed * 0, seen, "do not advance"),
        (exposed - 3600, seen, "3600 s off"),
        (exposed, seen * 0, "do not follow"),
        (exposed, np.random.default_rng(0).permutation(seen), "do not follow"),
        (exposed[:5], seen[:5], "only 5 images"),
    ]:
        with pytest.raises(NotSeen, match=reason):
            stamps.fit(times, travel, given, exposed[: len(given)] + 0.05, marker)


@pytest.mark.parametrize(("offset", "latency"), [(0.15, 0.15), (-1.0, 0.05)])
def test_with_the_offset_known_the_servo_does_not_overshoot(offset, latency):
    camera = {"stamp_offset": offset, "latency": latency}
    vision = VisionRig(MIDDLE, AWAY, camera=camera, known_offset=offset + 0.002)
    vision.rig.sim.start_trace()
    assert vision.converge()[1] < 2e-4
    assert vision.rig.trace()[1][:, 0].min() > MIDDLE[0] - 5e-4


@pytest.mark.parametrize(
    ("offset", "follow"), [(0.1, False), (-0.1, True), (-1.0, False), (0.5, False)]
)
def test_without_it_the_servo_stops_and_names_the_stamps(offset, follow):
    vision = VisionRig(MIDDLE, AWAY, camera={"stamp_offset": offset}, follow=follow)
    with pytest.raises(MotionFailed, match=r"stamps.*--stamps-only"):
        while vision.time < 2.5:
            vision.tick()


def test_a_swing_from_late_commands_is_not_blamed_on_the_stamps():
    vision = VisionRig(MIDDLE, AWAY, gain=6.0)
    command, on_their_way = vision.command, collections.deque([np.zeros(6)] * 12)
    vision.command = lambda new: (on_their_way.append(new), command(on_their_way.popleft()))
    with pytest.raises(MotionFailed, match=r"swings .* commands reach the robot late"):
        while vision.time < 5:
            vision.tick()


def test_a_marker_that_is_waved_about_is_still_followed():
    vision = VisionRig(MIDDLE, MIDDLE, follow=True)
    first = vision.camera.marker_pose
    while vision.time < 3.5:
        vision.tick(lambda t: pose_of((0.03 * math.sin(4.5 * t), 0, 0), (0, 0, 0)) @ first)
    assert vision.error[0] < 0.03
