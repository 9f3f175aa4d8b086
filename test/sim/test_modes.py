import random
import struct

import pytest

from festo_sim.modes.trapezoid import Move, plan
from support.sim_master import PERIOD, Master

REACHED, BIT_12, BIT_13, REFERENCED = 0x400, 0x1000, 0x2000, 0x8000


def where_the_drive_counts_from(master, node):
    master.run(0.3)
    count = 1e-6 if node <= 3 else 1.7453292519943295e-05
    return (master.truth(node)["position"] - master.position(node) * count) / count


@pytest.mark.parametrize("start", [-0.01, 0.0, 0.06])
@pytest.mark.parametrize("node", range(1, 7))
def test_homing_finds_the_edge_to_one_count_from_either_side(node, start):
    master = Master(start_position=start)
    master.home(node)
    assert master.status(node) & 0xB400 == REFERENCED | BIT_12 | REACHED
    edge = -3000 if node <= 3 else 0
    assert where_the_drive_counts_from(master, node) == pytest.approx(edge, abs=1)


def test_the_home_offset_moves_zero():
    master = Master()
    master.write(0x607C_00, 3000)
    master.home()
    assert where_the_drive_counts_from(master, 1) == pytest.approx(0, abs=1)


def test_a_drive_can_start_referenced():
    master = Master(start_referenced=True)
    assert (master.position(), master.position(5)) == (43_000, -4584)
    assert master.read(0x2000_01) & 1


def test_bit_15_need_not_mean_referenced():
    master = Master(start_referenced=True, statusword_bit_15="always_clear")
    assert not master.status() & REFERENCED


@pytest.mark.parametrize("word", [0x0F, 0x11F])
def test_homing_is_aborted_by_halt_or_by_dropping_the_start_bit(word):
    master = Master(start_referenced=True)
    master.enable(6)
    master.control(0x1F)
    master.run(0.3)
    master.control(word)
    master.run(3)
    assert master.status() & 0xB400 == REACHED
    assert master.truth()["position"] > 0.02


def test_homing_onto_the_wrong_switch_fails():
    master = Master(limit_switches_swapped=True)
    master.home()
    assert master.status() & BIT_13
    assert master.emergencies() == [0x8A84]


def test_velocity_mode_resumes_after_halt():
    master = Master()
    master.cruise(100_000)
    master.control(0x10F)
    master.run_until(lambda: master.status() & BIT_12)
    master.control(0x0F)
    master.run(0.3)
    assert master.read(0x606C_00) == pytest.approx(100_200, abs=2000)


def start_move(master, target, flags=0):
    master.write(0x607A_00, target)
    master.control(0x1F | flags)
    assert master.status() & BIT_12
    master.control(0x0F)


def end_of_move(master):
    master.run_until(lambda: master.status() & REACHED)
    master.run(0.2)
    return master.position()


@pytest.fixture
def positioning():
    master = Master()
    master.enable(1)
    master.sim.start_trace()
    return master


def test_absolute_and_relative_moves_end_on_target(positioning):
    start_move(positioning, 50_000)
    assert not positioning.status() & (REACHED | BIT_12)
    assert end_of_move(positioning) == 50_000
    start_move(positioning, -20_000, 0x40)
    assert end_of_move(positioning) == 30_000


@pytest.mark.parametrize(("flags", "farthest"), [(0x00, 0.14), (0x20, 0.07)])
def test_a_second_target_waits_unless_it_is_immediate(positioning, flags, farthest):
    start_move(positioning, 100_000)
    positioning.run(0.3)
    start_move(positioning, 10_000, flags)
    assert bool(positioning.status() & BIT_12) == (not flags)
    assert end_of_move(positioning) == 10_000
    assert max(row[1] for row in positioning.sim.take_trace()) == pytest.approx(farthest, abs=1e-3)


def test_an_end_velocity_joins_two_moves_without_a_stop(positioning):
    positioning.write(0x6082_00, 100_000)
    start_move(positioning, 50_000)
    start_move(positioning, 100_000)
    positioning.run_until(lambda: positioning.truth()["position"] > 0.09)
    assert positioning.truth()["velocity"] == pytest.approx(0.1, abs=1e-3)
    assert end_of_move(positioning) == 100_000


def test_a_halted_move_does_not_resume(positioning):
    start_move(positioning, 500_000)
    positioning.run(0.3)
    positioning.control(0x10F)
    stopped_at = end_of_move(positioning)
    positioning.control(0x0F)
    assert end_of_move(positioning) == stopped_at < 40_000


def test_every_plan_covers_its_distance():
    draw = random.Random(0).uniform
    for _ in range(2000):
        move = Move(draw(-1, 1) ** 3, draw(0.01, 1), 0, draw(0.1, 5), draw(0.1, 5))
        position, velocity = 0.0, draw(-1, 1)
        for goal, duration in plan(position, velocity, move, max(draw(-1, 1), 0)):
            rate = move.acceleration if abs(goal) > abs(velocity) else move.deceleration
            ramp = abs(goal - velocity) / rate
            assert ramp <= duration + 1e-9
            position += (velocity + goal) / 2 * ramp + goal * (duration - ramp)
            velocity = goal
        assert position == pytest.approx(move.target, abs=1e-9)


@pytest.mark.parametrize(("limit", "errors"), [(0, []), (0.005, [0x8611])])
def test_the_following_error_trip_is_off_unless_set(limit, errors):
    master = Master(following_error_limit=limit)
    master.enable(1)
    master.sim.inject("stall")
    start_move(master, 50_000)
    master.run(1)
    assert master.emergencies() == errors
    assert master.truth()["powered"] == bool(master.status() & BIT_13) == (not errors)


def interpolating(**variant):
    master = Master(**variant)
    master.map_pdo(0x1400_00, 0x201, [0x60400010, 0x60C10120])
    master.write(0x60C4_06, 1, 1)
    master.nmt(0x01)
    master.enable(7)
    master.sync(200)
    assert master.truth()["mode"] == -1
    master.sync(60)
    assert master.truth()["mode"] == 7
    stream(master, [0])
    assert master.truth()["statusword"] & BIT_12
    return master


def stream(master, positions, period=PERIOD):
    for position in positions:
        master.send(0x201, struct.pack("<Hi", 0x1F, position))
        master.sync(period=period)


def test_interpolation_follows_the_set_points_one_interval_behind():
    master = interpolating()
    stream(master, range(0, 100_001, 1000))
    assert master.truth()["position"] == pytest.approx(0.14, abs=5e-5)
    stream(master, [100_000] * 50)
    assert master.truth()["position"] == pytest.approx(0.14, abs=1e-7)


def test_the_lock_survives_one_lost_sync_but_not_lasting_jitter():
    master = interpolating()
    master.sim.inject("lost-sync")
    stream(master, [0] * 10)
    assert not master.emergencies()
    for period in (0.006, 0.010) * 2:
        stream(master, [0], period)
    assert master.emergencies() == [0x8781]
    assert not master.status() & BIT_12


def test_the_lock_is_lost_when_sync_stops():
    master = interpolating()
    master.run(0.05)
    assert master.emergencies() == [0x8781]


def test_a_new_interval_needs_a_save_and_a_reset():
    master = Master()
    master.write(0x60C2_01, 4, 1)
    master.write(0x1010_01, 0x65766173)
    master.enable(7)
    master.sync(2600, period=0.004)
    assert master.emergencies() == [0x8780]
    master.nmt(0x81)
    master.run(1)
    master.enable(7)
    master.sync(300, period=0.004)
    assert master.read(0x6061_00) == 7
