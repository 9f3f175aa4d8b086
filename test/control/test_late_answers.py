"""Answers that an adapter or a drive holds back."""

import re

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from festo_sim import VirtualBus
from festo_sim.drive import frame_faults
from support.rig import MIDDLE, Rig, at_planning_limits, per_axis

FAR = (0.9, 0.8, 0.6, 2.0, 1.2, -2.5)
MOVE = at_planning_limits([MIDDLE, FAR])
ADAPTERS = [
    *({"delay": delay} for delay in (0.005, 0.0075, 0.009, 0.017, 0.024)),
    *({"batch": batch} for batch in (0.001, 0.01, 0.016)),
    {"batch": 0.01603},
]


def watch_the_stamps(rig):
    """Returns the function that gives the worst distance of a measurement from the truth then."""
    snapshots = []
    rig.on_tick.append(lambda: snapshots.append(rig.engine.snapshot()))

    def worst(times, positions):
        dated = [each for each in snapshots if times[0] < each.measured_at < times[-1]]
        truth = np.interp([each.measured_at for each in dated], times, positions[:, 1])
        return abs(truth - [each.measured[1] for each in dated]).max()

    return worst


def after(rig, seconds, action):
    rig.sim.clock.call_at(rig.sim.time + seconds, action)


@pytest.mark.parametrize("adapter", ADAPTERS, ids=str)
def test_a_steady_delay_costs_neither_accuracy_nor_the_time_of_a_measurement(adapter):
    rig = Rig.ready(sim={"adapter": adapter})
    worst_stamp, start = watch_the_stamps(rig), rig.sim.time + 0.1
    goal = rig.goal(MOVE, start_time=start)
    rig.sim.start_trace()
    rig.succeed(goal)
    times, positions = rig.trace()
    off_path = abs(goal.spline.sample_many(times - start)[0] - positions)
    assert (off_path < per_axis(0.1, 0.02)).all()
    assert worst_stamp(times, positions) < 2e-5
    assert rig.engine.statistics().answer_delay >= adapter.get("delay", 0.0)


@pytest.mark.parametrize("adapter", [{"delay": 0.024}, {"batch": 0.016}], ids=str)
def test_homing_a_profile_move_a_stop_and_a_reset_work_behind_a_slow_adapter(adapter):
    rig = Rig.started(sim={"adapter": adapter})
    rig.make_ready()
    rig.succeed(cmd.ProfileMove({0: 0.1}))
    assert rig.position[0] == pytest.approx(0.1, abs=1e-4)
    rig.send(cmd.ProfileMove({0: 0.9}))
    rig.run_until(lambda: rig.velocity[0] > 0.4)
    rig.succeed(cmd.Stop())
    assert abs(rig.velocity[0]) < 1e-3
    rig.sim.inject("drive-fault")
    rig.run(0.5)
    rig.sim.clear()
    rig.succeed(cmd.Reset())
    rig.succeed(cmd.Enable())
    assert rig.supervisor.ready


@pytest.mark.parametrize("culprit", ["adapter", "drive"])
@pytest.mark.parametrize("delay", [0.008, 0.016, 0.024])
@pytest.mark.parametrize("moment", [0.2, 0.6])
def test_a_delay_that_comes_and_goes_is_ridden_through(culprit, delay, moment, monkeypatch):
    rig = Rig.ready()
    monkeypatch.setattr(frame_faults, "LAGGY_BY", delay)
    adapter = rig.sim.wire.adapter
    if culprit == "adapter":
        after(rig, moment, lambda: setattr(adapter, "delay", delay))
        after(rig, moment + 0.1, lambda: setattr(adapter, "delay", 0.0))
    else:
        after(rig, moment, lambda: rig.sim.inject("laggy", "joint_y"))
        after(rig, moment + 0.1, rig.sim.clear)
    # No more than a stall of that length, during which the delay is proved.
    assert (rig.tracking_error(MOVE) < per_axis(2.0, 0.4)).all()
    assert rig.supervisor.ready


def test_batches_that_are_late_as_well_and_drift_against_the_cycle_are_ridden_through():
    rig = Rig.ready(sim={"adapter": {"delay": 0.006, "batch": 0.0161}})
    assert (rig.tracking_error(MOVE) < per_axis(2.0, 0.4)).all()
    assert rig.engine.statistics().counters["extra_frames"] == 0


@pytest.mark.parametrize("adapter", [{}, {"delay": 0.009}, {"batch": 0.016}], ids=str)
@pytest.mark.parametrize("moment", [0.01, 0.5], ids=["at rest", "at speed"])
def test_a_lost_answer_is_not_taken_for_a_longer_delay(adapter, moment):
    rig = Rig.ready(sim={"adapter": adapter})
    after(rig, moment, lambda: rig.sim.inject("lost-frame", "joint_y"))
    assert (rig.tracking_error(MOVE) < per_axis(0.1, 0.02)).all()


def test_a_reset_mends_a_count_that_a_repeated_answer_spoilt():
    rig = Rig.ready(sim={"adapter": {"delay": 0.009}})
    rig.sim.inject("repeated-frame", "joint_y")
    rig.run(0.1)
    rig.supervisor.fault("any")
    rig.make_ready()
    assert (rig.tracking_error(MOVE) < per_axis(0.1, 0.02)).all()


@pytest.mark.parametrize("adapter", [{"delay": 0.03}, {"delay": 0.045}], ids=str)
def test_a_delay_beyond_what_can_be_held_stops_the_robot_and_names_the_adapter(adapter):
    rig = Rig.ready()
    after(rig, 0.5, lambda: vars(rig.sim.wire.adapter).update(adapter))
    outcome = rig.do(rig.goal(MOVE))
    assert re.search(r"answers come too late, after \d\d ms .* CAN adapter", outcome.message)
    rig.run(1.0)
    assert rig.state is State.FAULT
    assert not rig.velocity.any()
    rig.sim.wire.adapter.delay = 0.0
    rig.succeed(cmd.Reset())
    rig.succeed(cmd.Enable())
    assert rig.supervisor.ready


@pytest.mark.parametrize("offset", [-0.005, 1e6])
def test_stamps_from_another_clock_are_not_believed(offset, monkeypatch):
    def restamped(bus, timeout=None, recv=VirtualBus.recv):
        if frame := recv(bus, timeout):
            frame.timestamp += offset
        return frame

    monkeypatch.setattr(VirtualBus, "recv", restamped)
    rig = Rig.ready()
    after(rig, 0.5, lambda: rig.sim.inject("lost-frame", "joint_y"))
    assert (rig.tracking_error(MOVE) < per_axis(0.1, 0.02)).all()


def test_a_sync_that_the_pc_was_too_late_to_send_is_dated_by_its_answers(monkeypatch):
    rig = Rig.ready()
    preempted = []

    def send(bus, frame, timeout=None, send=VirtualBus.send):
        if frame.arbitration_id == 0x80 and preempted:
            rig.sim.advance_to(rig.sim.time + preempted.pop())
        send(bus, frame, timeout)

    monkeypatch.setattr(VirtualBus, "send", send)
    after(rig, 0.5, lambda: preempted.append(0.002))
    assert (rig.tracking_error(MOVE) < per_axis(0.03, 0.01)).all()


def test_a_jump_behind_a_slow_adapter_is_still_a_fault():
    rig = Rig.ready(sim={"adapter": {"delay": 0.017}})
    after(rig, 0.5, lambda: rig.sim.inject("position-jump", "joint_y"))
    assert "joint_y: the position jumped" in rig.do(rig.goal(MOVE)).message
    assert not rig.supervisor.axes[1].homed
