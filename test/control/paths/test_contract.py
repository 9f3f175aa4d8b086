"""What joint_trajectory_controller promises of a goal that it accepts."""

import math

import numpy as np
import pytest
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from scipy.interpolate import BPoly

from festo_driver.config import JOINT_NAMES
from festo_driver.control.commands import Cancel, Disable, Ending, QueryPath, SetSpeed
from festo_driver.errors import Refused
from festo_driver.messages import trajectories as messages
from festo_driver.messages.conversions import duration_message, seconds_of
from support.goals import HERE, ON_PATH, THERE, Controller, Result, X, near, trajectory
from support.rig import per_axis, tolerances


@pytest.fixture
def rig():
    return Controller.at()


def moving(rig, seconds=0.5, **options):
    ticket = rig.start(trajectory([1.0], [THERE]), **options)
    rig.run(seconds)
    return ticket


def on_x(**fields):
    return [JointTolerance(name="joint_x", **fields)]


def assert_holds(rig):
    rig.run(0.1)
    position = rig.position
    rig.run(0.3)
    assert near(rig.position, position)
    assert rig.supervisor.ready


# Joint order and partial goals


def test_joints_may_come_in_any_order(rig):
    order = [3, 0, 5, 2, 1, 4]
    rig.follow(trajectory([1.0], [THERE[order]], names=[JOINT_NAMES[i] for i in order]))
    assert near(rig.position, THERE)


def test_joints_left_out_stay_where_they_are():
    rig = Controller.at(allow_partial_joints_goal=True)
    rig.follow(trajectory([0.5, 1.0], [[0.55], [0.6]], names=["joint_y"]))
    assert near(rig.position, [0.5, 0.6, *HERE[2:]])
    assert np.ptp(np.delete(rig.setpoints, 1, axis=1), axis=0).max() < 1e-12


def test_moving_joints_left_out_brake_and_stay():
    rig = Controller.at(allow_partial_joints_goal=True)
    moving(rig)
    rig.follow(trajectory([1.0], [[0.5]], names=["joint_y"]))
    assert 0.6 < rig.position[0] < 0.64
    rig.assert_smooth()


@pytest.mark.parametrize(
    "fields", [{"velocities": [0.1, 0.1, 0.0]}, {"accelerations": [0.4, -0.4, 0.0]}], ids=str
)
def test_missing_positions_are_integrated_by_the_trapezoid_rule(fields):
    rig = Controller.at(allow_integration_in_goal_trajectories=True)
    rows = {name: np.outer(values, X) for name, values in fields.items()}
    rig.follow(trajectory([0.5, 1.0, 1.5], **rows))
    assert near(rig.position, HERE + 0.1 * X)


def test_an_empty_point_cannot_be_integrated():
    with pytest.raises(Refused, match="point 0 is empty"):
        Controller.at(allow_integration_in_goal_trajectories=True).start(trajectory([1.0]))


# Time


def test_a_zero_stamp_starts_in_the_next_cycle(rig):
    before = rig.commanded[0]
    rig.start(trajectory([1.0], [THERE]))
    rig.tick()
    assert rig.commanded[0] > before


def test_a_point_is_due_at_the_stamp_plus_its_time(rig):
    stamp, halfway = rig.sim.time + 0.3, (HERE + THERE) / 2
    rig.follow(trajectory([0.5, 1.2], [halfway, THERE]), stamp=stamp)
    times, positions = rig.trace()
    assert near([np.interp(stamp + 0.5, times, axis) for axis in positions.T], halfway, ON_PATH)


def test_a_future_stamp_stretches_the_way_to_the_first_point(rig):
    rig.start(trajectory([0.0], [THERE]), stamp=rig.sim.time + 2.0)
    rig.run(1.0)
    assert near(rig.position, (HERE + THERE) / 2, per_axis(3, 0.5))


def test_a_future_stamp_waits_if_the_first_point_is_the_present_position(rig):
    ticket = rig.start(trajectory([0.0, 1.0], [HERE, THERE]), stamp=rig.sim.time + 0.5)
    rig.run(0.48)
    assert near(rig.position, HERE)
    assert rig.wait(ticket).succeeded


