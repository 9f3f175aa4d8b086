"""The closed loop in virtual time, judged by the camera's true pose."""

import math

import numpy as np
import pytest

from festo_driver.cell.model import mounts_of, urdf_of
from festo_driver.cell.rigid import pose_of
from festo_driver.errors import MotionFailed, Refused
from festo_driver.vision.arm import Arm, JointHistory
from festo_driver.vision.servo import Request, Servo
from festo_kinematics.servoing import jacobian_at
from support.rig import MIDDLE, SHIPPED, make_config
from support.vision_rig import ARM, GANTRY, GOALS, VisionRig, following, seeded_start, taught


def assert_converges(vision):
    took, distance, angle = vision.converge()
    assert took < 5
    assert distance < 0.2e-3
    assert angle < math.radians(0.1)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize(("method", "seed"), [("position", 0), ("image", 5)])
def test_it_converges_from_100_mm_and_20_degrees(goal, method, seed):
    vision = VisionRig(GOALS[goal], seeded_start(GOALS[goal], seed), seed, method=method)
    assert vision.error == pytest.approx((0.1, math.radians(20)), rel=1e-3)
    assert_converges(vision)


@pytest.mark.parametrize(
    ("start", "goal"),
    [
        pytest.param((0, 0, 0), (1.5, 0.005, -1.5), id="a slight tilt across ROTY"),
        pytest.param((0, 0, 0), (1.5, 0.09, -1.5), id="a large one"),
        pytest.param((2.2, 0.1, -2.2), (-0.5, -0.1, 0.5), id="ROTZ runs out"),
        pytest.param((0, 0, 3.1), (0.4, 0, 3.1), id="ROTX runs out"),
    ],
)
def test_it_finds_a_way_for_the_wrist_near_straight_down(start, goal):
    assert_converges(VisionRig((*MIDDLE[:3], *goal), (*MIDDLE[:3], *start)))


def test_a_plain_shift_straight_down_does_not_swing_the_wrist():
    vision = VisionRig(MIDDLE, (0.56, 0.52, 0.25, 0, 0, 0))
    vision.rig.sim.start_trace()
    assert_converges(vision)
    assert abs(vision.rig.trace()[1][:, 3:]).max() < math.radians(2)


def test_a_quarter_second_of_latency_causes_no_overshoot():
    vision = VisionRig(MIDDLE, (0.56, *MIDDLE[1:]), camera={"latency": 0.25}, lost_after=0.5)
    vision.rig.sim.start_trace()
    assert_converges(vision)
    assert vision.rig.trace()[1][:, 0].min() > MIDDLE[0] - 5e-4


@pytest.mark.parametrize(
    ("part", "intake", "begins", "ends"),
    [("servo", "see", 1.1, 1.66), ("joints", "add", 1.47, 1.89)],
    ids=["images", "joint states"],
)
def test_a_gap_in_the_input_does_not_count_as_settling(part, intake, begins, ends):
    vision = VisionRig(MIDDLE, (0.4, 0.47, 0.24, 0.5, 0.26, -0.27), lost_after=1.0)
    take = getattr(getattr(vision, part), intake)
    setattr(getattr(vision, part), intake, lambda *new: begins < vision.time < ends or take(*new))
    assert_converges(vision)


def test_a_marker_at_50_mm_a_second_is_followed():
    peak, steady = following(MIDDLE, "image")
    assert peak < 0.012
    assert steady < 0.3e-3


def test_a_lost_marker_ends_the_run():
    vision = VisionRig(MIDDLE, (0.56, *MIDDLE[1:]))
    while vision.time < 0.2:
        vision.tick()
    vision.camera.marker_pose = pose_of((5, 0, 0), (0, 0, 0))
    with pytest.raises(MotionFailed, match="marker 0 of 4X4_50 is not in view"):
        vision.converge()
    assert vision.time < 0.2 + 0.33


def test_a_view_out_of_reach_ends_in_time():
    vision = VisionRig((-0.02, *MIDDLE[1:]), (0.01, *MIDDLE[1:]), timeout=1.0)
    with pytest.raises(MotionFailed, match=r"after 1 s the camera is still 2\d\.\d+ mm"):
        vision.converge()
    assert vision.rig.position[0] > -1e-4


def test_an_image_that_overtakes_the_joint_states_waits_for_them():
    joints, view = JointHistory(), taught(MIDDLE)
    servo = Servo(ARM, joints, view, Request(), 1.0)
    joints.add(0.8, MIDDLE, np.zeros(6))
    servo.see(1.0, view)
    assert servo.error is None
    joints.add(1.01, MIDDLE, np.zeros(6))
    servo.see(1.2, view)
    assert servo.error == pytest.approx((0, 0), abs=1e-9)


def test_a_camera_with_a_wrong_clock_moves_nothing():
    vision = VisionRig(MIDDLE, (0.56, *MIDDLE[1:]))
    see = vision.servo.see
    vision.servo.see = lambda stamp, sighting: see(stamp + 3600, sighting)
    with pytest.raises(MotionFailed, match="check the camera's clock"):
        vision.converge()
    assert vision.rig.position[0] == pytest.approx(0.56, abs=1e-5)


@pytest.mark.parametrize(
    "fields", [{"method": "x"}, {"speed": 1.5}, {"gain": math.nan}, {"timeout": math.inf}]
)
def test_a_bad_request_is_refused(fields):
    with pytest.raises(Refused, match=next(iter(fields))):
        Request(**fields)


def test_the_chain_from_the_urdf_agrees_with_the_driver_also_with_a_prefix():
    arm = Arm(urdf_of(make_config({"frame_prefix": "left_"})))
    q, mount = np.array(GOALS["tilted"]), mounts_of(SHIPPED)["camera"]
    pose, jacobian = arm.camera(q)
    assert pose == pytest.approx(GANTRY.forward(q) @ mount, abs=1e-9)
    assert jacobian == pytest.approx(jacobian_at(GANTRY, q, mount), abs=1e-9)


def test_joints_are_known_between_states_and_shortly_after():
    history = JointHistory()
    history.add(1.0, [0.0], [9.0])
    history.add(1.01, [0.1], [2.0])
    assert history.at(1.005) == pytest.approx([0.05])
    assert history.at(1.02) == pytest.approx([0.12])
    assert history.at(0.99) is None
    assert history.at(1.2) is None
