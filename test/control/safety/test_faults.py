"""The fault table: each fault at rest, while homing and at full speed."""

import can
import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.power import State
from festo_driver.errors import GantryError
from festo_sim import VirtualBus
from support.rig import ALL_AXES, MIDDLE, Rig, at_planning_limits, per_axis

START = (0.1, 0.1, 0.05, -1.0, -0.8, -1.0)
FAR = (0.9, 0.9, 0.55, 1.4, 1.2, 1.4)
# The fault, and what the reason must say when it strikes joint_y or all axes.
FAULTS = {
    "door-open": "all axes: the drive lost its enable; is a door open",
    "emergency-stop": "all axes: error 0x3220",
    "drive-fault": "joint_y: error 0x4310",
    "limit-switch": "joint_y: error 0x8",
    "stall": "joint_y: .*stalled",
    "silent": "joint_y: the drive went silent",
    "reboot": "joint_y: the drive (went silent|restarted)",
    "cable-pulled": "no drive answers; check the CAN cable",
    "bus-off": "bus-off",
    "tx-full": "transmit queue",
    "position-jump": "joint_y: the position jumped",
    "lossy": "joint_y: the drive went silent",
    "laggy": "joint_y: (its answers come too late|the drive went silent)",
    "garbled": "joint_y: the drive went silent",
}
# Nothing shows these while the axis stands still.
LATENT = {"limit-switch", "stall"}
SPOILS_THE_REFERENCE = {"limit-switch", "reboot", "position-jump"}
GLITCHES = [
    "lost-frame",
    "late-frame",
    "repeated-frame",
    "short-frame",
    "lost-command",
    "lost-sync",
]


def in_phase(phase, law="velocity"):
    """The rig, and the ticket of what it is doing."""
    rig = Rig.ready({"cycle": {"tracking_law": law}}, at=START)
    if phase == "at rest":
        return rig, None
    if phase == "homing":
        ticket = rig.send(cmd.Home(ALL_AXES))
        rig.run_until(lambda: rig.velocity[1] < -0.04)
        return rig, ticket
    trajectory = rig.goal(at_planning_limits([START, FAR]))
    ticket = rig.send(cmd.ProfileMove(dict(enumerate(FAR))) if phase == "profile" else trajectory)
    rig.run_until(lambda: rig.position[1] > 0.3)
    assert rig.velocity[1] > 0.45
    return rig, ticket


def assert_stopped_for_good(rig):
    assert rig.state is State.FAULT
    rig.run(1.5)
    assert not any(rig.powered)
    assert not rig.velocity.any()
    stopped = rig.position
    rig.sim.clear()
    rig.run(1.5)
    assert not any(rig.powered)
    assert (rig.position == stopped).all()
    assert rig.sim.hard_stop_hits == []


def assert_recovers_without_a_jump(rig):
    stopped = rig.position
    rig.succeed(cmd.Reset())
    rig.succeed(cmd.Enable())
    rig.run(0.2)
    assert (abs(rig.position - stopped) < per_axis(0.01, 0.01)).all()
    rig.make_ready()
    rig.succeed(rig.move_to(MIDDLE, 3.0))
    assert (abs(rig.position - MIDDLE) < per_axis(0.01, 0.01)).all()


@pytest.mark.parametrize(
    ("phase", "law"),
    [
        ("at rest", "velocity"),
        ("homing", "velocity"),
        ("full speed", "velocity"),
        ("profile", "velocity"),
        ("full speed", "interpolated"),
    ],
)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_stops_all_axes_says_why_and_is_recovered_from(fault, phase, law):
    rig, ticket = in_phase(phase, law)
    height, falling = rig.position[2], rig.velocity[2]
    rig.sim.inject(fault, "joint_y")
    if ticket is None and fault in LATENT:
        ticket = rig.send(rig.move_to((START[0], 0.3, *START[2:]), 1.0))
    rig.run_until(lambda: rig.state is State.FAULT, timeout=1.0)
    with pytest.raises(GantryError, match=FAULTS[fault]):
        rig.supervisor.power.require_enabled()
    if ticket:
        assert (rig.wait(ticket).ending, rig.outcomes[ticket].message) == (Ending.FAULT, rig.fault)
    assert_stopped_for_good(rig)
    # Z goes no further than its own motion carries it before the stop takes hold.
    assert rig.position[2] - height < 1e-4 + 0.45 * max(falling, 0.0)
    if fault in SPOILS_THE_REFERENCE:
        assert not rig.supervisor.axes[1].homed
    assert_recovers_without_a_jump(rig)


@pytest.mark.parametrize("fault", FAULTS)
def test_z_does_not_fall_when_the_fault_is_its_own(fault):
    rig = Rig.ready()
    rig.sim.inject(fault, "joint_z")
    rig.run(2.0)
    assert rig.position[2] == pytest.approx(MIDDLE[2], abs=1e-4)


