"""A following error says what it looks like."""

import re

import pytest

from festo_driver.control.power import State
from support.plants import rig_with
from support.rig import MIDDLE, at_planning_limits


def fault_of(keys, fault="", after=0.0):
    rig = rig_with(keys)
    ticket = rig.send(rig.goal(at_planning_limits([MIDDLE, (1.1, *MIDDLE[1:]), MIDDLE])))
    if fault:
        rig.run(after)
        rig.sim.inject(fault, "joint_x")
    rig.wait(ticket)
    assert rig.state is State.FAULT
    return rig.fault


def figure(pattern, message):
    found = re.search(pattern, message)
    assert found, message
    return float(found[1])


@pytest.mark.parametrize("error", [-0.3, -0.1, -0.07, 0.08, 0.1])
def test_a_wrong_scale(error):
    found = figure(r"has a wrong scale, at (\d+)%", fault_of({"velocity_scale_error": error}))
    assert found == pytest.approx(100 * (1 + error), abs=2)


@pytest.mark.parametrize("limit", [0.5, 1.2, 1.6])
def test_an_acceleration_limit(limit):
    message = fault_of({"acceleration_limit": limit})
    found = figure(r"is acceleration limited, to about ([\d.]+) mm", message)
    assert found == pytest.approx(limit * 1e3, rel=0.15)


@pytest.mark.parametrize(
    ("keys", "lag"),
    [({"lag_frequency": 6.5}, 40), ({"lag_frequency": 4.3}, 60), ({"dead_time": 0.04}, 46)],
)
def test_a_lag(keys, lag):
    assert figure(r"is lagging, by about (\d+) ms", fault_of(keys)) == pytest.approx(lag, abs=12)


def test_an_oscillation():
    assert "oscillat" in fault_of({"belt_frequency": 6, "belt_damping": 0.15})
    growing = {"velocity_loop": "pi", "lag_frequency": 3, "lag_damping": 0.15}
    assert re.search("following error .* is oscillating", fault_of(growing))


@pytest.mark.parametrize("after", [0.0, 0.1, 0.2, 0.8, 1.25])
@pytest.mark.parametrize("fault", ["stall", "deaf"])
def test_a_blocked_axis_or_a_deaf_drive(fault, after):
    assert "is stalled or blocked, or its drive misses commands" in fault_of({}, fault, after)
