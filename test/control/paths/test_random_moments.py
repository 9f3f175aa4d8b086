"""Cancelling, scaling and replacing at any moment of a motion at the planning limits."""

import numpy as np
import pytest

from festo_driver.control.commands import Cancel, Ending, SetSpeed
from support.goals import ON_PATH, Controller, near, time_optimal, trajectory
from support.rig import LOWER, UPPER

seeded = pytest.mark.parametrize("seed", range(8))


def under_way(seed):
    random = np.random.default_rng(seed)
    corners = LOWER + (UPPER - LOWER) * random.uniform(0.3, 0.7, (3, 6))
    rig = Controller.at(corners[0], seed)
    goal = rig.read(trajectory(*time_optimal(corners, 1 + seed % 2)))
    ticket = rig.send(goal)
    rig.run(random.uniform(0.0, 0.9) * goal.spline.end)
    return random, rig, ticket, goal.spline


def assert_on_the_path(positions, spline):
    path = spline.sample_many(np.arange(0, spline.end + 1e-3, 1e-4))[0] / ON_PATH
    for position in positions[::25] / ON_PATH:
        assert abs(path - position).max(axis=1).min() < 1


@seeded
def test_cancel_brakes_along_the_path(seed):
    _, rig, ticket, spline = under_way(seed)
    asked = rig.sim.time
    rig.send(Cancel(ticket))
    assert rig.wait(ticket).ending is Ending.CANCELED
    assert rig.sim.time - asked < 0.5
    assert abs(rig.velocity).max() < 0.01
    assert_on_the_path(rig.assert_smooth()[1], spline)


@seeded
def test_scaling_never_leaves_the_path(seed):
    random, rig, ticket, spline = under_way(seed)
    for _ in range(6):
        rig.send(SetSpeed(random.choice([0.0, 1.0, random.random()])))
        rig.run(random.uniform(0.01, 0.5))
    rig.send(SetSpeed(1.0))
    assert rig.wait(ticket).succeeded
    assert_on_the_path(rig.assert_smooth()[1], spline)


@seeded
def test_a_goal_can_be_replaced_while_it_runs_slows_or_brakes(seed):
    random, rig, ticket, _ = under_way(seed)
    for _ in range(5):
        rig.send([SetSpeed(1.0), SetSpeed(0.0), SetSpeed(0.5), Cancel(ticket)][random.integers(4)])
        rig.run(random.uniform(0.0, 0.5))
        target = (rig.position + (UPPER - LOWER) * random.uniform(-0.25, 0.25, 6)).clip(
            LOWER, UPPER
        )
        derivatives = np.zeros((random.integers(3), 1, 6))
        ticket = rig.start(trajectory([random.uniform(2.4, 3.0)], [target], *derivatives))
        rig.run(random.uniform(0.0, 0.8))
    rig.send(SetSpeed(1.0))
    assert rig.wait(ticket).succeeded
    assert near(rig.position, target)
    rig.assert_smooth()


@seeded
def test_a_plan_sent_again_with_its_first_stamp_runs_on_undisturbed(seed):
    random = np.random.default_rng(seed)
    corners = LOWER + (UPPER - LOWER) * random.uniform(0.3, 0.7, (3, 6))
    rig = Controller.at(corners[0], seed)
    goal = rig.read(trajectory(*time_optimal(corners, 1 + seed % 2)), stamp=rig.sim.time + 0.05)
    while rig.sim.time < goal.start_time + goal.spline.end - 0.02:
        ticket = rig.send(goal)
        assert ticket not in rig.outcomes
        rig.run(random.uniform(0.0, 0.3))
    assert rig.wait(ticket).succeeded
    times, positions = rig.assert_smooth()
    assert near(positions, goal.spline.sample_many(times - goal.start_time)[0], ON_PATH)
