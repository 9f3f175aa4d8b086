"""The robot itself keeps out, keeps its cap and knows where it is, whatever moves it."""

import dataclasses

import numpy as np
import pytest

from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.power import State
from festo_driver.control.safety.obstacles import GRAZE
from support.rig import (
    ALL_AXES,
    MIDDLE,
    ONLY_TUNED,
    PUNCTUAL,
    SHIPPED,
    UNDERDAMPED,
    Rig,
    at_planning_limits,
    every_joint,
)


def among(at, top=0.6, floor=None, config=None):
    """With a wall across X at joint_x = 0.79. `gaps` has the true clearance of each cycle."""
    wall = {"lower": (0.2, -0.6, 0.0), "upper": (0.25, 0.6, top)}
    workspace = {"floor": floor, "keep_out": {"wall": wall}}
    rig = Rig.ready({"workspace": workspace, **(config or {})}, at=at)
    keep_out, rig.gaps = keep_out_of(rig.config, gantry_of(rig.config)), []
    rig.on_tick.append(lambda: rig.gaps.append(keep_out.clearance(rig.position)[0]))
    rig.tick()
    return rig


@pytest.mark.parametrize("axes", [(0,), (0, 1), ALL_AXES])
def test_homing_lifts_z_over_a_box_whichever_axes_are_named(axes):
    rig = among((0.92, 0.1, 0.45, 0, 0, 0))
    rig.succeed(cmd.Home(axes))
    assert min(rig.gaps) > 0
    assert rig.position[[0, 2]] == pytest.approx([0.01, 0.01], abs=1e-4)


@pytest.mark.parametrize("axes", [(0,), ALL_AXES])
def test_homing_through_a_tall_box_is_refused(axes):
    rig = among((0.92, 0.1, 0.1, 0, 0, 0), top=1.5)
    outcome = rig.do(cmd.Home(axes))
    assert (outcome.ending, "would enter 'wall'" in outcome.message) == (Ending.REFUSED, True)
    assert rig.supervisor.ready
    rig.succeed(cmd.Home((1, 2)))


@pytest.mark.parametrize("event", ["a homing is stopped", "an axis overruns its range"])
def test_a_robot_that_needs_homing_but_knows_where_it_is_keeps_out_too(event):
    rig = among((1.0, 0.1, 0.1, 0, 0, 0), top=1.5, config=PUNCTUAL)
    if event == "a homing is stopped":
        rig.send(cmd.Home((2,)))
        rig.run(0.5)
        rig.succeed(cmd.Stop())
    else:
        rig.send(rig.goal(at_planning_limits([rig.commanded, (1.18, *rig.commanded[1:])])))
        rig.run_until(lambda: rig.position[0] > 1.1)
        rig.tick(late=0.2)
        rig.succeed(cmd.Reset())
        rig.succeed(cmd.Enable())
    assert not rig.supervisor.ready
    assert "would enter 'wall'" in rig.do(cmd.Home((0, 2))).message


def test_homing_from_just_inside_a_box_does_not_cross_it():
    rig = among((0.8899, 0.1, 0.01, 0, 0, 0), top=1.5)
    assert rig.gaps[0] < 0
    assert "deeper into 'wall'" in rig.do(cmd.Home((0,))).message
    rig.succeed(cmd.ProfileMove({0: 1.0}))


def test_a_search_that_goes_the_wrong_way_is_stopped_short_of_a_box():
    rig = among((0.7, 0.1, 0.01, 0, 0, 0), top=1.5)
    rig.engine.network.drives[0].port.joint = SHIPPED.axes[0].model_copy(
        update={"homing": SHIPPED.axes[0].homing.model_copy(update={"method": 18})}
    )
    assert "about to enter 'wall'" in rig.do(cmd.Home((0,))).message
    rig.run(0.5)
    assert min(rig.gaps) > -GRAZE


def test_a_nudge_of_a_homed_robot_keeps_out_too():
    rig = among((0.73, 0.1, 0.55, 0, 0, 0))
    assert "would enter 'wall'" in rig.do(cmd.Nudge(0, 0.02)).message
    rig.succeed(cmd.Nudge(0, -0.002))


