"""How closely the true axes follow, with each tracking law."""

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from support.rig import MIDDLE, Rig, at_planning_limits, per_axis

TOUR = at_planning_limits(
    [MIDDLE, (0.9, 0.8, 0.6, 2.0, 1.2, -2.5), (0.1, 0.3, 0.1, -2.0, -1.2, 2.5), MIDDLE]
)
INTERPOLATED = {"cycle": {"tracking_law": "interpolated"}}
both_laws = pytest.mark.parametrize("config", [{}, INTERPOLATED], ids=["velocity", "interpolated"])


@both_laws
def test_a_move_to_250_mm_after_homing_ends_within_a_hundredth(config):
    rig = Rig.started(config)
    rig.make_ready()
    rig.succeed(rig.move_to([0.25, *rig.commanded[1:]], 1.0))
    assert abs(rig.position[0] - 0.25) < 1e-5


@both_laws
def test_six_axes_at_the_planning_limits_track_within_a_tenth_of_a_millimetre(config):
    rig = Rig.ready(config)
    assert (rig.tracking_error(TOUR) < per_axis(0.1, 0.02)).all()
    assert (abs(rig.position - MIDDLE) < per_axis(0.005, 0.005)).all()


@both_laws
@pytest.mark.parametrize("frequency", [20, 80])
def test_tracking_stays_stable_with_the_plants_lag_doubled_or_halved(config, frequency):
    rig = Rig.ready(config, {"drives": {"lag_frequency": frequency}})
    assert (rig.tracking_error(TOUR) < per_axis(0.5, 0.1)).all()
    rig.run(1.0)
    assert (abs(rig.position - MIDDLE) < per_axis(0.005, 0.005)).all()


@pytest.mark.parametrize("period", [0.004, 0.01])
def test_other_periods_track_as_well(period):
    rig = Rig.ready({"cycle": {"period": period}})
    assert (rig.tracking_error(TOUR) < per_axis(0.1, 0.02)).all()
    assert rig.engine.statistics().counters["lost_frames"] == 0


def test_a_resting_robot_reports_exactly_no_velocity_and_does_not_hunt():
    rig = Rig.ready()
    rig.tracking_error(TOUR)
    rig.run(0.5)
    rig.sim.start_trace()
    rig.on_tick.append(lambda: velocities.extend(rig.engine.snapshot().velocity))
    velocities = []
    rig.run(2.0)
    assert set(velocities) == {0.0}
    assert (np.ptp(rig.trace()[1], axis=0) < per_axis(0.001, 0.001)).all()


def test_the_velocity_law_tolerates_jitter_that_costs_the_interpolated_law_its_lock():
    def jittery(rig):
        ticket, random = rig.send(rig.goal(TOUR)), np.random.default_rng(1)
        while ticket not in rig.outcomes:
            rig.tick(late=random.uniform(0, 0.003))
        return rig.outcomes[ticket]

    assert jittery(Rig.ready()).succeeded
    assert "lock on SYNC lost" in jittery(Rig.ready(INTERPOLATED)).message


def test_a_drive_that_never_locks_is_a_fault_and_no_hang():
    rig = Rig.started(INTERPOLATED, {"drives": {"sync_lock_count": 100_000}})
    assert "does not enter interpolated position mode" in rig.do(cmd.Enable()).message
    rig.run(1.0)
    assert rig.state is State.FAULT
    assert not any(rig.powered)
