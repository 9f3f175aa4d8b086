"""The work of `festo tune`, in virtual time."""

import math
import re

import pytest
import yaml

from festo_driver.commissioning import loop_design, tuning, tuning_report
from festo_driver.commissioning.guide_driver import Driver
from festo_driver.commissioning.identification import Fit
from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from festo_driver.errors import GantryError
from support import plants
from support.rig import (
    MIDDLE,
    SHIPPED,
    Rig,
    at_planning_limits,
    every_joint,
    per_axis,
)


@pytest.mark.parametrize(("frequency", "axis"), [(15, 0), (20, 2), (40, 1), (80, 4)])
def test_the_lag_is_found_and_the_proposed_gains_track_well(frequency, axis):
    plant = {"drives": {"lag_frequency": frequency}}
    rig = Rig.ready({"commissioned": False}, plant)
    joint = rig.config.axes[axis]
    fit = tuning.fit_lag(tuning.record_step(Driver(rig.link), rig.config, axis), joint)
    assert fit.lag == pytest.approx(0.001 + 2 * 0.8 / (math.tau * frequency), abs=3e-4)
    assert fit.acceleration_limit(joint) is None
    assert abs(rig.position - MIDDLE)[axis] < 1e-3

    gains = tuning.propose_gains(fit, joint, rig.config.cycle.period)
    tuned = Rig.ready(every_joint(gains=gains.model_dump()), plant)
    error = tuned.tracking_error(at_planning_limits([MIDDLE, (0.9, 0.1, 0.6, 2.0, 1.2, -2.5)]))
    assert (error < per_axis(0.15, 0.03)).all()


def test_each_part_of_the_response_is_identified():
    keys = {
        "velocity_loop": "pi",
        "lag_frequency": 8,
        "lag_damping": 0.5,
        "dead_time": 0.017,
        "velocity_scale_error": 0.07,
        "acceleration_limit": 1.8,
        "dead_band": 1e-4,
        "lost_motion": 2e-5,
    }
    rig = plants.untuned_rig(keys)
    fit, proof = plants.tune(rig)
    found = 1 / (math.tau * fit.time), fit.damping, fit.delay, 1 / fit.slowness
    assert (*found, fit.dead_band, fit.backlash) == pytest.approx(
        (8, 0.5, 0.017, 1.8, 1e-4, 2e-5), rel=0.08
    )
    assert fit.scale == pytest.approx(1.07, abs=3e-4)
    assert proof.proposal.joint.hard.acceleration * 1.25 < 1.8
    assert re.search(r"limit 1[78]\d0 mm/s²", tuning_report.of_fit(fit, rig.config.axes[0]))


@pytest.mark.parametrize("seed", [0, 4, 8, 21])
def test_a_tuned_plant_of_the_family_tracks_and_rests(seed):
    result = plants.try_plant(seed)
    assert (result.refusal, result.trouble) == ("", "")
    assert result.error < 1e-4 and result.swing < 1e-5
    assert result.seconds < 30 and result.proof.proposal.pace > 0.2


@pytest.mark.parametrize(
    "keys",
    [
        {"lag_frequency": 6.0, "lag_damping": 0.3},
        {"velocity_loop": "pi", "lag_frequency": 5, "lag_damping": 0.7},
        {"velocity_scale_error": 0.1},
    ],
)
def test_the_printed_lines_load_and_work_on_a_robot_whose_own_gains_would_not(keys):
    rig = plants.rig_with(keys, at=[joint.homing.park for joint in SHIPPED.axes])
    report = tuning_report.of_proof(plants.tune(rig)[1], rig.config.axes[0])
    assert rig.supervisor.source is None and rig.state is State.ENABLED
    content = SHIPPED.model_dump()
    lines = yaml.safe_load("\n".join(re.findall(r"proposed +(\w+: {.*})", report)))
    content["joints"]["joint_x"].update(lines)
    joint = type(SHIPPED).model_validate(content).axes[0]
    assert joint.gains.tuned
    assert plants.tour_error(plants.tuned_rig(keys, joint), 0) < 1e-4


