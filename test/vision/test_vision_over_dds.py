"""The camera, the vision node and the commands as processes, beside a real stack."""

import contextlib
import subprocess

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from festo_gantry.action import VisualServo
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import CameraInfo

from festo_driver.cell.calibration_file import Calibration
from festo_driver.cell.rigid import inverse, pose_of, turn_of
from festo_driver.errors import MotionFailed
from festo_driver.formats import userfiles
from festo_driver.messages.conversions import pose_message
from festo_driver.vision.eye import Eye
from festo_kinematics import JOINT_NAMES
from festo_sim.geometry import placed_rpy
from support.live import FESTO, PATIENCE, LiveStack, for_large_messages, result_of, wait_for
from support.rig import MIDDLE
from support.vision_rig import MARKER, SETTINGS, true_flange

MOUNT = placed_rpy(SETTINGS.camera.xyz, SETTINGS.camera.rpy)
AWAY = (0.45, 0.48, 0.27, 0.3, 0.1, -0.2)
STAMP_OFFSET = -0.7  # as usb_cam's can be
LOST_AFTER = 2.0  # the machine may be busy


@pytest.fixture(scope="module")
def shared_stack():
    sim = {"camera": {"stamp_offset": STAMP_OFFSET}}
    with LiveStack(sim=sim, arguments=["--frame-prefix=cell_"], env=for_large_messages()) as stack:
        yield stack


@contextlib.contextmanager
def running(stack, *command):
    log = stack.folder / f"{command[0]}.log"
    with log.open("w") as file:
        process = subprocess.Popen([*FESTO, *command], stdout=file, stderr=file, env=stack.env)
    try:
        yield log
    finally:
        process.terminate()
        assert process.wait(PATIENCE) == 0, log.read_text()
        assert "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def eye(shared_stack):
    with (
        running(shared_stack, "sim", "camera", "--sim-config", shared_stack.folder / "sim.yaml"),
        running(shared_stack, "vision", "serve", "--config", shared_stack.config_path) as log,
        Eye(timeout=PATIENCE) as eye,
    ):
        wait_for(lambda: "Serving" in log.read_text(), "the vision node")
        shared_stack.robot.ready()
        options = "--size=100mm", "--stamps-only", "--image=camera/image_raw/compressed"
        shared_stack.festo("vision", "calibrate", *options, "--config", shared_stack.config_path)
        assert (
            "taught default, 247.0 mm"
            in shared_stack.festo("vision", "teach", "--size=100mm").stdout
        )
        yield eye


def go(stack, q):
    stack.robot.profile_move(dict(zip(JOINT_NAMES, q, strict=True)))


def place_marker(stack, shift):
    pose = pose_of(np.add(SETTINGS.camera.marker_xyz, shift), (0, 0, 0))
    publisher = stack.ros.publisher(PoseStamped, "camera/marker_pose")
    publisher.publish(PoseStamped(pose=pose_message(pose)))


def creeping(stack):
    """A goal that is under way, and will be for many seconds."""
    go(stack, AWAY)
    goal = VisualServo.Goal(follow=True, speed=0.01, lost_after=LOST_AFTER)
    handle = stack.ros.send_goal(VisualServo, "vision/servo", goal)
    result = handle.get_result_async()
    wait_for(lambda: abs(stack.position - AWAY).max() > 0.002 or result.done(), "motion")
    assert not result.done(), result.result()
    return handle


def assert_at_rest(stack):
    stack.wait_for_rest()
    assert abs(stack.position - MIDDLE).max() > 0.01


def stored(stack):
    return userfiles.load(stack.folder / "data" / "simulator" / "calibration.yaml", Calibration)


def test_the_offset_of_the_stamps_is_measured_and_stored(eye, stack):
    assert stored(stack).camera_stamps.offset == pytest.approx(STAMP_OFFSET, abs=0.002)
    assert stored(stack).camera is None


def test_the_command_servos_to_the_taught_view(eye, stack):
    go(stack, AWAY)
    done = stack.festo("vision", "servo", "--method=image", f"--lost-after={LOST_AFTER}")
    assert done.stdout.startswith("arrived 0.")
    miss = inverse(true_flange(MIDDLE) @ MOUNT) @ stack.sim.flange_pose() @ MOUNT
    assert np.linalg.norm(miss[:3, 3]) < 2e-4
    assert np.linalg.norm(turn_of(miss)) < np.radians(0.1)


def test_the_simulated_camera_names_its_frame_as_the_robot_does(eye, stack):
    with stack.ros.listening(CameraInfo, "camera/camera_info") as infos:
        assert wait_for(lambda: infos)[0].header.frame_id == "cell_camera"


def test_a_lost_marker_stops_the_robot(eye, stack):
    handle = creeping(stack)
    try:
        place_marker(stack, (2, 0, 0))
        answer = result_of(handle.get_result_async())
    finally:
        place_marker(stack, (0, 0, 0))
    assert answer.status == GoalStatus.STATUS_ABORTED
    assert "is not in view" in answer.result.message
    assert_at_rest(stack)


def test_a_stop_ends_the_goal_for_good(eye, stack):
    handle = creeping(stack)
    stack.robot.stop()
    stack.robot.jog({"joint_x": 0.0})  # as a gamepad at rest does; it lifts the driver's interlock
    assert "stop" in result_of(handle.get_result_async()).result.message
    assert_at_rest(stack)


def test_a_second_goal_is_turned_down_and_a_cancel_brakes(eye, stack):
    handle = creeping(stack)
    with pytest.raises(MotionFailed, match="busy with another goal"):
        eye.servo()
    handle.cancel_goal_async()
    assert result_of(handle.get_result_async()).status == GoalStatus.STATUS_CANCELED
    assert_at_rest(stack)


def test_a_goal_that_cannot_start_says_why(eye, stack):
    with pytest.raises(MotionFailed, match="no view is named 'other'; there are default"):
        eye.servo("other")
    go(stack, MIDDLE)
    other = stack.robot.profile_move({"joint_z": 0.2}, speed=0.005, wait=False)
    with pytest.raises(MotionFailed, match="refused the commands: the robot is busy"):
        eye.servo(tolerance=1e-9, lost_after=LOST_AFTER)
    other.cancel()
    stack.robot.disable()
    with pytest.raises(MotionFailed, match="ready"):
        eye.servo()


def test_calibration_stores_the_true_camera_frame(eye, stack):
    go(stack, MIDDLE)
    assert eye.look(MARKER).pose[2, 3] == pytest.approx(0.247, abs=1e-3)
    arguments = "--size=100mm", "--speed=1", "--config", stack.config_path
    assert "residuals over 14 views" in stack.festo("vision", "calibrate", *arguments).stdout
    camera, stamps = stored(stack).camera, stored(stack).camera_stamps
    assert stamps.offset == pytest.approx(STAMP_OFFSET, abs=0.002)
    assert camera.xyz == pytest.approx(SETTINGS.camera.xyz, abs=1e-4)
    assert camera.rpy == pytest.approx(SETTINGS.camera.rpy, abs=3e-4)
