"""Stops, resets and commands that come at the worst moment, and drives that others have touched."""

import math

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.power import State
from festo_driver.cycle.messages import RelaySdo
from festo_driver.drive import cia402, objects, sdo
from festo_driver.drive.procedure import Read
from support.live import PATIENT
from support.rig import MIDDLE, Rig, at_planning_limits

START, FAR = (0.1, *MIDDLE[1:]), (1.1, *MIDDLE[1:])


def at_full_speed(command=None):
    rig = Rig.ready(at=START)
    rig.send(command or rig.goal(at_planning_limits([START, FAR])))
    rig.run_until(lambda: rig.velocity[0] > 0.49)
    return rig


def drive_of(rig, joint):
    """The simulated drive itself, which the vendor's tool reaches without the CAN bus."""
    return rig.sim._drives[joint]


def write_behind_our_back(rig, joint, entry, value):
    drive_of(rig, joint)._dictionary.write(entry.address << 8 | entry.sub, value)


def restarted(rig, orderly=True):
    if orderly:
        rig.engine.shut_down()
        rig.run_until(lambda: rig.engine.finished)
    rig.engine.network.close()
    rig.sim.advance_to(rig.sim.time + 1.0)
    return Rig.started(simulator=rig.sim)


def test_a_stop_does_not_wait_for_the_sdos_of_a_change_on_the_fly():
    def overrun(tool_reads):
        rig = at_full_speed(cmd.ProfileMove({0: 1.1}))
        for _ in range(tool_reads):
            rig.send(RelaySdo(1, sdo.encode(Read(objects.STATUSWORD))))
        rig.send(cmd.ProfileMove({0: 1.0}))
        rig.tick()
        told_at = rig.position[0]
        rig.succeed(cmd.Stop())
        assert rig.state is State.ENABLED
        return rig.position[0] - told_at

    braking = 0.5**2 / (2 * 2.0)
    assert max(overrun(0), overrun(100)) < braking + 0.5 * 0.03


@pytest.mark.parametrize("fault", ["position-jump", "limit-switch"])
def test_a_reference_in_doubt_stays_so_when_the_driver_restarts(fault):
    rig = at_full_speed()
    rig.sim.inject(fault, "joint_x")
    rig.run_until(lambda: rig.state is State.FAULT)
    rig.sim.clear()
    rig = restarted(rig)
    assert [axis.homed for axis in rig.supervisor.axes] == [False, *[True] * 5]
    rig.make_ready()
    rig.succeed(rig.move_to(MIDDLE, 3.0))
    assert rig.position == pytest.approx(MIDDLE, abs=1e-4)
    assert all(axis.homed for axis in restarted(rig).supervisor.axes)


def test_a_jump_with_the_motors_off_is_remembered_even_if_the_cycle_is_killed():
    rig = Rig.ready()
    rig.succeed(cmd.Disable())
    rig.run(0.5)
    rig.sim.inject("position-jump", "joint_y")
    rig.run(0.2)
    assert not restarted(rig, orderly=False).supervisor.axes[1].homed


@pytest.mark.parametrize("wait", range(3))
def test_a_reset_ends_although_a_request_was_abandoned_before_it_was_sent(wait):
    rig = Rig.ready({"cycle": {"period": 0.004}})  # then there is room for one SDO a cycle
    rig.send(cmd.ProfileMove(dict(enumerate(FAR))))
    for _ in range(wait + 1):
        rig.tick()
    rig.supervisor.fault("a node died")
    rig.sim.inject("cable-pulled")
    rig.run(0.5)
    assert "no answer" in rig.wait(rig.send(cmd.Reset()), timeout=10.0).message


def test_the_motors_are_not_called_off_while_a_fault_still_brakes():
    rig = at_full_speed()
    rig.supervisor.fault("a node died")
    rig.succeed(cmd.Disable())
    assert not any(rig.powered)


def test_the_motor_of_a_drive_that_does_not_answer_is_not_called_off():
    rig = Rig.ready(sim={"drives": {"guarding_reaction": "warn"}})
    rig.sim.inject("silent", "joint_y")
    rig.run(1.0)
    outcome = rig.do(cmd.Disable())
    assert rig.powered[1]
    assert outcome.ending is Ending.FAULT
    assert "joint_y does not answer" in outcome.message


