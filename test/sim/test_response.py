"""The less kind drives and axes, against their transfer functions and closed forms."""

import math

import numpy as np
import pytest
from scipy import signal

from festo_sim import load_settings
from festo_sim.clock import TICK
from festo_sim.response import Response


def travel(commands, **keys):
    settings = load_settings(overrides={"drives": {"velocity_scale_error": 0, **keys}})
    response = Response(settings.joints["joint_x"])
    return np.cumsum([response.step(command)[0] for command in commands])


def test_a_pi_loop_and_a_belt_follow_their_transfer_function():
    keys = {"lag_frequency": 8, "lag_damping": 0.5, "belt_frequency": 5, "belt_damping": 0.1}
    loop, belt = math.tau * 8, math.tau * 5
    poles = np.polymul([loop**-2, 1 / loop, 1, 0], [belt**-2, 0.2 / belt, 1])
    _, expected = signal.step(([1 / loop, 1], poles), T=np.arange(1001) * TICK)
    assert travel([1.0] * 1000, velocity_loop="pi", **keys) == pytest.approx(expected[1:], abs=1e-5)


def test_the_acceleration_is_limited():
    peak = np.diff(travel([0.5] * 500, acceleration_limit=1.5), 2).max() / TICK**2
    assert peak == pytest.approx(1.5, rel=0.02)


def test_friction_and_backlash_take_their_share():
    assert travel([0.01] * 1000 + [0] * 500, dead_band=0.001)[-1] == pytest.approx(0.009)
    there_and_back = travel(
        [0.01] * 100 + [0] * 200 + [-0.01] * 100 + [0] * 200, lost_motion=1e-4, lag_damping=1
    )
    assert there_and_back[[299, -1]] == pytest.approx([0.00095, 0.00005], abs=1e-6)