@pytest.mark.parametrize("fault", ["emergency-stop", "drive-fault", "silent", "cable-pulled"])
def test_a_reset_fails_and_powers_nothing_while_the_cause_is_there(fault):
    rig = Rig.ready()
    rig.sim.inject(fault)
    rig.run(0.5)
    assert rig.do(cmd.Reset()).ending is Ending.FAULT
    assert rig.do(cmd.Enable()).ending is Ending.REFUSED
    assert not any(rig.powered)


@pytest.mark.parametrize("phase", ["at rest", "homing", "full speed", "profile"])
@pytest.mark.parametrize("glitch", GLITCHES)
def test_a_single_bad_frame_is_ridden_through_and_counted(glitch, phase):
    rig, ticket = in_phase(phase)
    rig.sim.inject(glitch, "joint_y")
    rig.run(0.3)
    assert ticket is None or rig.wait(ticket).succeeded
    assert rig.state is State.ENABLED
    counters = rig.engine.statistics().counters
    counted = counters["lost_frames"] + counters["extra_frames"] + counters["short_frames"]
    assert counted > 0 or glitch == "lost-command"  # which nothing on the bus reveals


@pytest.mark.parametrize("glitch", [*GLITCHES, 0.003, 0.007, 0.02])
@pytest.mark.parametrize("moment", [0.2, 1.0])
def test_a_bad_frame_or_a_late_cycle_barely_shows_in_the_motion(glitch, moment):
    rig = Rig.ready(at=START)
    strikes_at = rig.sim.time + 0.1 + moment

    def strike():
        if rig.sim.time > strikes_at:
            rig.on_tick.clear()
            rig.sim.inject(glitch, "joint_y") if isinstance(glitch, str) else rig.tick(late=glitch)

    rig.on_tick.append(strike)
    error = rig.tracking_error(at_planning_limits([START, FAR]))
    assert (error < (per_axis(1.5, 0.3) if glitch == 0.02 else per_axis(0.4, 0.08))).all()
    assert rig.engine.pacer.late_cycles == (not isinstance(glitch, str))


@pytest.mark.parametrize("late", [0.003, 0.005, 0.009, 0.012])
def test_an_interpolating_drive_rides_through_a_late_cycle_without_racing_to_catch_up(late):
    rig, ticket = in_phase("full speed", "interpolated")
    speeds = []
    rig.on_tick.append(lambda: speeds.append(rig.velocity[1]))
    rig.tick(late)
    assert rig.wait(ticket).succeeded
    assert max(speeds) < 1.02 * rig.config.axes[1].hard.velocity


def test_a_late_cycle_is_never_made_up_for_by_a_burst():
    rig = Rig.ready()
    rig.sim.start_frame_log()
    for late in np.random.default_rng(0).uniform(0, 0.03, 100):
        rig.tick(late)
        rig.tick()
    syncs = [frame.time for frame in rig.sim.take_frame_log() if frame.can_id == 0x80]
    assert np.diff(syncs).min() > 0.0038


@pytest.mark.parametrize("phase", ["at rest", "homing", "full speed"])
@pytest.mark.parametrize("wait", range(6))
def test_the_drives_start_braking_within_150_ms_of_the_cycle_freezing(phase, wait):
    rig, ticket = in_phase(phase)
    for _ in range(wait):
        rig.tick()
    frozen_at, place = rig.sim.time, rig.position
    rig.sim.advance_to(frozen_at + 0.15)
    assert all("12-4" in joint["errors"] for joint in rig.sim.state().values())
    rig.sim.advance_to(frozen_at + 1.0)
    assert (abs(rig.position - place) < [0.095, 0.095, 0.055, 0.29, 0.29, 0.29]).all()
    rig.tick()
    assert "the cycle stalled" in rig.fault
    assert ticket is None or rig.outcomes[ticket].ending is Ending.FAULT
    assert_stopped_for_good(rig)
    if wait == 0:
        assert_recovers_without_a_jump(rig)


@pytest.mark.parametrize("phase", ["at rest", "homing", "full speed"])
def test_a_second_driver_is_refused_before_it_sends_a_frame(phase):
    rig, ticket = in_phase(phase)

    class Shared(VirtualBus):
        """The first driver runs on while the second one listens."""

        def recv(self, timeout=None):
            rig.tick()
            return super().recv(0)

        def send(self, msg, timeout=None):
            raise AssertionError("the second driver sent a frame")

    with pytest.raises(GantryError, match="another master"):
        type(rig.engine)(rig.config, lambda: Shared(rig.sim), lambda: rig.sim.time)
    assert ticket is None or rig.wait(ticket).succeeded


def test_a_master_that_does_not_listen_first_stops_the_robot():
    rig, ticket = in_phase("full speed")
    VirtualBus(rig.sim).send(can.Message(arbitration_id=0x80, is_extended_id=False))
    assert "another master" in rig.wait(ticket).message
    assert_stopped_for_good(rig)


def test_an_axis_that_lunges_when_a_blockage_gives_way_is_stopped():
    rig, ticket = in_phase("profile")
    rig.sim.inject("stall", "joint_y")
    rig.run(0.2)
    rig.sim.clear()
    assert "joint_y" in rig.wait(ticket, timeout=0.1).message
    assert rig.state is State.FAULT
