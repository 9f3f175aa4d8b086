"""The calibrated gantry as a drop-in: URDF, IK, planning, servoing and the drives' units."""

import math

import numpy as np
import pinocchio
import pytest

from bench.accuracy import START, Subject, geometry
from festo_driver.calibration import files
from festo_driver.cell import calibration_file, model
from festo_driver.control import commands as cmd
from festo_driver.virtual.robot import VirtualRobot
from festo_kinematics import Gantry, Unreachable, pose_from_xyz_rpy
from festo_kinematics.planning import Limits, Line, Planner, PointToPoint
from support.rig import PLANNING, SHIPPED

TOOL = {"xyz": [0.01, -0.02, 0.12]}


@pytest.fixture(scope="module", params=[0, 1])
def subject(request, tmp_path_factory):
    subject = Subject(request.param, tmp_path_factory.mktemp("data"))
    geometry(subject)
    calibration_file.update_calibration(subject.config, tool=TOOL)
    return subject


@pytest.fixture(scope="module")
def gantry(subject):
    return model.gantry_of(subject.config)


def random_joints(gantry, count):
    return np.random.default_rng(0).uniform(gantry.lower, gantry.upper, (count, 6))


def down(x, y, z, yaw=0.0):
    return pose_from_xyz_rpy([x, y, z], [math.pi, 0, yaw])


def test_without_a_file_nothing_changes(tmp_path):
    config = SHIPPED.model_copy(update={"data_dir": tmp_path})
    assert calibration_file.calibrated(config) is config
    assert type(model.gantry_of(config)) is Gantry
    assert model.urdf_of(config) == model.urdf_of(SHIPPED)


def test_pinocchio_finds_the_same_poses_and_jacobians_in_the_urdf(subject, gantry):
    oracle = pinocchio.buildModelFromXML(model.urdf_of(subject.config))
    data, joints = oracle.createData(), random_joints(gantry, 50)
    assert oracle.lowerPositionLimit == pytest.approx(gantry.lower)
    assert oracle.upperPositionLimit == pytest.approx(gantry.upper)
    aligned = pinocchio.ReferenceFrame.LOCAL_WORLD_ALIGNED
    for row, q in enumerate(joints):
        pinocchio.framesForwardKinematics(oracle, data, q)
        for frame in ("wrist", "flange", "tool0"):
            expected = data.oMf[oracle.getFrameId(frame)].homogeneous
            assert abs(gantry.forward(q, frame) - expected).max() < 1e-12
            assert abs(gantry.forward(joints, frame)[row] - expected).max() < 1e-12
        for axes, reference in (("base", aligned), ("tool", pinocchio.ReferenceFrame.LOCAL)):
            tool = oracle.getFrameId("tool0")
            expected = pinocchio.computeFrameJacobian(oracle, data, q, tool, reference)
            assert abs(gantry.jacobian(q, axes) - expected).max() < 1e-12
            assert abs(gantry.jacobian(joints, axes)[row] - expected).max() < 1e-12


@pytest.mark.parametrize("frame", ["tool0", "wrist"])
def test_ik_is_exact_for_a_tilted_tool_and_finds_the_joints_it_came_from(gantry, frame):
    joints = random_joints(gantry, 3000)
    joints = joints[abs(joints[:, 4]) > gantry.singular_tilt]
    joints[:40] = np.where(
        np.random.default_rng(1).random((40, 6)) < 0.5, gantry.lower, gantry.upper
    )
    poses = gantry.forward(joints, frame)
    assert gantry.inverse_batch(poses, joints, frame)[0] == pytest.approx(joints, abs=1e-9)
    found, reachable = gantry.inverse_batch(poses, frame=frame)
    assert reachable.all()
    assert abs(gantry.forward(found, frame) - poses).max() < 1e-9
    for pose, first in zip(poses[30:60], found[30:60], strict=True):
        solutions = gantry.inverse(pose, frame=frame)
        assert solutions[0] == pytest.approx(first)
        assert abs(gantry.forward(solutions, frame) - pose).max() < 1e-9


