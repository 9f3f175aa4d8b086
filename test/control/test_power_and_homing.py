"""Enable, disable, stop, reset, idle time, the speed cap, and homing."""

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.power import State
from support.rig import (
    ALL_AXES,
    MIDDLE,
    ONLY_TUNED,
    SHIPPED,
    Rig,
    already_homed,
    merged,
    peak_acceleration,
    per_axis,
)

PARKED = np.array([joint.homing.park for joint in SHIPPED.axes])
FAR = (1.1, 1.1, 0.7, 2.0, 1.0, 2.0)


def enabled(config=None, sim=None):
    rig = Rig.started(config, sim)
    rig.succeed(cmd.Enable())
    return rig


def test_enabling_and_disabling_move_nothing():
    rig = Rig.started()
    start = rig.position
    rig.succeed(cmd.Enable())
    assert all(rig.powered)
    rig.run(0.5)
    rig.succeed(cmd.Disable())
    assert not any(rig.powered)
    assert (abs(rig.position - start) < per_axis(0.002, 0.002)).all()


@pytest.mark.parametrize("command", [cmd.Stop(), cmd.Disable(), cmd.Reset()])
def test_no_command_but_enable_powers_a_motor(command):
    rig = Rig.started()
    rig.on_tick.append(lambda: powered.extend(rig.powered))
    powered = []
    rig.succeed(command)
    rig.run(0.5)
    assert not any(powered)


def test_a_stop_while_enabling_switches_off_again():
    rig = Rig.started()
    enabling = rig.send(cmd.Enable())
    rig.run(0.08)
    rig.succeed(cmd.Stop())
    assert rig.wait(enabling).ending is Ending.STOPPED
    rig.run(0.5)
    assert not any(rig.powered)


@pytest.mark.parametrize("how", ["disable", "shut down"])
def test_switching_off_at_speed_brakes_under_power_first(how):
    rig = Rig.ready()
    goal = rig.send(rig.move_to(FAR, 2.2))
    rig.run(1.0)
    rig.sim.start_trace()
    rig.send(cmd.Disable()) if how == "disable" else rig.engine.shut_down()
    rig.run_until(lambda: not rig.powered[0])
    assert abs(rig.velocity).max() < 1e-3
    assert rig.wait(goal).ending is Ending.STOPPED
    assert (peak_acceleration(*rig.trace()) < [j.hard.acceleration for j in SHIPPED.axes]).all()


def test_leaving_the_bus_in_good_order_is_no_fault_and_keeps_the_homing():
    rig = Rig.started()
    rig.make_ready()
    rig.engine.shut_down()
    rig.run_until(lambda: rig.engine.finished)
    rig.engine.network.close()
    rig.sim.advance_to(rig.sim.time + 2.0)
    again = Rig.started(simulator=rig.sim)
    again.succeed(cmd.Enable())
    assert again.supervisor.ready


def test_the_motors_switch_off_after_the_idle_time_and_not_before():
    rig = Rig.ready({"cycle": {"idle_time": 2.0}})
    rig.succeed(rig.move_to(FAR, 4.0))
    rig.run(1.9)
    assert all(rig.powered)
    rig.run(0.5)
    assert not any(rig.powered)
    assert rig.state is State.DISABLED


def test_no_motion_is_accepted_before_homing():
    rig = enabled()
    start = rig.position
    for command in (
        rig.move_to(MIDDLE, 3),
        cmd.ProfileMove({0: 0.1}),
        cmd.Stream("", {}, {0: 0.1}),
    ):
        outcome = rig.do(command)
        assert (outcome.ending, "not homed" in outcome.message) == (Ending.REFUSED, True)
    rig.run(0.3)
    assert rig.position == pytest.approx(start, abs=2e-5)


