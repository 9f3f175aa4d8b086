"""Frames around a robot that runs in virtual time, judged by the simulator's true positions."""

import math

import numpy as np
import pinocchio
import pytest

from festo_driver.cell import calibration_file
from festo_driver.cell.frames.history import KEPT
from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.cell.frames.tree import FrameError, Sample
from festo_driver.cell.model import gantry_of, mounts_of, urdf_of
from festo_driver.config import JOINT_NAMES
from festo_driver.support.threads import in_thread
from festo_kinematics import pose_from_xyz_rpy, quaternion_of
from support.rig import MIDDLE, SHIPPED, Rig, at_planning_limits, make_config

GANTRY, CAMERA = gantry_of(SHIPPED), mounts_of(SHIPPED)["camera"]
STATIC = math.inf
SOMEWHERE = pose_from_xyz_rpy((0.1, -0.2, 0.3), (0.4, 0.5, -0.6))


class Frames(RobotFrames):
    def __init__(self, config=SHIPPED):
        self.now = 100.0
        super().__init__(config, lambda: self.now)

    def publish(self, frame, parent, time, pose=SOMEWHERE, publisher=b""):
        self.heard(frame, Sample(time, parent, pose[:3, 3], quaternion_of(pose)), publisher)

    def drive(self, seconds):
        """Along x at 200 mm/s."""
        for time in np.arange(self.now, self.now + seconds + 1e-6, 0.01):
            self.measured(time, joints_at(time))
        self.now += seconds


def joints_at(time):
    return np.add(MIDDLE, (0.2 * (time - 100), 0, 0, 0, 0.3, 0))


def test_every_link_is_where_pinocchio_finds_it_in_the_calibrated_urdf(tmp_path):
    config = make_config({"data_dir": tmp_path, "frame_prefix": "left_"})
    random = np.random.default_rng(0)

    def askew():
        return dict(zip(("xyz", "rpy"), random.normal(0, 1e-3, (2, 3)).tolist(), strict=True))

    geometry = {name: askew() for name in JOINT_NAMES}
    calibration_file.update_calibration(config, geometry=geometry, tool=askew(), camera=askew())
    frames, oracle = Frames(config), pinocchio.buildModelFromXML(urdf_of(config))
    data, q = oracle.createData(), random.uniform(GANTRY.lower, GANTRY.upper)
    pinocchio.framesForwardKinematics(oracle, data, q)
    frames.measured(frames.now, q)
    links = [each.name for each in oracle.frames if each.type == pinocchio.FrameType.BODY]
    assert len(links) == 12
    for link in links:
        expected = pytest.approx(data.oMf[oracle.getFrameId(link)].homogeneous, abs=1e-12)
        assert frames.pose(link) == expected
        assert frames.pose_for(link.removeprefix("left_"), q) == expected


def test_the_pose_at_any_moment_of_a_move_is_within_50_micrometres_of_the_truth():
    rig, frames = Rig.ready(), Frames()

    def measure():
        snapshot = rig.engine.snapshot()
        frames.measured(snapshot.measured_at, snapshot.measured)

    rig.on_tick.append(measure)
    rig.run(0.1)
    limits = make_config({"joints": {"joint_x": {"planning": {"velocity": 0.2}}}})
    corners = [MIDDLE, np.add(MIDDLE, (0.2, 0.02, 0, 0.3, 0.3, 0)), MIDDLE]
    rig.sim.start_trace()
    rig.succeed(rig.goal(at_planning_limits(corners, config=limits)))
    times, joints = rig.trace()
    rig.run(0.1)
    found = np.array([frames.pose("camera", time=time, exactly=True) for time in times[::3]])
    errors = np.linalg.norm((found - GANTRY.forward(joints[::3]) @ CAMERA)[:, :3, 3], axis=1)
    print(f"worst {errors.max() * 1e3:.4f} mm")
    assert np.diff(joints[:, 0]).max() / np.diff(times).mean() > 0.199
    assert errors.max() < 5e-5


def test_what_a_moving_camera_saw_a_moment_ago_stays_where_it_is():
    frames = Frames()
    frames.drive(1.0)
    frames.publish("optical", "camera", STATIC)
    optical = GANTRY.forward(joints_at(100.8)) @ CAMERA @ SOMEWHERE
    assert frames.pose("optical", time=100.8) == pytest.approx(optical)
    frames.publish("tag", "optical", 100.8, np.linalg.solve(optical, SOMEWHERE))
    for found in (frames.pose("tag"), frames.pose("tag", time=101), frames.pose_for("tag", MIDDLE)):
        assert found == pytest.approx(SOMEWHERE)
    assert frames.mount("optical") == pytest.approx(CAMERA @ SOMEWHERE)
    assert frames.mount("tag") is frames.mount("bridge") is frames.mount("") is None


