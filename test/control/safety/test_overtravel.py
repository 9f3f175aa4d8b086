"""If the PC dies, the run-on fits between the range's end and the hard stop."""

import numpy as np
import pytest

from festo_driver.commissioning.doctor import Examination
from festo_driver.control import commands as cmd
from support.rig import (
    MIDDLE,
    PUNCTUAL,
    SHIPPED,
    Rig,
    at_planning_limits,
    every_joint,
    make_config,
    waypoints,
)

START, END = (0.95, 0.3, *MIDDLE[2:]), (1.18, 0.4, *MIDDLE[2:])


def with_room(room):
    config = {"joints": {"joint_x": {"overtravel": room and (0.028, room)}}, **PUNCTUAL}
    return Rig.ready(config, {"joints": {"joint_x": {"hard_stop_margin": room or 0.028}}}, START)


def hasty(rig):
    """Near the hard limits, up to the very end."""
    way, ramp = np.subtract(END, START), 0.58 / 3.6
    share, time = 0.58 * ramp / 2 / way[0], way[0] / 0.58
    positions = START + np.outer([0, share, 1 - share, 1], way)
    velocities = np.outer([0, 1, 1, 0], way / time)
    return rig.goal(waypoints([0, ramp, time, time + ramp], positions, velocities))


COMMANDS = {
    "trajectory": hasty,
    "jog": lambda _: cmd.Stream("test", {}, {0: 0.6, 1: 0.3}, together=True),
    "position": lambda _: cmd.Stream("test", dict(enumerate(END)), {}),
    "profile": lambda _: cmd.ProfileMove({0: END[0]}),
}


def hits_when_the_pc_dies(room, source, at):
    rig = with_room(room)
    command = COMMANDS[source](rig)
    rig.send(command)
    while rig.position[0] < at:
        assert rig.supervisor.ready, rig.fault
        if isinstance(command, cmd.Stream):
            rig.send(command)
        rig.tick()
    rig.engine.network._guard_turn = -1  # the worst moment: the last cycle renews X's guarding
    rig.tick()
    rig.sim.advance_to(rig.sim.time + 1.0)
    return rig.sim.hard_stop_hits


@pytest.mark.parametrize("source", COMMANDS)
@pytest.mark.parametrize("room", [0.028, 0.008])
@pytest.mark.parametrize("at", [1.1, 1.135, 1.16, 1.175])
def test_the_run_on_ends_short_of_the_hard_stop(room, source, at):
    assert hits_when_the_pc_dies(room, source, at) == []


def test_without_the_key_nothing_is_capped_and_the_doctor_says_what_that_risks():
    assert hits_when_the_pc_dies(None, "trajectory", 1.135)
    doctor = Examination()
    doctor.check_configuration(make_config(every_joint(overtravel=None)))
    warnings = {name: str(each) for name, each in doctor.findings if each.topic == "overtravel"}
    assert len(warnings) == 6 and "115 mm" in warnings["joint_x"]
    doctor = Examination()
    doctor.check_configuration(SHIPPED)
    assert not any(each.topic == "overtravel" for _, each in doctor.findings)


@pytest.mark.parametrize("room", [0.028, 0.008])
def test_a_trajectory_is_slowed_on_its_path_and_its_result_says_so(room):
    rig = with_room(room)
    rig.sim.start_trace()
    assert "slowed for the overtravel of joint_x" in rig.succeed(hasty(rig)).message
    x, y = (rig.trace()[1][:, :2] - START[:2]).T
    assert abs(y - x * 0.1 / 0.23).max() < 2e-4


def test_a_short_one_begins_slowly_enough_to_stay_on_its_line():
    start, way, time = (1.15, *START[1:]), np.array([0.03, 0.03, 0, 0, 0, 0]), (0.03 / 3.5) ** 0.5
    rig = Rig.ready({"joints": {"joint_x": {"overtravel": (0.003, 0.003)}}}, at=start)
    places, speeds = start + np.outer([0, 0.5, 1], way), np.outer([0, 1, 0], way / time)
    rig.sim.start_trace()
    rig.succeed(rig.goal(waypoints([0, time, 2 * time], places, speeds)))
    x, y = (rig.trace()[1][:, :2] - start[:2]).T
    assert abs(x - y).max() < 3e-4


def test_the_shipped_room_costs_a_planned_move_no_time():
    rig = with_room(0.028)
    assert rig.succeed(rig.goal(at_planning_limits([START, END]))).message == ""


@pytest.mark.parametrize("room", [(28, 28), (0, 0.02), (-0.02, 0.02), 0.02])
def test_a_room_that_cannot_be_meant_is_refused(room):
    with pytest.raises(ValueError, match="overtravel"):
        make_config({"joints": {"joint_x": {"overtravel": room}}})