def test_homing_lifts_z_first_and_parks_inside_the_limits():
    rig = enabled()
    start = rig.position
    ticket = rig.send(cmd.Home(ALL_AXES))
    rig.run_until(lambda: abs(np.delete(rig.position - start, 2)).max() > 1e-4)
    assert rig.position[2] == pytest.approx(PARKED[2], abs=1e-4)
    assert rig.wait(ticket).succeeded
    assert (abs(rig.position - PARKED) < per_axis(0.005, 0.002)).all()
    assert rig.sim.time < 10


def test_homing_from_the_far_ends_fits_its_timeout():
    rig = enabled(sim=already_homed((1.18, 1.18, 0.8, 2.35, -1.57, 3.14)))
    rig.succeed(cmd.Home(ALL_AXES))
    assert (abs(rig.position - PARKED) < per_axis(0.005, 0.002)).all()


def test_one_axis_is_homed_alone_once_z_is():
    rig = enabled()
    start = rig.position
    assert "joint_z must be homed first" in rig.do(cmd.Home((0,))).message
    rig.succeed(cmd.Home((2,)))
    rig.succeed(cmd.Home((0,)))
    assert [axis.homed for axis in rig.supervisor.axes] == [True, False, True] + [False] * 3
    assert rig.position[[1, 3, 4, 5]] == pytest.approx(start[[1, 3, 4, 5]], abs=2e-5)


@pytest.mark.parametrize("after", np.arange(0.0, 3.2, 0.21))
def test_homing_can_be_cancelled_at_any_moment_and_done_again(after):
    rig = enabled()
    ticket = rig.send(cmd.Home(ALL_AXES))
    rig.run(after)
    rig.send(cmd.Cancel(ticket))
    assert rig.wait(ticket, timeout=1.0).ending is Ending.CANCELED
    assert abs(rig.velocity).max() < 1e-3
    rig.make_ready()
    assert (abs(rig.position - PARKED) < per_axis(0.1, 0.05)).all()


def test_a_search_that_finds_no_switch_times_out():
    slow = {"joints": {"joint_z": {"range": (0.0, 0.05)}}}
    rig = enabled(slow, {"joints": {"joint_z": {"start_position": 0.79}}})
    assert "joint_z: not homed after" in rig.do(cmd.Home((2,))).message


def test_a_search_that_misses_a_narrow_switch_stops_before_the_cables_tear():
    narrow = {"joints": {"joint_rotz": {"home_cam_width": 0.05, "start_position": 2.0}}}
    rig = enabled(sim=merged(already_homed(), narrow))
    assert "joint_rotz: left its range" in rig.do(cmd.Home((3,))).message
    rig.run(1.0)
    assert rig.sim.hard_stop_hits == []


@pytest.mark.parametrize("kind", ["trajectory", "profile", "stream"])
def test_a_robot_that_is_not_commissioned_moves_at_a_tenth_of_the_speed(kind):
    rig = Rig.ready(ONLY_TUNED)
    speeds = []
    rig.on_tick.append(lambda: speeds.append(rig.velocity[0]))
    if kind == "stream":
        for _ in range(20):
            rig.send(cmd.Stream("test", {}, {0: 0.5}))
            rig.run(0.05)
    else:
        target = (0.7, *MIDDLE[1:])
        rig.succeed(rig.move_to(target, 0.6) if kind == "trajectory" else cmd.ProfileMove({0: 0.7}))
        assert rig.position[0] == pytest.approx(0.7, abs=1e-4)
    assert max(speeds) == pytest.approx(0.05, rel=0.05)


def test_a_nudge_is_small_and_slow():
    rig = enabled()
    start, speeds = rig.position, []
    rig.on_tick.append(lambda: speeds.append(abs(rig.velocity[1])))
    assert "at most 20 mm" in rig.do(cmd.Nudge(1, 0.03)).message
    assert rig.do(cmd.Nudge(1, np.nan)).ending is Ending.REFUSED
    rig.succeed(cmd.Nudge(1, -0.005))
    assert rig.position - start == pytest.approx([0, -0.005, 0, 0, 0, 0], abs=2e-5)
    assert max(speeds) < 0.011