def test_a_frame_above_the_base_and_its_other_children_are_connected():
    frames = Frames()
    frames.publish("/base_link", "/world", STATIC)
    frames.publish("table", "world", STATIC, np.eye(4))
    assert frames.pose("/table") == pytest.approx(np.linalg.inv(SOMEWHERE))
    assert frames.is_taken("world", set())


def test_nothing_on_tf_changes_the_robots_own_frames():
    frames = Frames()
    frames.publish("camera", "base_link", STATIC)
    frames.publish("base_link", "camera", STATIC)
    frames.drive(0.1)
    assert frames.pose("camera") == pytest.approx(GANTRY.forward(joints_at(100.1)) @ CAMERA)


@pytest.mark.parametrize(
    ("frame", "options", "reason"),
    [
        ("odom", {}, "unknown frame 'odom'"),
        ("island", {}, "does not connect frame 'island'"),
        ("on_belt", {}, "'on_belt' is stale: 'belt' has no transform from the last 0.5 s"),
        ("belt", {"time": 102.0}, "'belt' is stale"),
        ("early", {}, "'early' is ignored: its stamps are in the future"),
        ("camera", {"time": 99.0}, "too old"),
        ("camera", {"time": 102.1, "exactly": True}, "not known yet"),
    ],
)
def test_a_frame_that_cannot_be_placed_is_named(frame, options, reason):
    frames = Frames()
    frames.publish("island", "sea", STATIC)
    frames.publish("belt", "base_link", 101.4)
    frames.publish("on_belt", "belt", STATIC)
    frames.publish("early", "base_link", 3700.0)
    frames.drive(2.0)
    with pytest.raises(FrameError, match=reason):
        frames.pose(frame, **options)


def test_an_unmeasured_robot_has_no_pose_but_its_fixed_frames_do():
    frames = Frames()
    assert frames.tool("camera") == pytest.approx(CAMERA)
    assert frames.pose("dh_base")[2, 3] == 1.1
    with pytest.raises(FrameError, match="festo ready"):
        frames.pose("camera")
    with pytest.raises(FrameError, match="'bridge' does not travel with the tool"):
        frames.tool("bridge")


def test_a_gap_in_the_measurements_is_bridged_only_at_rest():
    frames = Frames()
    for time, joints in ((1, MIDDLE), (2, MIDDLE), (3, joints_at(100))):
        frames.measured(time, joints)
    assert frames.pose("tool0", time=1.5) == pytest.approx(GANTRY.forward(MIDDLE))
    with pytest.raises(FrameError, match="was not measured"):
        frames.pose("tool0", time=2.5)


def test_the_past_is_kept_for_a_minute_and_silent_frames_for_ten():
    frames = Frames()
    frames.publish("tag", "base_link", 100.0)
    frames.publish("table", "base_link", STATIC)
    frames.drive(KEPT + 2)
    assert frames.pose("tool0", time=102.1) == pytest.approx(GANTRY.forward(joints_at(102.1)))
    with pytest.raises(FrameError, match="too old"):
        frames.pose("tool0", time=100.5)
    frames.now += 600
    frames.tidy()
    assert frames.pose("table") == pytest.approx(SOMEWHERE)
    with pytest.raises(FrameError, match="unknown"):
        frames.pose("tag")


def test_a_name_that_tf_has_with_and_without_our_prefix_is_not_guessed_at():
    frames = Frames(make_config({"frame_prefix": "cell_"}))
    frames.drive(0.1)
    frames.publish("camera", "elsewhere", STATIC)
    assert frames.pose("camera") == pytest.approx(frames.pose("cell_camera"))
    frames.publish("elsewhere", "cell_base_link", STATIC)
    with pytest.raises(FrameError, match=r"ambiguous.*cell_camera"):
        frames.pose("camera")
    assert frames.rides("cell_camera") and not frames.rides("elsewhere")


def test_a_measurement_does_not_wait_for_a_busy_tf_and_is_not_lost():
    frames = Frames()
    with frames.alone():
        in_thread(lambda: frames.drive(0.1)).result(10)
    frames.measured(100.11, joints_at(100.11))
    assert frames.pose("tool0", time=100.05) == pytest.approx(GANTRY.forward(joints_at(100.05)))
