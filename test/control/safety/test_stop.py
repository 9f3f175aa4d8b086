"""Stop means stop, judged by the simulator's truth."""

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.power import State
from support.rig import MIDDLE, PLANNING, PUNCTUAL, UNDERDAMPED, Rig, at_planning_limits, waypoints

START = (0.05, *MIDDLE[1:])
FAR = (0.9, *MIDDLE[1:])


def weaving(acceleration, half_period=0.24):
    """X at 300 mm/s, while the wrist's axes swing out of step at a constant acceleration."""
    step = half_period / 12
    times = np.arange(0, 3.5, step)
    middles = times[:-1, None] + step / 2 - half_period * (1 + np.arange(3) / 3)
    swinging = (middles > 0) & (middles < 12 * half_period)
    rates = np.zeros((len(times) - 1, 6))
    rates[:, 3:] = acceleration * swinging * np.sign(np.cos(np.pi * middles / half_period))
    rates[:10, 0], rates[-10:, 0] = 0.3 / (10 * step), -0.3 / (10 * step)
    velocities = np.vstack((np.zeros(6), rates.cumsum(axis=0) * step)).round(12)
    travel = (velocities[1:] + velocities[:-1]).cumsum(axis=0) * step / 2
    return waypoints(times, START + np.vstack((np.zeros(6), travel)), velocities)


@pytest.mark.parametrize("acceleration", [3.0, 9.2, 11.0])
@pytest.mark.parametrize("moment", [0.7, 0.75, 0.8])
@pytest.mark.parametrize("how", ["stop", "cancel"])
def test_no_path_holds_a_stop_off(acceleration, moment, how):
    rig = Rig.ready(at=START)
    ticket = rig.send(rig.goal(weaving(acceleration)))
    rig.run(moment)
    asked, x = rig.sim.time, rig.position[0]
    own_time = (abs(rig.velocity) / PLANNING["acceleration"]).max()
    rig.send(cmd.Stop() if how == "stop" else cmd.Cancel(ticket))
    rig.run_until(lambda: (abs(rig.velocity) < 0.01 * PLANNING["velocity"]).all())
    assert rig.sim.time - asked < 1.5 * own_time
    assert rig.position[0] - x < 0.055
    assert rig.wait(ticket).ending is (Ending.STOPPED if how == "stop" else Ending.CANCELED)


@pytest.mark.parametrize("pause", [cmd.Override(paused=True), cmd.SetSpeed(0.0)])
def test_a_path_that_holds_a_pause_off_is_stopped(pause):
    rig = Rig.ready(at=START)
    ticket = rig.send(rig.goal(weaving(9.2)))
    rig.run(0.75)
    x = rig.position[0]
    rig.send(pause)
    assert "no acceleration to pause with" in rig.wait(ticket).message
    assert rig.position[0] - x < 0.28


def test_a_stop_is_not_answered_before_the_drives_are_heard():
    rig = Rig()
    rig.succeed(cmd.Stop())
    assert all(axis.online for axis in rig.engine.status().axes)


def at_full_speed():
    rig = Rig.ready(at=START)
    rig.send(rig.goal(at_planning_limits([START, FAR])))
    rig.run_until(lambda: rig.position[0] > 0.3)
    return rig


@pytest.mark.parametrize("fault", [None, "door-open", "emergency-stop", "drive-fault"])
def test_a_stop_is_answered_at_standstill_even_if_the_axis_coasts(fault):
    rig = at_full_speed()
    if fault:
        rig.sim.inject(fault)
        rig.run_until(lambda: rig.state is State.FAULT)
    assert rig.succeed(cmd.Stop()).message == "stopped"
    assert abs(rig.velocity).max() < 1e-3


def test_a_stop_does_not_vouch_for_a_drive_that_is_not_heard():
    rig = at_full_speed()
    rig.sim.inject("silent")
    outcome = rig.do(cmd.Stop())
    assert (outcome.ending, "joint_x may still move" in outcome.message) == (Ending.FAULT, True)


def test_an_axis_that_does_not_come_to_rest_is_quick_stopped_and_the_answer_says_so():
    # Within the goal's tolerance, so that only its speed gives it away.
    rig = Rig.ready({"joints": {"joint_x": {"tolerance": {"goal": 0.005}}}}, UNDERDAMPED)
    rig.send(rig.move_to((0.52, *MIDDLE[1:]), 0.5))
    rig.run(3.0)
    outcome = rig.do(cmd.Stop())
    assert outcome.ending is Ending.FAULT
    assert "quick-stopped: joint_x: does not stand still" in outcome.message
    assert abs(rig.velocity).max() < 1e-3 and not any(rig.powered)


def test_a_stop_waits_for_an_axis_that_is_blocked_short_of_its_set_point():
    """Or it would be answered, and the axis would move on when the blockage gives way."""
    rig = Rig.ready()
    rig.send(rig.move_to((0.52, *MIDDLE[1:]), 0.6))
    rig.run_until(lambda: rig.position[0] > 0.505)
    rig.sim.inject("stall")
    rig.run(0.05)
    outcome = rig.do(cmd.Stop())
    assert (outcome.ending, "stalled or blocked" in outcome.message) == (Ending.FAULT, True)


@pytest.mark.parametrize(("fault", "run_on"), [("deaf", 0.1), ("stubborn", 0.17)])
def test_a_drive_that_answers_but_does_not_obey_is_stopped_by_other_means(fault, run_on):
    rig = at_full_speed()
    rig.sim.inject(fault)
    rig.sim.start_frame_log()
    x, outcome = rig.position[0], rig.do(cmd.Stop())
    rig.run(1.0)
    assert outcome.ending is Ending.FAULT
    assert not rig.velocity.any() and not any(rig.powered)
    assert rig.position[0] - x < run_on
    if fault == "stubborn":
        assert b"\x80\x01" in [each.data for each in rig.sim.take_frame_log() if each.can_id == 0]
        assert "does not obey" in rig.engine.status().axes[0].error
    rig.sim.clear()
    rig.make_ready()
    rig.succeed(rig.move_to(MIDDLE, 2.0))
    assert rig.position == pytest.approx(MIDDLE, abs=1e-4)


def test_a_deaf_drive_is_stopped_short_of_the_hard_stop():
    rig = Rig.ready(PUNCTUAL)
    ticket = rig.send(rig.goal(at_planning_limits([MIDDLE, (1.18, *MIDDLE[1:])])))
    rig.run(0.5)
    rig.sim.inject("deaf")
    assert "joint_x: was about to leave its range" in rig.wait(ticket).message
    rig.run(1.0)
    assert rig.sim.hard_stop_hits == []


@pytest.mark.parametrize("command", [cmd.ProfileMove({0: 0.05}), cmd.Home((0,))])
def test_a_drive_that_carries_on_with_its_own_motion_is_stopped_too(command):
    rig = Rig.ready(at=(1.0, 0.5, 0.01, 0, 0, 0))
    rig.send(command)
    rig.run(0.8)
    rig.sim.inject("deaf")
    x, speed = rig.position[0], abs(rig.velocity[0])
    assert rig.do(cmd.Stop()).ending is Ending.FAULT
    assert "joint_x: does not brake" in rig.fault
    rig.run(0.5)
    assert x - rig.position[0] < 0.25 * speed