def test_a_slow_adapter_is_not_taken_for_a_slow_drive():
    plant = {"adapter": {"delay": 0.017}}
    fit, proof = plants.tune(Rig.ready({"commissioned": False}, plant))
    assert (fit.lag, fit.answer_delay) == pytest.approx((0.0074, 0.016), abs=3e-4)
    tuned = Rig.ready(every_joint(gains=proof.proposal.joint.gains.model_dump()), plant)
    assert plants.tour_error(tuned, 0) < 1e-4


@pytest.mark.parametrize(("share", "grows"), [(0.85, False), (1.15, True)])
def test_the_stated_gain_margin_is_where_the_real_loop_turns_unstable(share, grows):
    keys = {"lag_frequency": 8, "lag_damping": 0.3, "velocity_scale_error": 0.0}
    gains = SHIPPED.axes[0].gains.model_copy(update={"kp": 22.0, "ki": 0.0, "kd": 0.0})
    fit = Fit(1.0, 0.001, 1 / (math.tau * 8), 0.3)
    margin, _ = loop_design.margins(fit, gains, SHIPPED.cycle.period)
    keys["velocity_scale_error"] = share * 10 ** (margin / 20) - 1
    rig = plants.rig_with(keys, config={"joints": {"joint_x": {"gains": gains.model_dump()}}})
    rig.send(cmd.Nudge(0, 2e-5))
    assert (plants.swing_at_rest(rig) > 2e-5 or rig.state is State.FAULT) == grows


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"velocity_scale_error": -0.2}, "moves at 80% of the velocity that it is sent"),
        ({"lost_motion": 3e-4}, r"its backlash is 0\.(3|29)"),
        ({"belt_frequency": 3, "belt_damping": 0.01}, r"rings|oscillates|does not come to rest"),
    ],
)
def test_a_drive_that_cannot_be_tuned_is_refused_in_time_with_the_cause(keys, cause):
    rig = plants.untuned_rig(keys)
    with pytest.raises(GantryError, match=cause):
        plants.tune(rig)
    assert rig.sim.time < 30 and rig.supervisor.source is None


def test_gains_that_fail_their_proof_are_not_proposed():
    rig = plants.untuned_rig({"lag_frequency": 20})
    wrong = Fit(1.12, 0.001, 1 / (math.tau * 20), 0.8)
    with pytest.raises(GantryError, match=r"strayed by .* in the last of 4 tries: its drive"):
        tuning.prove(Driver(rig.link), rig.config, 0, wrong, rig.sim.time)
    assert not rig.supervisor.axes[0].gains.tuned


SOUND = Fit(1.002, 0.001, 1 / (math.tau * 40), 0.8)


def test_a_stall_in_the_proof_costs_a_try_and_no_speed():
    rig = Rig.ready()
    stalls = [0.03]
    rig.on_tick.append(lambda: stalls and rig.velocity[0] > 0.1 and rig.tick(late=stalls.pop()))
    proof = tuning.prove(Driver(rig.link), rig.config, 0, SOUND, rig.sim.time)
    assert not stalls and proof.proposal.joint.planning == SHIPPED.axes[0].planning


@pytest.mark.parametrize(
    "command", [cmd.Stop(), cmd.Override(paused=True), cmd.Override(speed=0.5), cmd.SetSpeed(0.5)]
)
def test_a_stop_or_a_pause_while_the_fit_is_worked_out_holds_the_proof(command):
    rig = Rig.ready()
    since = rig.sim.time
    rig.succeed(command)
    with pytest.raises(GantryError, match=r"was stopped|cannot be paused or slowed"):
        tuning.prove(Driver(rig.link), rig.config, 0, SOUND, since)
    assert rig.position == pytest.approx(MIDDLE, abs=1e-5)


def test_tuning_starts_from_the_very_end_of_a_range():
    rig = Rig.ready(at=(1.1, *MIDDLE[1:]))
    rig.succeed(cmd.ProfileMove({0: 1.18}))
    assert plants.tune(rig)[1].proposal.pace == 1


def test_a_fault_during_the_step_gives_no_gains():
    rig = Rig.ready()
    rig.on_tick.append(lambda: rig.velocity[0] > 0.015 and rig.sim.inject("door-open"))
    with pytest.raises(GantryError, match=r"cut short: .*door"):
        tuning.record_step(Driver(rig.link), rig.config, 0)
