"""Profile position moves, and velocity or position streams with their dead-man timeout."""

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.sources.profile import travel_time
from support.rig import LOWER, MIDDLE, PLANNING, UPPER, Rig, peak_acceleration, per_axis

TARGET = np.array((1.0, 0.3, 0.4, 1.0, -0.5, 2.0))
EVERY_AXIS = cmd.ProfileMove(dict(enumerate(TARGET)))


def arrival_times(rig, target):
    times, positions = rig.trace()
    away = abs(positions - target) > 1e-3 * np.ptp(positions, axis=0)
    return np.array([times[column][-1] for column in away.T])


@pytest.mark.parametrize("law", ["velocity", "interpolated"])
def test_all_axes_of_a_profile_move_finish_together(law):
    rig = Rig.ready({"cycle": {"tracking_law": law}})
    rig.sim.start_trace()
    ticket = rig.send(EVERY_AXIS)
    rig.run_until(lambda: rig.velocity[0] > 0.3)
    assert {joint["mode"] for joint in rig.sim.state().values()} == {1}
    assert rig.wait(ticket).succeeded
    assert np.ptp(arrival_times(rig, TARGET)) < 0.02
    assert (abs(rig.position - TARGET) < per_axis(0.01, 0.005)).all()


def test_a_relative_move_of_one_axis_leaves_the_others_alone():
    rig = Rig.ready()
    for _ in range(3):
        rig.succeed(cmd.ProfileMove({1: -0.05}, relative=True, speed=0.5))
    assert rig.position == pytest.approx([0.5, 0.35, 0.3, 0, 0, 0], abs=1e-5)


def test_a_profile_move_obeys_the_override():
    rig = Rig.ready()
    rig.succeed(cmd.Override(speed=0.2))
    rig.send(cmd.ProfileMove({0: 1.0}))
    rig.run(1.0)
    assert rig.velocity[0] == pytest.approx(0.1, abs=1e-3)


def test_a_move_to_where_the_robot_is_succeeds():
    rig = Rig.ready()
    rig.succeed(cmd.ProfileMove(dict(enumerate(MIDDLE))))
    assert rig.position == pytest.approx(MIDDLE, abs=2e-5)


@pytest.mark.parametrize("after", [0.0, 0.02, 0.06, 0.1, 0.7])
def test_a_halt_stops_on_the_line_and_does_not_resume(after):
    rig = Rig.ready()
    ticket = rig.send(EVERY_AXIS)
    rig.run(after)
    rig.send(cmd.Cancel(ticket))
    assert rig.wait(ticket, timeout=1.0).ending is Ending.CANCELED
    rig.run(1.0)
    shares = (rig.position - MIDDLE) / (TARGET - MIDDLE)
    assert shares.max() < 0.75
    assert np.ptp(shares) < 0.005


def test_a_change_on_the_fly_needs_no_stop_and_still_finishes_together():
    rig = Rig.ready()
    first = rig.send(EVERY_AXIS)
    rig.run(0.5)
    rig.sim.start_trace()
    second = rig.send(cmd.ProfileMove({0: 1.15, 1: 0.6}))
    rig.run(0.3)
    assert rig.velocity[0] > 0.37
    assert rig.outcomes[first].ending is Ending.REPLACED
    assert rig.wait(second).succeeded
    target = np.array([1.15, 0.6, *TARGET[2:]])
    assert (abs(rig.position - target) < per_axis(0.01, 0.005)).all()
    assert np.ptp(arrival_times(rig, target)) < 0.2


def test_a_slower_change_near_the_end_of_travel_still_brakes_in_time():
    rig = Rig.ready()
    rig.send(cmd.ProfileMove({0: 1.18}))
    rig.run_until(lambda: rig.position[0] > 1.1)
    rig.sim.start_trace()
    rig.succeed(cmd.ProfileMove({0: 1.17, 1: 0.51}, speed=0.05))
    assert rig.trace()[1][:, 0].max() < 1.1805


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (cmd.ProfileMove({2: 0.9}), "joint_z cannot go to 900 mm"),
        (cmd.ProfileMove({0: -0.6}, relative=True), "joint_x cannot go to -100 mm"),
        (cmd.ProfileMove({0: np.nan}), "joint_x cannot go to nan"),
        (cmd.ProfileMove({0: 0.1}, speed=2.0), "speed must"),
        (cmd.ProfileMove({}), "no joint"),
        (cmd.Stream("test", {}, {1: np.inf}), "joint_y was sent inf"),
    ],
)
def test_a_bad_command_is_refused_and_moves_nothing(command, reason):
    rig = Rig.ready()
    assert reason in rig.do(command).message
    rig.run(0.3)
    assert rig.position == pytest.approx(MIDDLE, abs=2e-5)
    assert reason in rig.engine.status().last_refusal


