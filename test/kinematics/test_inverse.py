"""Closed-form IK: completeness, order, the singularity, the limits and the refusals."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from festo_kinematics import (
    Gantry,
    Unreachable,
    pose_from_quaternion,
    pose_from_xyz_rpy,
    quaternion_of,
)


def joints(*wrist_degrees, position=(0.4, 0.25, 0.1)):
    return np.array([*position, *np.radians(wrist_degrees)])


def through_quaternion(pose):
    return pose_from_quaternion(pose[:3, 3], quaternion_of(pose))


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-9)


def test_solves_100_000_random_poses(robot):
    gantry, count = robot.gantry, 100_000
    random = np.random.default_rng(2)
    q = robot.random_joints(count)
    q[:2_000, 4] = 0.0
    q[2_000:10_000, 4] = random.choice([-1, 1], 8_000) * 10 ** random.uniform(-16, -6, 8_000)
    poses = gantry.forward(q)
    seeds = random.uniform(gantry.lower, gantry.upper, (count, 6))

    solutions = [gantry.inverse(pose, seed) for pose, seed in zip(poses, seeds, strict=True)]
    every = np.concatenate(solutions)
    pose_index = np.repeat(np.arange(count), [len(found) for found in solutions])
    error = abs(gantry.forward(every) - poses[pose_index])
    near = pose_index < 10_000
    print(f"worst error {error[~near].max():.1e}, near the singularity {error[near].max():.1e}")
    assert error.max() < 1e-9
    assert ((gantry.lower <= every) & (every <= gantry.upper)).all()

    batch, reachable = gantry.inverse_batch(poses, seeds)
    assert reachable.all()
    assert abs(gantry.forward(batch) - poses).max() < 1e-9
    # NumPy may round a batch's products differently, and q4 amplifies that by 1 / |q5|.
    allowed = 1e-9 + 1e-15 / np.maximum(abs(q[:, 4:5]), 1e-10)
    assert (abs(batch - [found[0] for found in solutions]) < allowed).all()


@pytest.mark.parametrize("frame", ["tool0", "flange", "wrist"])
def test_the_joints_that_made_a_pose_are_among_its_solutions(robot, frame):
    for q in robot.random_joints(500):
        solutions = robot.gantry.inverse(robot.gantry.forward(q, frame), frame=frame)
        assert (abs(solutions - q).max(axis=1) < 1e-9).sum() == 1
        assert (np.diff(np.linalg.norm(solutions, axis=1)) > -1e-8).all()


def test_both_branches_are_returned_nearest_first(gantry):
    first, second = joints(100, 40, 30), joints(-80, -40, -150)
    pose = gantry.forward(first)
    assert_close(gantry.inverse(pose, seed=first), [first, second])
    assert_close(gantry.inverse(pose, seed=second), [second, first])


def test_a_branch_outside_the_limits_is_left_out(gantry):
    pose = gantry.forward(joints(180, -90, -90))
    assert_close(gantry.inverse(pose, seed=joints(135, -90, -90)), [joints(0, 90, 90)])


def test_half_a_turn_of_rotx_is_returned_both_ways(gantry):
    plus, minus = joints(10, 30, 180), joints(10, 30, -180)
    assert_close(gantry.inverse(gantry.forward(plus), seed=minus), [minus, plus])
    assert_close(gantry.inverse(gantry.forward(minus), seed=plus), [plus, minus])
    assert_close(gantry.inverse(gantry.forward(minus))[0], plus)
    assert_close(gantry.inverse_batch([gantry.forward(minus)])[0], [plus])


@pytest.mark.parametrize("q5", [None, 0.0, 1e-12, -1e-9, 1e-7, -1e-4])
def test_a_robot_on_its_limits_stays_where_it_is(robot, q5):
    gantry = robot.gantry
    corners = np.array(list(itertools.product(*zip(gantry.lower, gantry.upper, strict=True))))
    if q5 is not None:
        corners[:, 4] = q5
    poses = [through_quaternion(pose) for pose in gantry.forward(corners)]
    one_by_one = [gantry.inverse(pose, q)[0] for pose, q in zip(poses, corners, strict=True)]
    for solved in (one_by_one, gantry.inverse_batch(poses, corners)[0]):
        assert_close(solved, corners)
        assert ((gantry.lower <= solved) & (solved <= gantry.upper)).all()
    assert gantry.inverse_batch(poses)[1].all()


@pytest.mark.parametrize("q5", [0.0, 1e-15, -1e-11, 1e-9, -1e-6])
def test_rounding_noise_never_moves_the_wrist(robot, q5):
    for q in robot.random_joints(300):
        q[4] = q5
        solved = robot.gantry.inverse(through_quaternion(robot.gantry.forward(q)), seed=q)[0]
        assert solved[3] == q[3]
        assert_close(solved, q)


def test_turning_about_the_vertical_uses_rotx_then_rotz(gantry):
    q = joints(20, 0, 0)
    for total in range(20, 316):
        q = gantry.inverse(through_quaternion(gantry.forward(joints(0, 0, total))), seed=q)[0]
        q4 = max(20, total - 180)
        assert_close(q, joints(q4, 0, total - q4))


def test_rotz_gives_way_just_enough_for_a_narrow_rotx(gantry):
    narrow = Gantry([*gantry.lower[:5], -math.pi / 6], [*gantry.upper[:5], math.pi / 6])
    assert_close(narrow.inverse(narrow.forward(joints(0, 0, 100))), [joints(70, 0, 30)])
    with pytest.raises(Unreachable, match=r"joint_rotx would be at 35 degrees, 5 degrees above"):
        narrow.inverse(narrow.forward(joints(0, 0, 170)))


def test_a_seed_outside_the_limits_gives_a_solution_inside(gantry):
    pose = gantry.forward(joints(0, 0, 100))
    assert_close(gantry.inverse(pose, seed=joints(170, 0, 0))[0], joints(135, 0, -35))


def test_tilt_tolerance_lets_a_typed_pi_count_as_straight_down(gantry):
    pose = pose_from_xyz_rpy([0.0, 0.0, 0.6], [3.14159, 0.0, 0.0])
    assert abs(gantry.inverse(pose)[0, 3]) == pytest.approx(math.pi / 2)
    assert_close(gantry.inverse(pose, tilt_tolerance=1e-5)[0, 3:], 0.0)
    assert_close(gantry.inverse_batch([pose], tilt_tolerance=1e-5)[0][0, 3:], 0.0)


@pytest.mark.parametrize(
    ("q", "reason"),
    [
        (
            joints(0, 0, 0, position=(0.4, 0.2, 0.85)),
            "joint_z would be at 850 mm, 50 mm above its upper limit of 800 mm$",
        ),
        (joints(0, 0, 0, position=(-1e-6, 0.2, 0.1)), "joint_x .* 0.001 mm below its lower"),
        (joints(0, 100, 0), "reach: joint_roty would be at 100 degrees, 10 degrees above[^;]*$"),
        (joints(0, 180, 0), "reach: joint_roty .* 90 degrees (above|below)[^;]*$"),
        (joints(0, -95, 0, position=(0, 1.2, 0)), "joint_y .* 20 mm .*; joint_roty .* 5 degrees"),
    ],
)
def test_an_unreachable_pose_names_the_axis_and_the_distance(gantry, q, reason):
    with pytest.raises(Unreachable, match=reason):
        gantry.inverse(gantry.forward(q))


def test_batch_and_scalar_agree_on_what_is_unreachable(robot):
    gantry = robot.gantry
    narrow = Gantry(gantry.lower * 0.4, gantry.upper * 0.4)
    q = robot.random_joints(3_000) * [0.42, 0.42, 0.42, 1, 0.5, 1]
    q[::3, 4] = 0.0
    poses = narrow.forward(q)
    batch, reachable = narrow.inverse_batch(poses, seed=q[0])
    assert 100 < reachable.sum() < 2_900
    assert np.isnan(batch[~reachable]).all()
    assert_close(batch[reachable], [narrow.inverse(pose, q[0])[0] for pose in poses[reachable]])
    for pose in poses[~reachable]:
        with pytest.raises(Unreachable, match="would be at"):
            narrow.inverse(pose)


@pytest.mark.parametrize(
    ("pose", "message"),
    [
        (np.eye(3), "must have shape"),
        (np.full((4, 4), np.nan), "must be finite"),
        (np.eye(4) + np.diag([np.inf], 3), "must be finite"),
        (np.diag([1, 1, -1, 1]), "not a rotation"),
        (np.diag([1.001, 1, 1, 1]), "not a rotation"),
        (pose_from_xyz_rpy([1, 2, 3], [0, 0, 0]).T, "last row"),
    ],
)
def test_a_bad_pose_is_refused(gantry, pose, message):
    with pytest.raises(ValueError, match=message):
        gantry.inverse(pose)
    with pytest.raises(ValueError, match=message):
        gantry.inverse_batch([pose])


def test_bad_seeds_and_tolerances_are_refused(gantry):
    pose = gantry.forward(np.zeros(6))
    with pytest.raises(ValueError, match="seed must be finite"):
        gantry.inverse(pose, [np.nan] * 6)
    with pytest.raises(ValueError, match="3 seeds for 2 poses"):
        gantry.inverse_batch([pose, pose], np.zeros((3, 6)))
    with pytest.raises(ValueError, match="tilt_tolerance"):
        gantry.inverse(pose, tilt_tolerance=np.nan)