def test_a_stamp_just_past_joins_the_trajectory_without_a_step(rig):
    stamp = rig.sim.time - 0.06
    rig.follow(trajectory([0.0, 1.0], [HERE, THERE]), stamp=stamp)
    assert rig.sim.time - stamp < 1.1
    rig.assert_smooth()


def test_a_stamp_long_past_is_refused_instead_of_jumping(rig):
    with pytest.raises(Refused, match="use a zero stamp"):
        rig.start(trajectory([0.0, 1.0], [HERE, THERE]), stamp=rig.sim.time - 0.5)


def test_the_lead_in_starts_from_the_last_command_and_not_the_measurement(rig):
    moving(rig)
    rig.start(trajectory([1.0], [THERE + 0.05 * X]))
    rig.tick()
    assert abs(np.diff(rig.setpoints[-3:], 2, axis=0))[0, 0] < 1.0 * 0.008**2


def test_a_slow_replacement_does_not_coast_far_past_its_point(rig):
    moving(rig)
    target = rig.position
    rig.follow(trajectory([4.0], [target]))
    _, positions = rig.assert_smooth()
    assert positions[:, 0].max() - target[0] < 0.035


# Interpolation


def test_positions_alone_are_followed_smoothly_and_never_overshot(rig):
    xs = [0.55, 0.7, 0.7, 0.6]
    rig.follow(trajectory([0.5, 1.0, 1.5, 2.0], [[x, *HERE[1:]] for x in xs]))
    _, positions = rig.assert_smooth()
    assert positions[:, 0].max() < 0.7 + ON_PATH[0]


@pytest.mark.parametrize("derivatives", [1, 2], ids=["cubic", "quintic"])
def test_derivatives_choose_the_polynomial_and_start_from_zero(rig, derivatives):
    knots = np.array([[0.5, 0, 0], [0.6, 0.2, -0.5], [0.65, 0, 0]])[:, : derivatives + 1]
    fields = [np.outer(column, X) for column in knots[1:].T]
    fields[0] += HERE * (1 - X)
    rig.start(trajectory([0.8, 1.6], *fields))
    rig.run(1.6)
    wanted = BPoly.from_derivatives([0.0, 0.8, 1.6], knots)(np.arange(200) * 0.008)
    assert np.array(rig.setpoints)[:200, 0] == pytest.approx(wanted, abs=5e-6)


def test_accelerations_without_velocities_are_ignored(rig):
    plain = rig.read(trajectory([1.0, 2.0], [THERE, HERE]))
    odd = rig.read(trajectory([1.0, 2.0], [THERE, HERE], None, [X, X]))
    assert (odd.spline.coefficients == plain.spline.coefficients).all()
    assert not odd.quintic_start


def test_the_last_point_is_held_after_success_and_no_tolerance_applies(rig):
    rig.follow(trajectory([1.0], [THERE]), path_tolerance=on_x(position=1e-3))
    assert abs(rig.velocity).max() < 0.01
    assert_holds(rig)
    assert near(rig.position, THERE)


# Tolerances


def read_tolerances(**fields):
    return messages.read_tolerances(FollowJointTrajectory.Goal(**fields), tolerances())


@pytest.mark.parametrize(("given", "effective"), [(0.5, 0.5), (0.0, 1e-4), (-1.0, math.inf)])
def test_a_tolerance_overrides_keeps_or_removes_the_default(given, effective):
    limits = read_tolerances(goal_tolerance=on_x(position=given))
    assert limits.goal_position == (effective, *tolerances().goal_position[1:])
    assert limits.goal_velocity == tolerances().goal_velocity


@pytest.mark.parametrize(("given", "effective"), [(3, 3), (0, 1), (-1, 60), (1000, 60)])
def test_the_goal_time_follows_the_same_rule_but_stays_finite(given, effective):
    assert read_tolerances(goal_time_tolerance=duration_message(given)).goal_time == effective


