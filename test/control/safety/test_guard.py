"""The limit guard, against targets that try everything."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from festo_driver.control.safety.guard import LimitGuard, RunOn, StallRoom, stoppable_speed
from support.rig import PUNCTUAL, make_config

LOWER, UPPER, VELOCITY, ACCELERATION, PERIOD = 0.0, 0.2, 0.6, 4.0, 0.008
seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)
any_target = st.floats(-1, 1) | st.floats(allow_nan=True, allow_infinity=True)


def guard_at(position, period=PERIOD):
    guard = LimitGuard(LOWER, UPPER, VELOCITY, ACCELERATION, period)
    guard.rest_at(position)
    return guard


def assert_within_limits(guard, targets, period=PERIOD):
    lower, upper = min(LOWER, guard.position), max(UPPER, guard.position)
    position, velocity = guard.position, 0.0
    for target in targets:
        new = guard.step(target)
        new_velocity = (new - position) / period
        assert lower - 1e-12 <= new <= upper + 1e-12
        assert abs(new_velocity) <= VELOCITY + 1e-9
        assert abs(new_velocity - velocity) <= ACCELERATION * period + 1e-9
        position, velocity = new, new_velocity


@seeded
@given(
    st.floats(-0.01, 0.21),
    st.lists(st.tuples(any_target, st.integers(1, 80)), max_size=12),
    st.sampled_from([0.004, 0.008, 0.05]),
)
def test_no_sequence_of_targets_passes_a_limit(start, holds, period):
    targets = [target for target, cycles in holds for _ in range(cycles)]
    assert_within_limits(guard_at(start, period), targets, period)


@pytest.mark.parametrize("seed", range(20))
def test_a_target_that_races_out_of_the_range_is_braked_in_time(seed):
    speed = random.Random(seed).uniform(-3, 3)
    guard = guard_at(0.1)
    assert_within_limits(guard, [0.1 + speed * PERIOD * k for k in range(2000)])
    assert guard.position == pytest.approx(UPPER if speed > 0 else LOWER, abs=1e-12)


def test_motion_within_the_limits_passes_unchanged_even_to_the_very_ends():
    rate = math.sqrt(0.9 * ACCELERATION / 0.1)
    guard = guard_at(LOWER)
    for k in range(1000):
        target = 0.1 - 0.1 * math.cos(rate * k * PERIOD)
        assert guard.step(target) == pytest.approx(target, abs=1e-12)


@seeded
@given(st.floats(0.05, 0.15), st.floats(-0.004, 0.004))
def test_a_small_jump_is_followed_without_overshoot(start, jump):
    guard = guard_at(start)
    positions = [guard.step(start + jump) for _ in range(100)]
    assert positions[-1] == pytest.approx(start + jump, abs=1e-12)
    assert max(abs(position - start) for position in positions) <= abs(jump) + 1e-12


def test_an_axis_outside_its_range_may_come_back_but_go_no_further():
    guard = guard_at(-0.003)
    assert [guard.step(-0.01) for _ in range(10)] == [-0.003] * 10
    assert [guard.step(0.01) for _ in range(100)][-1] == pytest.approx(0.01)


def test_a_target_that_is_no_number_brakes():
    guard = guard_at(0.0)
    for k in range(20):
        guard.step(0.3 * k * PERIOD)
    for _ in range(20):
        guard.step(math.nan)
    assert guard.velocity == 0.0


def test_before_homing_only_speed_and_acceleration_are_limited():
    guard = guard_at(0.0)
    positions = [guard.step(-0.05, bounded=False) for _ in range(100)]
    assert positions[0] == pytest.approx(-ACCELERATION * PERIOD**2)
    assert positions[-1] == pytest.approx(-0.05)


@seeded
@given(st.floats(0, 2))
def test_braking_from_the_stoppable_speed_uses_exactly_the_distance(distance):
    speed, travelled = stoppable_speed(distance, ACCELERATION, PERIOD), 0.0
    while speed > 0:
        travelled += speed * PERIOD
        speed -= ACCELERATION * PERIOD
    assert travelled == pytest.approx(distance, abs=1e-9)


def run_on_of(overtravel, law="velocity"):
    joint = {"range": (LOWER, UPPER), "overtravel": overtravel}
    config = make_config({"cycle": {"tracking_law": law}, "joints": {"joint_x": joint}})
    return RunOn(config.axes[0], config.cycle)


def test_the_run_on_is_the_guard_time_at_speed_and_a_quick_stop():
    run_on = run_on_of((0.01, 0.02))
    assert run_on.distance(0.5) == pytest.approx(0.5 * 0.1325 + 0.025)
    assert run_on.distance(run_on.speed_at(0.05, -0.1)) == pytest.approx(0.05 + 0.0099)
    assert run_on.distance(run_on.speed_at(0.05, 0.1)) == pytest.approx(0.15 + 0.0198)
    assert run_on.speed_at(0.3, 0.1) == pytest.approx(0.0)
    for uncapped in (run_on_of(None), run_on_of((0.01, 0.02), "interpolated")):
        assert uncapped.speed_at(LOWER, -1) == uncapped.speed_at(UPPER, 1) == math.inf


@pytest.mark.parametrize(("start", "end", "stop"), [(LOWER, UPPER, 0.22), (UPPER, LOWER, -0.01)])
def test_the_guard_uses_the_room_for_the_run_on_and_no_more(start, end, stop):
    run_on = run_on_of((0.01, 0.02))
    guard, spare = LimitGuard(LOWER, UPPER, VELOCITY, ACCELERATION, PERIOD, run_on), []
    guard.rest_at(start)
    for _ in range(200):
        room = abs(stop - guard.position)
        guard.step(end)
        spare.append(room - run_on.distance(abs(guard.velocity)))
    assert 0 < min(spare) < 0.00021
    assert guard.position == pytest.approx(end)


def test_braking_gives_up_a_target_that_was_not_reached():
    guard = guard_at(0.1)
    guard.step(0.15)
    guard.step(0.15)
    for _ in range(5):
        guard.brake()
        guard.step(guard.position)
    assert guard.velocity == 0.0 and guard.position < 0.102


def test_a_new_guard_rests_at_zero_and_keeps_a_range_that_begins_elsewhere():
    guard = LimitGuard(-0.1, UPPER, VELOCITY, ACCELERATION, PERIOD)
    positions = [guard.step(-1.0) for _ in range(100)]
    assert positions[0] == pytest.approx(-ACCELERATION * PERIOD**2)
    assert min(positions) == positions[-1] == pytest.approx(-0.1)


def test_the_room_for_a_stall_reaches_just_past_each_end():
    config = make_config()
    room = StallRoom(config.axes[0], config.cycle)
    distance = 0.3 * 0.076 + 0.3**2 / (2 * 4.0)
    assert room.speed_at(-0.0008 + distance, -1) == pytest.approx(0.3)
    assert room.speed_at(1.1808 - distance, 1) == pytest.approx(0.3)
    assert room.name == "end of the range of joint_x"
    assert RunOn(config.axes[0], config.cycle).name == "overtravel of joint_x"
    assert StallRoom(config.axes[0], make_config(PUNCTUAL).cycle).speed_at(0.0, -1) == math.inf


@pytest.mark.parametrize(("stalled", "share"), [(False, 1.0), (True, 0.25)])
def test_the_gap_that_a_stall_left_is_closed_gently(stalled, share):
    guard = guard_at(0.1)
    assert (guard.coast if stalled else guard.step)(0.1005) == pytest.approx(0.1, abs=3e-4)
    gap = 0.1005 - guard.position
    guard.step(0.1005)
    assert guard.velocity == pytest.approx(stoppable_speed(gap, share * ACCELERATION, PERIOD))


def test_through_a_stall_the_velocity_before_the_last_is_kept():
    guard = guard_at(0.1)
    guard.step(0.1001)
    guard.step(0.1003)
    assert guard.coast(math.nan) == pytest.approx(0.1004)
