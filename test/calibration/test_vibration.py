"""Identifying a mode, and what shaping does to a plan."""

import math

import numpy as np
import pytest

from bench.accuracy import START, Subject, identify_modes
from festo_driver.calibration.shaping import spline_of
from festo_driver.cell import calibration_file, model
from festo_driver.errors import Refused
from festo_driver.virtual.robot import VirtualRobot
from festo_kinematics.calibration.errors import CalibrationError
from festo_kinematics.calibration.shaping import Mode, shaped, shaper_for
from festo_kinematics.calibration.vibration import fit_ringing
from festo_kinematics.planning import Arc, Limits, Line, Planner, PointToPoint
from support.rig import PLANNING, SHIPPED, make_config

GANTRY = model.gantry_of(SHIPPED)
PLANNER = Planner(GANTRY, Limits(*PLANNING.values()))
MODES = [Mode(0, 0.0, 30.0, 0.02), Mode(0, 0.8, 10.0, 0.02)]
TIMES = np.arange(0, 3, 0.005)
NOISE = np.random.default_rng(0).normal(0, 0.05, len(TIMES))


def test_the_force_sensor_gives_the_simulated_frequency_and_damping(tmp_path):
    subject = Subject(4, tmp_path, load={"payload": 2.0})
    modes = identify_modes(VirtualRobot(subject.config, subject.simulator), [0.7])
    true = subject.simulator.mechanics.frequencies(START.tolist())
    surest = {mode.axis: mode for mode in modes}
    assert [surest[axis].frequency for axis in (0, 1)] == pytest.approx(true, rel=0.005)
    assert [surest[axis].damping for axis in (0, 1)] == pytest.approx([0.02, 0.02], rel=0.1)


def test_ringing_is_found_after_a_quiet_start_and_on_a_drifting_signal():
    since = (TIMES - 0.6).clip(0)
    signal = np.exp(-0.03 * math.tau * 14 * since) * np.sin(math.tau * 14 * since)
    fit = fit_ringing(TIMES, 50 + 0.1 * TIMES + signal + NOISE)
    assert abs(fit.frequency - 14.006) < 4 * fit.frequency_deviation < 0.1
    assert abs(fit.damping - 0.03) < 4 * fit.damping_deviation < 0.005


@pytest.mark.parametrize(
    ("times", "signal", "message"),
    [
        (TIMES, NOISE, "no ringing stands out"),
        (TIMES, 0 * NOISE, "constant"),
        (TIMES, np.sin(math.tau * 50 * TIMES + 1) + NOISE, "does not die away"),
        (TIMES[:50], np.cos(40 * TIMES[:50]) * np.exp(-TIMES[:50]), "ends after 1.6 swings"),
        (TIMES[::-1], NOISE, "does not rise"),
    ],
)
def test_what_is_no_free_swing_is_refused(times, signal, message):
    with pytest.raises(CalibrationError, match=message):
        fit_ringing(times, signal, start=0.0)


@pytest.mark.parametrize("heights", [(0.4, 0.4), (0.5, 0.7), (0.0, 0.8)])
def test_the_shaper_cancels_every_frequency_that_a_move_passes(heights):
    delays, weights = shaper_for(MODES, np.array(heights))
    assert weights.sum() == pytest.approx(1)
    for z in np.linspace(*heights, 9):
        pole = math.tau / np.interp(z, [0, 0.8], [1 / 30, 1 / 10]) * complex(-0.02, 1)
        assert abs(weights @ np.exp(pole * (delays[-1] - delays))) < 0.04


def test_shaping_keeps_the_ends_the_limits_and_the_corners():
    moves = [Line([0.3, 0, 0.1], relative=True), Line([0, 0.2, 0], relative=True)]
    plan = PLANNER.plan(START, moves)
    result = shaped(plan, MODES)
    samples = result.sample(np.arange(0, result.duration, 5e-4))
    assert (result.positions[[0, -1]] == plan.positions[[0, -1]]).all()
    assert 0.1 < result.duration - plan.duration < 0.3
    assert result.limiting[-1].end == pytest.approx(result.duration)
    assert np.diff(result.moves).tolist().count(1) == 1
    for values, limits in zip(samples[1:], PLANNING.values(), strict=True):
        assert (abs(values) <= 1.01 * limits).all()
    x, y, z = (samples[0, :, :3] - START[:3]).T
    assert abs(z + x / 3).max() < 1e-6
    assert np.minimum(abs(y), abs(x - 0.3)).max() < 1e-6


def test_a_move_that_cannot_swing_the_column_takes_no_longer():
    plan = PLANNER.plan(START, [PointToPoint(joints=[0, 0, -0.3, 1, 0, 0], relative=True)])
    assert shaped(plan, MODES).duration == plan.duration
    still = PLANNER.plan(START, [PointToPoint(joints=START)])
    assert shaped(still, MODES).duration == still.duration


def test_a_curve_that_shaping_would_cut_into_an_obstacle_is_refused(tmp_path):
    arc = Arc([0.1, 0.1, 0], [0, 0.2, 0], relative=True)
    centre = GANTRY.forward(START)[:3, 3] + [0, 0.1, 0]
    post = {
        "lower": centre + np.array([0.09, -1e-3, -0.1]),
        "upper": centre + np.array([0.0997, 1e-3, 0.1]),
    }
    workspace = {"keep_out": {"post": post}, "tool_radius": 0, "column_half_width": 0}
    config = make_config({"workspace": workspace, "data_dir": tmp_path})
    keep_out = model.keep_out_of(config, GANTRY)
    plan = Planner(GANTRY, Limits(*PLANNING.values()), keep_out).plan(START, [arc])
    mode = {"joint": "joint_x", "z": 0.7, "frequency": 10, "damping": 0.02}
    calibration_file.update_calibration(config, vibration={"modes": [mode]})
    assert spline_of(plan, config).end == plan.duration
    calibration_file.update_calibration(config, vibration={"modes": [mode], "shaping": True})
    with pytest.raises(Refused, match=r"input shaping cuts a curve, and the .* would enter 'post'"):
        spline_of(plan, config)
