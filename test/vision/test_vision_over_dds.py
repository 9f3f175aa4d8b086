"""The camera, the vision node and the commands as processes, beside a real stack."""

import contextlib
import json
import re
import runpy
import signal
import subprocess
import time

import cv2
import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from festo_gantry.action import VisualServo
from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from typer.testing import CliRunner

from festo_driver.cell.calibration_file import Calibration, update_calibration
from festo_driver.cell.rigid import as_setting, inverse, pose_of, turn_of
from festo_driver.cli.main import app
from festo_driver.cycle.running_config import config_in_use
from festo_driver.cycle.wall_clock import wall_clock_offset
from festo_driver.demos import scan as demo
from festo_driver.errors import MotionFailed, Refused
from festo_driver.formats import userfiles
from festo_driver.messages.conversions import LATCHED, pose_message, time_message
from festo_driver.vision import scans
from festo_driver.vision.eye import Eye
from festo_kinematics import JOINT_NAMES
from festo_sim.geometry import placed_rpy
from support import ROOT
from support.live import FESTO, PATIENCE, LiveStack, for_large_messages, result_of, wait_for
from support.rig import MIDDLE
from support.vision_rig import MARKER, SETTINGS, true_flange

MOUNT = placed_rpy(SETTINGS.camera.xyz, SETTINGS.camera.rpy)
EXAMPLES = ROOT / "examples"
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


@pytest.fixture
def scanning(eye, stack):
    """The camera is calibrated, and the driver has not been restarted since."""
    update_calibration(config_in_use(None, True, ""), camera=as_setting(MOUNT))
    stack.sim.start_trace()
    return stack


def assert_true_poses(stack, folder, count, within):
    """Each line of the trajectory, against the simulator's trace at that time."""
    times, joints = stack.trace()
    rows = np.loadtxt(folder / "trajectory.txt", ndmin=2)
    assert len(rows) == count == len(list((folder / "images").iterdir()))
    for exposed, *place in rows[:, :4]:
        q = [np.interp(exposed - wall_clock_offset(), times, each) for each in joints.T]
        assert (true_flange(q) @ MOUNT)[:3, 3] == pytest.approx(place, abs=within)


def test_a_scan_survives_ctrl_c_and_a_stop_and_is_resumed(scanning, tmp_path):
    stack, out = scanning, tmp_path / "mug"
    command = "scan dome --target -50mm 90mm 440mm --radius 250mm --views 3 --lowest 70deg"
    command = [*command.split(), "--speed=100%", "--settle=0.1s", f"--out={out}"]
    with subprocess.Popen(
        [*FESTO, *command], stdout=subprocess.PIPE, text=True, env=stack.env
    ) as p:
        assert any(line.startswith("1 of 3") for line in p.stdout)
        p.send_signal(signal.SIGINT)
        assert f"go on with `festo scan resume {out}`" in p.stdout.read()
    assert p.returncode and len(json.loads((out / "transforms.json").read_text())["frames"]) == 1
    with pytest.raises(Refused, match="holds a scan"):
        scans.scan(stack.robot, [np.eye(4)], out)
    with pytest.raises(MotionFailed, match="stopped"):  # while it rests between two moves
        scans.resume(stack.robot, out, say=lambda line: "2 of 3:" in line and stack.stop())
    assert "3 of 3 views are in" in CliRunner().invoke(app, ["scan", "resume", str(out)]).output
    assert_true_poses(stack, out, 3, within=5e-5)
    assert len(list((out / "depth").iterdir())) == 3


def test_the_camera_scan_example_has_true_poses_on_the_fly(scanning, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(EXAMPLES / "camera_scan.py")["result"]
    assert_true_poses(scanning, tmp_path / "table", 6, within=2e-4)
    assert float(re.match(r"In the 6 .* within (\S+) pixels", demo.judged(result))[1]) < 0.5


def test_a_scan_that_would_go_wrong_moves_nothing(scanning, tmp_path):
    robot, out, said = scanning.robot, tmp_path / "new", []
    wide = scans.ring((0.45, 0, 0.5), 0.2, 4)
    assert list(scans.scan(robot, wide, out, check=True, say=said.append).unreachable) == [1]
    assert "view 1 cannot be reached: " in said[0] and "joint_" in said[0]
    with pytest.raises(Refused, match=r"arrive \d+ ms old.*--stamps-only"):
        scans.scan(robot, wide, out, on_the_fly=True, stamp_offset=2.0)
    with pytest.raises(Refused, match="nowhere"):
        scans.scan(robot, wide, out, frame="nowhere")
    assert not out.exists()
    assert np.ptp(scanning.trace()[1], axis=0).max() < 1e-3


@contextlib.contextmanager
def another_camera(stack, depth_frame):
    """Best effort, with a calibration that comes once, and depth at half the resolution."""
    node, sensor = stack.ros.node, qos_profile_sensor_data
    png = cv2.imencode(".png", np.full((48, 64, 3), (10, 20, 30), np.uint8))[1].tobytes()
    picture = CompressedImage(format="rgb8; png compressed bgr8", data=png)
    depth = Image(width=32, height=24, step=64, encoding="16UC1", data=b"\xfa\0" * 32 * 24)
    picture.header.frame_id, depth.header.frame_id = "colour", depth_frame
    topics = {"color/image_rect_jpeg": picture, "aligned_depth_to_color/image_raw": depth}
    sent = [(node.create_publisher(type(m), f"rs/{name}", sensor), m) for name, m in topics.items()]
    infos = []
    for name, f in (("color", 32), ("aligned_depth_to_color", 16)):
        p = np.array([[f, 0, f - 0.5, 0], [0, f, 0.75 * f - 0.5, 0], [0, 0, 1, 0]], float)
        infos.append(node.create_publisher(CameraInfo, f"rs/{name}/camera_info", LATCHED))
        infos[-1].publish(
            CameraInfo(width=2 * f, height=3 * f // 2, k=p[:, :3].ravel(), p=p.ravel())
        )

    def publish():
        picture.header.stamp = depth.header.stamp = time_message(time.time())
        for publisher, message in sent:
            publisher.publish(message)

    timer = node.create_timer(0.05, publish)
    yield
    timer.cancel()
    for publisher in (*infos, *(publisher for publisher, _ in sent)):
        result_of(node.executor.create_task(node.destroy_publisher, publisher))


@pytest.mark.parametrize("depth_frame", ["colour", "infrared"])
def test_a_scan_reads_another_camera_and_its_depth_if_that_fits(
    scanning, tmp_path, depth_frame, monkeypatch
):
    monkeypatch.setattr("festo_driver.vision.scans.running.export", lambda _: None)
    robot, said = scanning.robot, []
    options = {"image": "rs/color/image_rect_jpeg", "stamp_offset": 0, "settle": 0, "speed": 1}
    with another_camera(scanning, depth_frame):
        scans.scan(robot, [robot.pose("camera")], tmp_path, say=said.append, **options)
    assert cv2.imread(str(tmp_path / "images" / "0001.png"))[5, 5].tolist() == [10, 20, 30]
    if depth_frame == "colour":
        depth = cv2.imread(str(tmp_path / "depth" / "0001.png"), cv2.IMREAD_ANYDEPTH)
        assert depth.shape == (48, 64) and (depth == 250).all()
    else:
        assert "is seen from 'infrared'" in " ".join(said) and not (tmp_path / "depth").exists()
