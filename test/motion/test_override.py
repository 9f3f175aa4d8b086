"""The operator's speed override and pause, in the cycle."""

import math

import pytest

from festo_driver.control.commands import Ending, Override, SetSpeed, Stop
from rig import MIDDLE, Rig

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
