"""The operator's speed override and pause, in the cycle."""

import math

import numpy as np
import pytest

from festo_driver.control.commands import Ending, Override, SetSpeed, Stop
from support.rig import MIDDLE, Rig

THERE = [MIDDLE[0] + 0.1, *MIDDLE[1:]]


def test_a_controllers_speed_factor_neither_lifts_the_override_nor_ends_the_pause():
    rig = Rig.ready()
    rig.succeed(Override(speed=0.5, paused=True))
    rig.succeed(SetSpeed(0.5))
    ticket = rig.send(rig.move_to(THERE, 0.8))
    rig.run(0.5)
    assert rig.position == pytest.approx(MIDDLE, abs=1e-4)
    rig.succeed(Override(paused=False))
    rig.run(0.5)
    assert rig.engine.snapshot().rate == pytest.approx(0.25)
    rig.succeed(Override(paused=True))
    rig.succeed(Stop())
    assert rig.wait(ticket).ending is Ending.STOPPED
    assert (rig.engine.snapshot().paused, rig.engine.snapshot().override) == (False, 0.5)
    for senseless in (0.0, 2.0, math.nan):
        assert rig.do(Override(speed=senseless)).ending is Ending.REFUSED


def test_a_change_of_speed_a_pause_and_a_resume_stay_on_the_path():
    rig, way = Rig.ready(), [0.1, 0.05, 0, 0, 0, 0]
    rig.sim.start_trace()
    ticket = rig.send(rig.move_to(np.add(MIDDLE, way), 1.5))
    for override in (
        Override(speed=0.25),
        Override(paused=True),
        Override(speed=1.0, paused=False),
    ):
        rig.run(0.6)
        rig.succeed(override)
    assert rig.wait(ticket).succeeded
    x, y = (rig.trace()[1] - MIDDLE).T[:2]
    assert abs(y - x / 2).max() < 1e-4