def test_ik_of_a_vertical_tool_leaves_rotz_alone_until_rotx_runs_out(gantry):
    q, path = np.zeros(6), []
    for yaw in np.radians(np.arange(0, 300, 5)):
        pose = down(0.1, 0.2, 0.4, yaw)
        path.append(q := gantry.inverse(pose, q)[0])
        assert gantry.forward(q)[:3, 3] == pytest.approx(pose[:3, 3], abs=1e-12)
        assert abs(gantry.forward(q) - pose).max() < 2 * gantry.singular_tilt
    assert not np.array(path)[:34, 3].any()
    assert abs(np.diff(path, axis=0)).max() < math.radians(5.1)


def test_a_pose_out_of_reach_names_the_joint(gantry):
    with pytest.raises(
        Unreachable, match=r"^pose out of reach: joint_z would be .* limit of \S+ mm$"
    ):
        gantry.inverse(down(0, 0, 0.0))
    found, reachable = gantry.inverse_batch([down(0, 0, 0.0), down(0, 0, 0.4)])
    assert reachable.tolist() == [False, True]
    assert np.isnan(found[0]).all()


@pytest.mark.parametrize(
    "moves",
    [
        [Line([0.3, 0.2, 0.1], relative=True)],
        [Line(down(0.2, 0.2, 0.4, 2.0))],
        [PointToPoint(down(0.2, 0.2, 0.4, 1.0)), Line(down(-0.2, 0.2, 0.5, -1.0))],
    ],
)
def test_tool_down_paths_are_as_quick_as_on_the_drawing(subject, gantry, moves):
    limits = Limits(*PLANNING.values())
    drawn = Planner(model.gantry_of(subject.config, as_drawn=True), limits).plan(START, moves)
    plan = Planner(gantry, limits).plan(START, moves)
    assert plan.duration == pytest.approx(drawn.duration, rel=0.03)
    assert np.ptp(plan.positions[:, 3]) < 1e-3


def test_a_line_may_tilt_the_tool_out_of_the_vertical(gantry):
    target = pose_from_xyz_rpy([0.1, 0.1, 0.5], [math.pi - 0.6, 0.2, 0.3])
    plan = Planner(gantry, Limits(*PLANNING.values())).plan(START, [Line(target)])
    assert gantry.forward(plan.positions[-1]) == pytest.approx(target, abs=1e-5)


def test_a_tool_down_twist_runs_at_full_speed_without_a_warning(subject, gantry):
    robot = VirtualRobot(subject.config, subject.simulator)
    robot.go(START)
    twist, limits = cmd.Twist("test", (0.3, 0.0, 0.0, 0.0, 0.0, 1.0)), set()
    for _ in range(100):
        robot.engine.submit(0, twist)
        robot.wait(0.004)
        limits.add(robot.engine.supervisor.source.limit)
    q, rates = robot.position(), np.array(subject.simulator.velocities())
    assert gantry.jacobian(q) @ rates == pytest.approx(twist.values, abs=0.02)
    assert limits == {""}
    assert abs(q[3]) < 0.01
    robot.do(cmd.Stop())


def test_the_driver_homes_and_counts_in_calibrated_units(tmp_path):
    subject = Subject(3, tmp_path, joints={})
    geometry(subject)
    config, simulator = subject.config, subject.simulator
    robot, gantry = VirtualRobot(config, simulator), model.gantry_of(config)
    corners = np.array([gantry.upper - 1e-4, START, gantry.lower + 1e-4])
    true = []
    for q in corners:
        robot.go(q)
        simulator.mechanics.calm()
        true.append(simulator.flange_pose()[:3, 3])
        assert simulator.positions() == pytest.approx(files.readings_of(config, q), abs=1.2e-3)
    assert files.readings_of(config, gantry.upper) == pytest.approx(subject.drawn.upper)

    def miss(expected):
        distances = [np.linalg.norm(np.diff(each, axis=0), axis=1) for each in (true, expected)]
        return abs(np.subtract(*distances)).max()

    assert miss(gantry.forward(corners)[:, :3, 3]) < 2e-4
    assert miss(subject.drawn.forward(files.readings_of(config, corners))[:, :3, 3]) > 5e-4
    assert simulator.hard_stop_hits == []


def test_applying_the_calibration_twice_changes_nothing_more(subject):
    once = subject.config
    ranges = [
        [joint.range for joint in config.axes]
        for config in (once, calibration_file.calibrated(once))
    ]
    assert ranges[0] == ranges[1]
