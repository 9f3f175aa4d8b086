import numpy as np
import pytest
from ruckig import InputParameter, Ruckig, Trajectory

from festo_kinematics.planning import PointToPoint
from support.planning_rig import (
    GANTRY,
    MIDDLE,
    PLANNER,
    TABLE,
    checked,
    distance_to_line,
    executed,
    pose,
    used_shares,
)


def test_moves_of_any_size_keep_the_limits_and_all_axes_in_step():
    rng = np.random.default_rng(1)
    for size in 10.0 ** rng.uniform(-9, 0, 100):
        start, towards = rng.uniform(GANTRY.lower, GANTRY.upper, (2, 6))
        end = start + size * (towards - start)
        trajectory = PLANNER.plan(start, [PointToPoint(joints=end)])
        assert distance_to_line(checked(trajectory), start, end).max() < 1e-12
        assert np.array_equal(trajectory.positions[[0, -1]], [start, end])


@pytest.mark.parametrize("distance", [1e-4, 0.005, 0.05, 0.5])
def test_a_move_takes_as_long_as_ruckig_needs(distance):
    end = MIDDLE + distance * np.array([1, 0.5, 0.2, 1, -1, 2])
    request, fastest = InputParameter(6), Trajectory(6)
    request.current_position, request.target_position = MIDDLE.tolist(), end.tolist()
    request.max_velocity, request.max_acceleration, request.max_jerk = TABLE.tolist()
    Ruckig(6).calculate(request, fastest)
    duration = PLANNER.plan(MIDDLE, [PointToPoint(joints=end)]).duration
    assert duration == pytest.approx(fastest.duration, abs=1e-4)


@pytest.mark.parametrize(
    ("distance", "duration", "top_speed"), [(0.5, 1.25, 0.5), (0.125, 0.5, 0.5), (0.02, 0.2, 0.2)]
)
def test_the_trapezoid_becomes_a_triangle_on_short_moves(distance, duration, top_speed):
    trajectory = PLANNER.trapezoid(MIDDLE, MIDDLE + distance * np.array([1, 0.5, 0, 0, 0, 0]))
    samples = executed(trajectory)
    assert trajectory.duration_before_jerk_limiting == pytest.approx(duration, rel=1e-5)
    assert trajectory.duration == pytest.approx(duration, abs=0.0025)
    assert samples[1, :, 0].max() == pytest.approx(top_speed, rel=0.01)
    assert np.allclose(samples[1, :, 1], samples[1, :, 0] / 2)
    assert (used_shares(samples)[:2] <= 1).all()


def test_a_move_to_where_the_robot_is_holds_still():
    assert np.allclose(checked(PLANNER.plan(MIDDLE, [PointToPoint(pose())])), MIDDLE)


def test_a_pose_is_reached_and_relative_joints_are_added():
    target, step = pose([0.1, 0.2, -0.1], [20, 30, 40]), [0.01, 0, 0, 0, 0, 0.1]
    moves = [PointToPoint(target), PointToPoint(joints=step, relative=True)]
    trajectory = PLANNER.plan(MIDDLE, moves)
    between = trajectory.positions[trajectory.moves == 0][-1]
    assert np.allclose(GANTRY.forward(between), target)
    assert np.allclose(trajectory.positions[-1], between + step)


def test_sampling_agrees_with_the_driver_and_rests_beyond_the_ends():
    trajectory = PLANNER.plan(MIDDLE, [PointToPoint(pose([0.1, 0.2, -0.1], [20, 30, 40]))])
    samples = trajectory.sample(np.arange(0, trajectory.duration, 1e-3))
    assert np.allclose(samples, executed(trajectory)[:, :-1])
    assert np.allclose(trajectory.sample(-1.0), [MIDDLE, *np.zeros((3, 6))])
    assert np.allclose(trajectory.sample(np.inf), [trajectory.positions[-1], *np.zeros((3, 6))])