@pytest.mark.parametrize(
    "fields",
    [
        {"path_tolerance": on_x(position=-0.5)},
        {"goal_tolerance": on_x(velocity=math.nan)},
        {"goal_tolerance": on_x(acceleration=-2.0)},
        {"path_tolerance": [JointTolerance(name="elbow")]},
        {"goal_time_tolerance": duration_message(-2)},
    ],
)
def test_an_illegal_tolerance_is_noticed(fields):
    with pytest.raises(ValueError, match="tolerance"):
        read_tolerances(**fields)


@pytest.mark.parametrize("field", ["position", "velocity"])
def test_leaving_the_path_tolerance_aborts_and_holds(rig, field):
    ticket = moving(rig, 0.3, path_tolerance=on_x(**{field: 5e-4 if field == "position" else 0.05}))
    rig.sim.inject("stall", "joint_x")
    rig.run(0.016)
    rig.sim.clear()
    result = rig.result(ticket)
    assert result.error_code == Result.PATH_TOLERANCE_VIOLATED
    assert "joint_x is" in result.error_string
    assert "off the path; the tolerance is" in result.error_string
    assert_holds(rig)
    assert rig.position[0] < 0.62


def test_a_stream_cannot_drive_on_through_a_path_violation(rig):
    moving(rig, 0.2, topic=True)
    options = {"topic": True, "path_tolerance": on_x(position=1e-9)}
    ticket = rig.start(trajectory([1.0], [THERE]), **options)
    rig.run(0.02)
    for _ in range(5):
        with pytest.raises(Refused):
            rig.start(trajectory([1.0], [THERE]), **options)
        rig.run(0.1)
    assert rig.result(ticket).error_code == Result.PATH_TOLERANCE_VIOLATED


def stalled_short_of_the_goal(rig, **options):
    rig.sim.inject("stall", "joint_x")
    return rig.start(trajectory([0.3], [HERE + 5e-4 * X]), **options)


def test_missing_the_goal_aborts_after_the_goal_time(rig):
    began = rig.sim.time
    result = rig.result(stalled_short_of_the_goal(rig, goal_time_tolerance=duration_message(0.7)))
    assert result.error_code == Result.GOAL_TOLERANCE_VIOLATED
    assert result.error_string.startswith("joint_x is 0.")
    assert result.error_string.endswith("mm from its target; the tolerance is 0.1 mm")
    assert rig.sim.time - began == pytest.approx(1.0, abs=0.06)


def test_arriving_within_the_goal_time_succeeds(rig):
    ticket = stalled_short_of_the_goal(rig)
    rig.run(0.8)
    rig.sim.clear()
    assert rig.result(ticket).error_code == Result.SUCCESSFUL
    assert near(rig.position, HERE + 5e-4 * X, per_axis(0.1, 0.05))


@pytest.mark.parametrize("tolerance", [1e-3, -1.0])
def test_a_wide_goal_tolerance_succeeds_but_never_early(rig, tolerance):
    began = rig.sim.time
    ticket = stalled_short_of_the_goal(rig, goal_tolerance=on_x(position=tolerance))
    assert rig.wait(ticket).succeeded
    assert 0.3 < rig.sim.time - began < 0.4


def test_success_waits_for_standstill_even_with_no_position_check(rig):
    unchecked = [JointTolerance(name=name, position=-1.0) for name in JOINT_NAMES]
    rig.follow(trajectory([0.3], [HERE + 0.05 * X]), goal_tolerance=unchecked)
    assert abs(rig.velocity[0]) < 1e-3


def test_a_stalled_robot_never_reports_success(rig):
    rig.sim.inject("stall", "joint_x")
    result = rig.result(rig.start(trajectory([1.0], [THERE])))
    assert result.error_code == Result.PATH_TOLERANCE_VIOLATED
    assert "joint_x: following error" in result.error_string


# Cancel, replacement and deactivation


def test_a_cancelled_goal_has_code_zero_and_the_robot_holds(rig):
    ticket = moving(rig)
    rig.send(Cancel(ticket))
    assert rig.result(ticket).error_code == Result.SUCCESSFUL
    assert_holds(rig)


