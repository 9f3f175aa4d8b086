"""The cycle waits for a live command for as long as its set-points still make the next SYNC."""

import pytest

from festo_driver.control import commands as cmd
from support.rig import MIDDLE, Rig

TWIST = cmd.Twist("hand", (0.05, 0.0, 0.0, 0.0, 0.0, 0.0))


def tick(rig, at_the_last_moment=None):
    """Returns how long the cycle would wait."""
    waits = []

    def linger(seconds):
        waits.append(seconds)
        rig.sim.advance_to(rig.sim.time + seconds)
        if at_the_last_moment:
            rig.engine.submit(0, at_the_last_moment)

    rig.sim.advance_to(rig.engine.pacer.due)
    rig.engine.tick(linger=linger)
    return sum(waits)


def test_a_twist_that_comes_at_the_last_moment_moves_the_robot_as_an_early_one_does():
    early, late = Rig.ready(), Rig.ready()
    for _ in range(40):
        early.sim.advance_to(early.engine.pacer.due)
        early.engine.tick(lambda: early.engine.submit(0, TWIST))
        assert tick(late, TWIST) > 0.002
    for rig in (early, late):
        rig.sim.advance_to(rig.engine.pacer.due)
    assert abs(early.position - MIDDLE).max() > 0.005
    assert late.position == pytest.approx(early.position, abs=2e-5)


@pytest.mark.parametrize("cycle", [{"period": 0.004}, {"tracking_law": "interpolated"}])
def test_it_does_not_wait_where_there_is_no_time_to_spare(cycle):
    assert tick(Rig.ready({"cycle": cycle})) == 0


def test_it_does_not_wait_during_a_trajectory():
    rig = Rig.ready()
    rig.engine.submit(1, rig.move_to((0.7, *MIDDLE[1:]), 2.0))
    assert tick(rig) == 0
