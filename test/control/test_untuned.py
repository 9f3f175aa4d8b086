"""Before tuning, and while it tries gains out."""

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.paths.spline import Spline
from festo_driver.control.power import State
from support import plants
from support.rig import MIDDLE, ONLY_TUNED, SHIPPED, Rig, at_planning_limits

SLOW_AND_LIVELY = {"lag_frequency": 1.6, "lag_damping": 0.3, "dead_time": 0.025}
LOOSE_BELT = {"lag_frequency": 8, "belt_frequency": 5, "belt_damping": 0.05}
GENTLE = {"lag": 0.0074, "kp": 5.0, "ki": 0.0, "kd": 0.0}


@pytest.mark.parametrize("keys", [SLOW_AND_LIVELY, LOOSE_BELT])
@pytest.mark.parametrize("error", [-0.1, 0.1])
def test_an_untuned_axis_works_at_the_corners_of_the_family(keys, error):
    rig = plants.untuned_rig({**keys, "velocity_scale_error": error, "position_gain": 1.5})
    assert plants.work_untuned(rig) == []
    assert plants.swing_at_rest(rig) < 1e-5


def test_an_untuned_axis_homes_and_jogs_to_the_end_of_its_range():
    keys = {**SLOW_AND_LIVELY, "velocity_scale_error": 0.1, "position_gain": 1.5}
    rig = Rig.started({"commissioned": False}, {"joints": {"joint_x": keys}})
    rig.make_ready()
    rig.sim.start_trace()
    for _ in range(100):
        rig.send(cmd.Stream("pendant", {}, {0: -0.5}))
        rig.run(0.04)
    assert rig.state is State.ENABLED, rig.fault
    assert -0.002 < rig.trace()[1][:, 0].min() < 0.001


def test_an_untuned_axis_that_is_blocked_is_still_stopped():
    rig = Rig.ready({"commissioned": False})
    rig.sim.inject("stall", "joint_x")
    outcome = rig.do(rig.goal(at_planning_limits([MIDDLE, (0.6, *MIDDLE[1:])])))
    assert "stalled or blocked" in outcome.message


def test_it_does_not_store_up_a_jog_that_was_blocked():
    rig = Rig.ready({"commissioned": False})
    rig.sim.inject("stall", "joint_x")
    for _ in range(9):
        rig.send(cmd.Stream("pendant", {}, {0: 0.5}))
        rig.run(0.04)
    rig.send(cmd.Stop())
    rig.run(0.3)
    assert "stalled or blocked" in rig.fault


@pytest.mark.parametrize(
    ("changes", "kp"),
    [
        ({"commissioned": False}, 1.5),
        ({"commissioned": True}, 50),
        (ONLY_TUNED, 50),
    ],
)
def test_cautious_gains_last_until_tuning_or_commissioning(changes, kp):
    assert [axis.gains.kp for axis in Rig(changes).supervisor.axes] == [kp] * 6


def trial(distance=0.02, axis=0, gains=GENTLE, acceleration=4.0, seconds=1.0):
    ends = np.outer([0, distance], np.eye(6)[axis % 6])
    return cmd.Trial(axis, gains, acceleration, Spline.through([0, seconds], ends, 0 * ends))


@pytest.mark.parametrize("then", [cmd.Nudge(1, 0.001), cmd.Disable()])
def test_tried_gains_hold_the_axis_until_something_else_happens(then):
    rig = Rig.ready()
    rig.succeed(trial())
    assert rig.position == pytest.approx(np.add(MIDDLE, [0.02, 0, 0, 0, 0, 0]), abs=1e-4)
    assert rig.supervisor.axes[0].gains.kp == 5
    rig.succeed(then)
    assert rig.supervisor.axes[0].gains.kp == SHIPPED.axes[0].gains.kp
    assert rig.position[0] == pytest.approx(MIDDLE[0] + 0.02, abs=1e-4)


def test_a_trial_that_the_guard_cut_short_fails():
    assert (
        Rig.ready({"commissioned": False}).do(trial(0.1, seconds=0.2)).ending is cmd.Ending.OFF_GOAL
    )


@pytest.mark.parametrize("command", [cmd.Stop(), cmd.Override(paused=True)])
def test_a_stop_or_a_pause_ends_a_trial(command):
    rig = Rig.ready()
    ticket = rig.send(trial(0.2))
    rig.run(0.4)
    rig.succeed(command)
    assert rig.wait(ticket).ending is cmd.Ending.STOPPED
    assert rig.position[0] < MIDDLE[0] + 0.1 and abs(rig.velocity[0]) < 1e-3


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (trial(0.7), "would leave its range"),
        (trial(np.nan), "would leave its range"),
        (trial(0.3, axis=2), "'floor'"),
        (trial(0.16, axis=2), "of free travel"),
        (trial(axis=6), "no axis 6"),
        (trial(seconds=31), "at most 30 s"),
        (trial(gains={**GENTLE, "kd": 2.0}), "gains.kd"),
        (trial(gains={**GENTLE, "kp": 100.0}), "kp within"),
        (trial(acceleration=0.0), "acceleration above zero"),
    ],
)
def test_a_bad_trial_moves_nothing(command, reason):
    rig = Rig.ready({"workspace": {"floor": 0.5}})
    outcome = rig.do(command)
    assert outcome.ending is cmd.Ending.REFUSED and reason in outcome.message
    rig.run(0.1)
    assert rig.position == pytest.approx(MIDDLE, abs=1e-5)