@pytest.mark.parametrize("blocked_after", [0.0, 0.15, 0.3, 0.4])
def test_a_profile_move_with_a_blocked_axis_is_stopped_short_of_a_box(blocked_after):
    over = cmd.ProfileMove({0: 1.1, 2: 0.1})
    free, rig = (among((0.55, 0.6, 0.47, 0, 0, 0)) for _ in range(2))
    free.succeed(over)
    ticket = rig.send(over)
    rig.run(blocked_after)
    rig.sim.inject("stall", "joint_z")
    assert rig.wait(ticket).ending is Ending.FAULT
    rig.run(0.5)
    assert min(rig.gaps) > -GRAZE


def test_a_profile_move_may_end_right_at_a_box():
    rig = among((0.3, 0.6, 0.55, 0, 0, 0))
    rig.succeed(cmd.ProfileMove({0: 0.7399}))


@pytest.mark.parametrize("source", ["profile", "trajectory"])
@pytest.mark.parametrize("switching", [False, True])
@pytest.mark.parametrize("step", [0.0002, 0.0004])
def test_small_moves_do_not_creep_into_the_floor(source, switching, step):
    rig = among((0.3, 0.3, 0.5, 0, 0, 0), floor=0.4701)
    for _ in range(8):
        lower = rig.position + np.eye(6)[2] * step
        rig.do(cmd.ProfileMove({2: lower[2]}) if source == "profile" else rig.move_to(lower, 0.3))
        if switching:
            rig.succeed(cmd.Disable())
            rig.make_ready()
    assert min(rig.gaps) > rig.gaps[0] - GRAZE - 1e-4
    rig.succeed(cmd.ProfileMove({2: 0.4}))


@pytest.mark.parametrize("command", [cmd.ProfileMove({0: 0.6}), cmd.Home((2,))])
def test_a_drive_that_goes_faster_than_it_is_told_is_held_to_the_cap(command):
    rig = Rig.ready({"commissioned": False})
    for drive in rig.engine.network.drives:
        units = drive.port.units
        drive.port.units = dataclasses.replace(units, velocity=units.velocity / 4)
    outcome = rig.do(command)
    assert "faster than its cap before commissioning" in outcome.message


@pytest.mark.parametrize(
    ("cycle", "size"),
    [
        ({}, 0.02),
        ({}, 0.008),
        ({}, 0.002),
        ({"tracking_law": "interpolated"}, 0.02),
        ({"period": 0.02}, 0.02),
    ],
)
@pytest.mark.parametrize("ends", [(0.2, 0.9), (0.9, 0.2)], ids=["forwards", "backwards"])
def test_a_jump_of_the_position_loses_the_homing_in_either_direction_of_travel(ends, cycle, size):
    corners = [(x, *MIDDLE[1:]) for x in ends]
    rig = Rig.ready({"cycle": cycle, **every_joint(gains={"kp": 20, "ki": 64})}, at=corners[0])
    ticket = rig.send(rig.goal(at_planning_limits(corners)))
    rig.run(0.6)
    rig.sim._drives["joint_x"].axis.motion.servo.miscount(size)
    assert "joint_x: the position jumped" in rig.wait(ticket).message
    assert not rig.supervisor.axes[0].homed


def test_a_loop_that_hunts_is_a_fault_that_names_the_gains():
    rig = Rig.ready(sim=UNDERDAMPED)
    rig.send(rig.move_to((0.52, *MIDDLE[1:]), 0.5))
    rig.run_until(lambda: rig.state is State.FAULT, timeout=3.0)
    assert "joint_x: oscillates" in rig.fault and "gains" in rig.fault
    rig.run(1.0)
    assert not rig.velocity.any()


@pytest.mark.parametrize("source", ["jog", "noisy correction"])
def test_hunting_is_noticed_in_motion_too(source):
    rig = Rig.ready(sim=UNDERDAMPED)
    for noise in np.random.default_rng(0).normal(0, 2e-4, 100):
        jog, offset = (
            cmd.Stream("a", {}, {0: 0.03}),
            cmd.Correct("a", (0.002 + noise, 0, 0, 0, 0, 0)),
        )
        rig.send(jog if source == "jog" else offset)
        rig.run(0.03)
    assert "joint_x: oscillates" in rig.fault


def test_homing_before_commissioning_keeps_the_cap():
    rig = Rig.ready(ONLY_TUNED, {"drives": {"dead_time": 0.003, "lag_frequency": 26}})
    speeds = []
    rig.on_tick.append(lambda: speeds.append(abs(rig.velocity[2])))
    rig.send(cmd.Home((2,)))
    rig.run(0.6)
    assert 0.029 < max(speeds) < 0.1 * SHIPPED.axes[2].hard.velocity
