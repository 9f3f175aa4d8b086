"""Stalls of the PC that are too short to be a fault, and those that are not."""

import re

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.power import State
from support.axes import WALL
from support.rig import MIDDLE, Rig, at_planning_limits, peak_acceleration, tolerances

LONGEST = 0.06


def along_x(x):
    return (x, *MIDDLE[1:])


def stall_at(rig, condition, seconds):
    def strike():
        if condition():
            rig.on_tick.remove(strike)
            rig.tick(late=seconds)

    rig.on_tick.append(strike)


@pytest.mark.parametrize("stall", [0.035, LONGEST])
@pytest.mark.parametrize("left", [0.06, 0.03, 0.01, 0.003, 0.0005])
@pytest.mark.parametrize(("config", "end"), [({}, 1.18), (WALL, 0.7399)], ids=["range", "wall"])
def test_a_stall_carries_no_trajectory_past_an_end(config, end, left, stall):
    rig = Rig.ready(config, at=along_x(end - 0.2))
    stall_at(rig, lambda: rig.position[0] > end - left, stall)
    rig.sim.start_trace()
    outcome = rig.succeed(rig.goal(at_planning_limits([rig.commanded, along_x(end)])))
    assert rig.trace()[1][:, 0].max() < end + (0.0006 if config else 0.001)
    assert "slowed for" in outcome.message
    assert rig.supervisor.ready


def test_a_move_that_ends_a_centimetre_and_a_half_from_an_end_loses_no_time():
    rig = Rig.ready()
    assert rig.succeed(rig.goal(at_planning_limits([MIDDLE, along_x(1.165)]))).message == ""


@pytest.mark.parametrize("left", [0.06, 0.02, 0.005])
@pytest.mark.parametrize("by_position", [False, True])
@pytest.mark.parametrize(("config", "end"), [({}, 1.18), (WALL, 0.74)], ids=["range", "wall"])
def test_a_stall_carries_no_stream_past_an_end(config, end, by_position, left):
    rig = Rig.ready(config, at=along_x(end - 0.2))
    command = cmd.Stream("test", {0: 1.18}, {}) if by_position else cmd.Stream("test", {}, {0: 0.5})
    rig.on_tick.append(lambda: rig.send(command))
    stall_at(rig, lambda: rig.position[0] > end - left, LONGEST)
    rig.sim.start_trace()
    rig.run(1.6)
    assert end - 0.003 < rig.trace()[1][:, 0].max() < end + (0.0005 if config else 0.001)
    assert rig.supervisor.ready


@pytest.mark.parametrize("stall", [0.01, 0.02, 0.05])
@pytest.mark.parametrize("at", [0.51, 0.87], ids=["speeding up", "braking"])
def test_after_a_stall_the_path_is_rejoined_from_one_side_within_the_limits(at, stall):
    rig = Rig.ready()
    stall_at(rig, lambda: rig.position[0] > at, stall)
    start = rig.sim.time + 0.1
    goal = rig.goal(at_planning_limits([MIDDLE, along_x(0.9)]), start_time=start)
    rig.sim.start_trace()
    rig.succeed(goal)
    times, positions = rig.trace()
    lead = (positions - goal.spline.sample_many(times - start)[0])[:, 0] * (1 if at > 0.8 else -1)
    assert lead.min() > -2e-4
    assert peak_acceleration(times, positions)[0] < 1.1 * rig.config.axes[0].hard.acceleration


def test_a_tolerance_that_a_stall_breaks_is_blamed_on_the_pc():
    rig = Rig.ready()
    stall_at(rig, lambda: rig.position[0] > 0.51, 0.04)
    limits = tolerances(path_position=(0.001,) * 6)
    outcome = rig.do(rig.goal(at_planning_limits([MIDDLE, along_x(0.9)]), limits=limits))
    assert outcome.ending is Ending.OFF_PATH
    assert re.match(r"the PC was 40.0 ms late, .* real-time priority", outcome.message)


@pytest.mark.parametrize("stall", [0.07, 0.1, 0.2])
def test_a_longer_stall_is_a_fault_that_gives_its_length_and_the_remedy(stall):
    rig = Rig.ready()
    stall_at(rig, lambda: rig.position[0] > 0.6, stall)
    message = rig.do(rig.goal(at_planning_limits([MIDDLE, along_x(0.9)]))).message
    assert re.search(rf"{stall * 1e3:.0f} ms because the PC was late; .*priority", message)
    assert "joint" not in message


def test_a_blocked_axis_is_not_blamed_on_a_pc_that_was_late_too():
    rig = Rig.ready()
    stall_at(rig, lambda: rig.position[0] > 0.6, 0.02)
    rig.on_tick.append(lambda: rig.position[0] > 0.63 and rig.sim.inject("stall"))
    assert "blocked" in rig.do(rig.goal(at_planning_limits([MIDDLE, along_x(0.9)]))).message


@pytest.mark.parametrize("stall", [0.02, 0.05])
def test_drives_that_lose_their_lock_stop_on_the_path_and_the_pc_is_blamed(stall):
    rig = Rig.ready({"cycle": {"tracking_law": "interpolated"}})
    stall_at(rig, lambda: rig.position[0] > 0.7, stall)
    rig.sim.start_trace()
    outcome = rig.do(rig.move_to((0.9, 0.7, *MIDDLE[2:]), 1.6))
    assert re.match(r"the PC was .* late, .*lock on SYNC lost", outcome.message)
    rig.run(0.5)
    x, y = (rig.trace()[1][:, :2] - MIDDLE[:2]).T
    assert np.abs(y - x / 2).max() < 1e-3
    assert rig.state is State.FAULT
    assert not rig.velocity.any()
    assert all(axis.homed for axis in rig.supervisor.axes)