@pytest.mark.parametrize("topic", [False, True])
def test_a_new_trajectory_aborts_the_goal_with_no_stop_between(rig, topic):
    old = moving(rig)
    new = rig.start(trajectory([1.0], [THERE + 0.1 * X]), topic=topic)
    assert rig.result(old).error_code == Result.INVALID_GOAL
    rig.run(0.5)
    assert np.diff(np.array(rig.setpoints)[30:, 0]).min() > 0.1 * 0.008
    assert rig.wait(new).succeeded


def test_a_goal_sent_while_another_brakes_keeps_its_own_timing(rig):
    old = moving(rig)
    rig.send(Cancel(old))
    rig.run(0.07)
    began = rig.sim.time
    rig.follow(trajectory([1.0], [THERE]))
    assert rig.outcomes[old].ending is Ending.CANCELED
    assert rig.sim.time - began < 1.09


def test_cancelling_a_replaced_goal_leaves_its_successor_alone(rig):
    old = moving(rig)
    new = rig.start(trajectory([1.0], [THERE]))
    rig.send(Cancel(old))
    assert rig.wait(new).succeeded


def test_switching_off_aborts_the_goal(rig):
    ticket = moving(rig)
    rig.send(Disable())
    assert rig.result(ticket).error_code == Result.INVALID_GOAL
    rig.assert_smooth()


# Reports


def test_error_is_desired_minus_actual_at_the_time_of_measurement(rig):
    moving(rig, 0.4, stamp=(stamp := rig.sim.time))
    snapshot = rig.engine.snapshot()
    desired, actual, error = messages.tracking_points(snapshot)
    assert list(error.positions) == list(np.subtract(desired.positions, actual.positions))
    assert near(error.positions, 0.0, ON_PATH)
    assert seconds_of(desired.time_from_start) == pytest.approx(snapshot.time - stamp, abs=1e-3)


def test_a_query_is_answered_only_within_the_running_trajectory(rig):
    assert not rig.do(QueryPath(rig.sim.time)).succeeded
    stamp = rig.sim.time + 0.1
    rig.start(trajectory([0.0, 1.0], [HERE, THERE]), stamp=stamp)
    position, velocity, _ = rig.succeed(QueryPath(stamp + 0.5)).values
    assert near(position, (HERE + THERE) / 2)
    assert velocity == pytest.approx(1.5 * (THERE - HERE))
    assert not rig.do(QueryPath(stamp - 1.0)).succeeded
    assert not rig.do(QueryPath(stamp + 1.1)).succeeded


# Speed scaling


def test_half_speed_takes_twice_as_long_and_violates_no_tolerance(rig):
    rig.succeed(SetSpeed(0.5))
    began = rig.sim.time
    limits = {"path_tolerance": on_x(position=2.5e-4), "goal_time_tolerance": duration_message(0.2)}
    rig.follow(trajectory([1.0], [THERE]), **limits)
    assert rig.sim.time - began == pytest.approx(2.05, abs=0.06)


def test_a_factor_of_zero_ramps_down_and_pauses_for_as_long_as_it_lasts(rig):
    ticket = moving(rig, 0.3)
    rig.send(SetSpeed(0.0))
    rig.run(0.25)
    assert rig.engine.snapshot().rate == pytest.approx(0.5, abs=0.03)
    rig.run(2.0)
    assert_holds(rig)
    assert ticket not in rig.outcomes
    rig.send(SetSpeed(1.0))
    assert rig.wait(ticket).succeeded


def test_a_paused_goal_can_be_cancelled(rig):
    rig.succeed(SetSpeed(0.0))
    ticket = moving(rig)
    rig.send(Cancel(ticket))
    assert rig.wait(ticket).ending is Ending.CANCELED
    assert near(rig.position, HERE)


@pytest.mark.parametrize(("factor", "rate"), [(2, 1), (math.inf, 1), (-1, 0.5), (math.nan, 0.5)])
def test_a_factor_is_capped_at_one_and_a_senseless_one_is_refused(rig, factor, rate):
    rig.succeed(SetSpeed(0.5))
    assert rig.do(SetSpeed(factor)).succeeded == (rate == 1)
    assert rig.engine.snapshot().rate == rate