@pytest.mark.parametrize(
    ("distance", "start", "seconds"),
    [
        (1, 0, 2.25),
        (0.02, 0, 0.2),
        (1, 0.5, 2.125),
        (-1, 0.5, 2.625),
        (0, 0, 0),
        (0.0425, 0.5, 0.45),
    ],
)
def test_travel_times_of_trapezoids(distance, start, seconds):
    assert travel_time(distance, start, 0.5, 2.0) == pytest.approx(seconds)


def stream(rig, seconds, velocities=None, positions=None, rate=50):
    end = rig.sim.time + seconds
    while rig.sim.time < end:
        ticket = rig.send(cmd.Stream("test", positions or {}, velocities or {}))
        rig.run(1 / rate)
    return ticket


def test_a_velocity_is_held_until_the_commands_stop():
    rig = Rig.ready()
    rig.sim.start_trace()
    ticket = stream(rig, 1.0, {0: 0.2, 3: -0.5})
    assert rig.velocity == pytest.approx([0.2, 0, 0, -0.5, 0, 0], abs=2e-3)
    rig.run(0.2 + 0.25)
    assert abs(rig.velocity).max() < 1e-3
    assert rig.wait(ticket).succeeded
    assert (peak_acceleration(*rig.trace()) < 1.05 * PLANNING["acceleration"]).all()


def test_too_fast_a_velocity_is_scaled_with_its_direction_kept():
    rig = Rig.ready()
    stream(rig, 0.6, {0: 2.0, 1: -1.0})
    assert rig.velocity[:2] == pytest.approx([0.5, -0.25], abs=2e-3)


@pytest.mark.parametrize(("sign", "ends"), [(1, UPPER), (-1, LOWER)])
def test_a_velocity_slows_to_a_stop_at_the_limit_and_can_leave_it(sign, ends):
    rig = Rig.ready()
    rig.sim.start_trace()
    stream(rig, 3.5, dict(enumerate(sign * PLANNING["velocity"])))
    times, positions = rig.trace()
    assert (sign * (positions - ends) < per_axis(0.05, 0.02)).all()
    assert (abs(rig.position - ends) < per_axis(0.01, 0.005)).all()
    assert (peak_acceleration(times, positions) < 1.05 * PLANNING["acceleration"]).all()
    stream(rig, 0.5, {0: -sign * 0.1})
    assert abs(rig.position[0] - ends[0]) > 0.03


def test_a_far_position_is_approached_within_the_planning_limits():
    rig = Rig.ready()
    rig.sim.start_trace()
    stream(rig, 2.5, positions={0: 5.0, 1: 0.1})
    assert rig.position[:2] == pytest.approx([1.18, 0.1], abs=1e-5)
    assert (peak_acceleration(*rig.trace()) < 1.05 * PLANNING["acceleration"]).all()


def test_a_stream_never_takes_over_from_a_goal_nor_starts_when_that_ends():
    rig = Rig.ready()
    goal = rig.send(rig.move_to(TARGET, 2.0))
    stream(rig, 3.0, {0: -0.1})
    assert rig.outcomes[goal].succeeded
    assert rig.position == pytest.approx(TARGET, abs=1e-4)


@pytest.mark.parametrize("release", ["resume", "neutral"])
def test_a_stream_that_carries_on_after_a_stop_does_not_restart_the_robot(release):
    rig = Rig.ready()
    stream(rig, 0.5, {0: 0.1})
    rig.send(cmd.Stop())
    stream(rig, 1.5, {0: 0.1})
    assert abs(rig.velocity).max() < 1e-3
    rig.succeed(cmd.Resume()) if release == "resume" else stream(rig, 0.02, {0: 0.0})
    stream(rig, 0.5, {0: 0.1})
    assert rig.velocity[0] == pytest.approx(0.1, abs=2e-3)