@pytest.mark.parametrize("law", ["velocity", "interpolated"])
def test_a_drive_is_never_powered_in_the_mode_that_it_was_left_in(law):
    rig = Rig.ready({"cycle": {"tracking_law": law}}, {"drives": {"brake_delay": 0.2}})
    rig.succeed(cmd.Disable())
    rig.run(0.5)
    write_behind_our_back(rig, "joint_x", objects.MODE, cia402.Mode.PROFILE_VELOCITY)
    write_behind_our_back(rig, "joint_x", objects.TARGET_VELOCITY, 100_000)
    write_behind_our_back(rig, "joint_z", objects.MODE, cia402.Mode.HOMING)
    ticket = rig.send(cmd.Enable())
    rig.run_until(lambda: rig.powered[2])
    mode = drive_of(rig, "joint_z").axis.mode_number
    assert rig.wait(ticket).succeeded
    assert rig.position == pytest.approx(MIDDLE, abs=1e-5)
    assert mode == cia402.Mode.PROFILE_POSITION


@pytest.mark.parametrize("state", [State.DISABLED, State.FAULT])
def test_a_drive_that_something_else_has_powered_is_a_fault_and_a_reset_still_ends(state):
    rig = Rig.started()
    if state is State.FAULT:
        rig.supervisor.fault("a node died")
    rig.run(0.2)
    # Under the vendor's tool or its digital inputs, a drive pays no heed to our controlword.
    drive = drive_of(rig, "joint_y")
    drive._dictionary.reactions[objects.CONTROLWORD.address << 8] = lambda: None
    drive.axis._enter(type(drive.axis.state).OPERATION_ENABLED)
    rig.run(0.1)
    assert rig.state is State.FAULT
    assert "not by this driver" in rig.engine.status().axes[1].error
    assert rig.wait(rig.send(cmd.Reset()), timeout=20.0).ending is Ending.FAULT
    assert not any(rig.powered)


def test_a_command_that_waited_out_a_stall_at_rest_starts_from_its_beginning():
    rig = Rig.ready(at=START)
    goal = rig.goal(at_planning_limits([START, FAR]))
    rig.sim.advance_to(rig.engine.pacer.due + 0.075)
    waiting = [goal]
    rig.engine.tick(meanwhile=lambda: waiting and rig.engine.submit(99, waiting.pop()))
    errors = []
    rig.on_tick.append(lambda: errors.append(rig.supervisor.axes[0].error))
    assert rig.wait(99).succeeded
    assert np.abs(errors).max() < 2e-4


def test_a_set_point_that_is_no_number_leaves_no_trace():
    rig = Rig.ready()
    rig.supervisor.axes[0].demand(math.nan, math.nan, math.nan)
    rig.run(0.1)
    assert rig.commanded == pytest.approx(MIDDLE, abs=1e-5)
    rig.succeed(rig.move_to(FAR, 3.0))


@pytest.mark.parametrize(
    "command", [cmd.Home((2, 6)), cmd.Nudge(-1, 0.01), cmd.ProfileMove({6: 0.1})], ids=str
)
def test_an_axis_that_does_not_exist_is_refused(command):
    assert Rig.ready().do(command).ending is Ending.REFUSED


@pytest.mark.parametrize("moment", [0.05, 0.3, 0.65])
def test_a_patient_configuration_makes_up_for_a_long_stall_at_the_planning_limits(moment):
    rig, there = Rig.ready(PATIENT), np.add(MIDDLE, [0.3, -0.1, 0.15, 1.0, -0.4, 0.3])
    ticket = rig.send(rig.goal(at_planning_limits([MIDDLE, there])))
    rig.run(moment)
    rig.tick(late=0.17)
    assert rig.wait(ticket).succeeded
    assert (abs(rig.position - there) < [joint.tolerance.goal for joint in rig.config.axes]).all()
    rig.run(0.1)
    assert rig.position == pytest.approx(there, abs=1e-4)
