"""Offsets on top of whatever is executing."""

import numpy as np
import pytest

from festo_driver.cell.model import gantry_of, mounts_of
from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from support.rig import MIDDLE, SHIPPED, UPPER, Rig, at_planning_limits, per_axis

GANTRY = gantry_of(SHIPPED)
TARGET = np.array((0.9, 0.2, 0.5, 0.5, 0.6, -1.0))


def in_y(metres, **options):
    return cmd.Correct("test", (0.0, metres, 0.0, 0.0, 0.0, 0.0), **options)


def correct(rig, command, seconds):
    """Returns the fastest that joint_y went."""
    fastest, end = 0.0, rig.sim.time + seconds
    while rig.sim.time < end:
        if command:
            rig.send(command(rig.sim.time) if callable(command) else command)
        rig.run(0.02)
        fastest = max(fastest, abs(rig.velocity[1]))
    return fastest


def test_a_trajectory_at_the_planning_limits_ends_at_its_corrected_target():
    rig = Rig.ready()
    goal = rig.send(rig.goal(at_planning_limits([MIDDLE, TARGET])))
    correct(rig, in_y(0.005), 1.6)
    assert rig.outcomes[goal].succeeded
    assert (abs(rig.position - TARGET - (0, 0.005, 0, 0, 0, 0)) < per_axis(0.01, 0.01)).all()


def test_a_goal_succeeds_although_its_correction_never_rests():
    rig = Rig.ready()
    goal = rig.send(rig.move_to(TARGET, 2.0))
    correct(rig, lambda time: in_y(0.002 * np.sin(4 * time)), 2.3)
    assert rig.outcomes[goal].succeeded


@pytest.mark.parametrize("frame", [None, "tool0"])
def test_a_cartesian_offset_shifts_the_tool_along_the_axes_named(frame):
    rig = Rig.ready(at=TARGET)
    before, shift = GANTRY.forward(rig.position), np.array((0.003, -0.002, 0.004))
    mount = frame and tuple(mounts_of(SHIPPED)[frame].ravel())
    correct(rig, cmd.Correct("test", (*shift, 0.0, 0.0, 0.01), True, mount), 1.0)
    moved = GANTRY.forward(rig.position)[:3, 3] - before[:3, 3]
    assert moved == pytest.approx(before[:3, :3] @ shift if frame else shift, abs=3e-5)


def test_an_offset_is_bounded_in_size_and_rate_and_by_the_range():
    rig = Rig.ready()
    assert correct(rig, in_y(5.0), 1.0) == pytest.approx(0.02, abs=1.5e-3)
    assert rig.position[1] == pytest.approx(0.51, abs=1e-5)
    rig = Rig.ready(at=(0.5, UPPER[1] - 0.002, *MIDDLE[2:]))
    correct(rig, in_y(0.01), 1.0)
    assert rig.position[1] == pytest.approx(UPPER[1], abs=1e-5)


def test_a_silent_senders_offset_fades_slowly_and_its_return_causes_no_step():
    rig = Rig.ready()
    correct(rig, in_y(0.009), 1.0)
    assert correct(rig, None, 1.7) < 0.006
    assert rig.position[1] == pytest.approx(0.5045, abs=3e-4)
    assert correct(rig, in_y(0.009), 1.0) < 0.0215
    correct(rig, None, 3.5)
    assert rig.position[1] == pytest.approx(0.5, abs=1e-5)


def test_listening_shows_the_offset_and_moves_nothing():
    rig = Rig.ready()
    correct(rig, in_y(0.05, listen_only=True), 1.0)
    assert rig.engine.snapshot().offset_preview[1] == pytest.approx(0.01)
    assert rig.position == pytest.approx(MIDDLE, abs=2e-5)


@pytest.mark.parametrize("halt", ["stop", "door"])
def test_after_a_stop_or_a_fault_corrections_move_nothing_until_the_next_motion(halt):
    rig = Rig.ready()
    correct(rig, in_y(0.009), 0.2)
    rig.send(cmd.Stop()) if halt == "stop" else rig.sim.inject("door-open")
    correct(rig, in_y(0.009), 0.3)
    stopped = rig.position
    rig.sim.clear()
    for command in (cmd.Reset(), cmd.Enable()):
        rig.send(command)
        correct(rig, in_y(0.009), 0.6)
    assert rig.supervisor.ready
    assert rig.position == pytest.approx(stopped, abs=2e-5)
    goal = rig.send(rig.move_to(MIDDLE, 0.5))
    correct(rig, in_y(0.009), 1.0)
    assert rig.outcomes[goal].succeeded
    assert rig.position[1] == pytest.approx(0.509, abs=2e-5)


def test_a_profile_move_takes_no_correction_and_starts_without_a_jump():
    rig = Rig.ready()
    correct(rig, in_y(0.009), 1.0)
    goal = rig.send(cmd.ProfileMove({0: 0.6}))
    assert correct(rig, in_y(0.009), 1.0) < 1e-3
    assert rig.outcomes[goal].succeeded


def test_a_correction_that_is_no_number_is_refused():
    assert Rig.ready().do(in_y(np.nan)).ending is Ending.REFUSED


def test_a_second_sender_does_not_let_the_first_move_the_robot_after_a_stop():
    rig = Rig.ready()
    correct(rig, in_y(0.009), 0.2)
    rig.send(cmd.Stop())
    correct(rig, in_y(0.009), 0.3)
    rig.send(cmd.Correct("other", (0.0,) * 6))
    assert correct(rig, in_y(0.009), 0.5) < 1e-3


def test_a_stop_is_answered_only_when_the_correction_has_braked():
    rig = Rig.ready()
    correct(rig, in_y(0.009), 0.2)
    rig.succeed(cmd.Stop())
    assert abs(rig.velocity[1]) < 1e-3


def test_a_goal_ends_at_its_own_target_once_a_stopped_corrections_sender_is_gone():
    rig = Rig.ready()
    correct(rig, in_y(0.009), 0.8)
    rig.succeed(cmd.Stop())
    assert correct(rig, None, 3.5) < 1e-3
    rig.succeed(rig.move_to(MIDDLE, 0.3))
    assert rig.position == pytest.approx(MIDDLE, abs=1e-4)


def test_a_sender_that_stops_listening_only_is_applied():
    rig = Rig.ready()
    correct(rig, in_y(0.005, listen_only=True), 0.3)
    correct(rig, in_y(0.005), 0.6)
    assert rig.position[1] == pytest.approx(0.505, abs=2e-5)
