"""Stock ros2_control never falls silent. Repeating a position is no motion."""

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from support.rig import MIDDLE, UPPER, Rig, at_planning_limits

HERE = MIDDLE[0]


class Stock:
    """Writes a command for joint x in every cycle."""

    def __init__(self, config=None):
        self.rig = Rig.ready(config)
        self.position, self.velocity = HERE, 0.0
        self.rig.on_tick.append(self._write)
        self.rig.run(0.3)

    def _write(self):
        self.rig.send(cmd.Stream("stock", {0: self.position}, {0: self.velocity}, repeats=True))

    def ramp(self, distance, seconds=1.0):
        start, steps = self.position, round(seconds / self.rig.config.cycle.period)
        for phase in np.linspace(0, np.pi, steps):
            self.position = start + distance * (1 - np.cos(phase)) / 2
            self.velocity = distance * np.pi / 2 / seconds * np.sin(phase)
            self.rig.tick()
        self.velocity = 0.0

    def jog(self):
        for _ in range(50):
            self.rig.send(cmd.Stream("jog", {}, {0: 0.1}))
            self.rig.tick()
        self.rig.send(cmd.Stream("jog", {}, {0: 0.0}))

    def rests_at(self):
        self.rig.run(1.5)
        assert self.rig.supervisor.source is None
        return pytest.approx(self.rig.position[0], abs=1e-4)


def test_a_position_is_reached_and_then_frees_the_robot():
    stock = Stock()
    stock.ramp(0.1)
    assert stock.rests_at() == HERE + 0.1
    stock.position = HERE  # a step, as from a forward controller
    assert stock.rests_at() == HERE
    stock.position = UPPER[0] + 1.0
    stock.rig.run(1.0)
    assert stock.rests_at() == UPPER[0]
    stock.position = 0.9
    assert stock.rests_at() == 0.9


def test_a_path_at_the_planning_limits_is_not_fallen_behind():
    stock, path = Stock(), at_planning_limits([MIDDLE, (1.1, *MIDDLE[1:]), MIDDLE], step=0.008)
    for stock.position, stock.velocity in zip(
        path.positions[:, 0].tolist(), path.velocities[:, 0].tolist(), strict=True
    ):
        stock.rig.tick()
        assert abs(stock.rig.position[0] - stock.position) < 0.02
    assert stock.rests_at() == HERE


@pytest.mark.parametrize("rounding", [0.0, 1e-9])
def test_a_jog_works_beside_it_and_is_not_undone(rounding):
    stock = Stock()
    stock.velocity = rounding
    stock.rig.run(0.1)
    stock.jog()
    assert stock.rests_at() == HERE + 0.04
    assert not stock.rig.supervisor.last_refusal


def test_the_motors_switch_off_when_idle_and_the_robot_can_go_on_afterwards():
    stock = Stock({"cycle": {"idle_time": 2.0}})
    stock.rig.run(2.5)
    assert stock.rig.state is State.DISABLED
    stock.rig.make_ready()
    stock.rig.run(0.7)
    stock.ramp(0.1)
    assert stock.rests_at() == HERE + 0.1


def test_after_a_jog_a_controller_must_start_where_the_robot_is():
    stock = Stock()
    stock.jog()
    jogged = stock.rests_at()
    stock.ramp(0.1)  # from the old place, and past the new one
    assert jogged == stock.rests_at().expected
    assert "deactivate and activate" in stock.rig.supervisor.last_refusal
    stock.position = stock.rig.position[0]
    stock.ramp(-0.1)
    assert stock.rests_at() == jogged.expected - 0.1


def test_a_stop_holds_whether_the_target_stays_or_moves_on():
    stock = Stock()
    stock.position = HERE + 0.5
    stock.rig.run(0.3)
    stock.rig.succeed(cmd.Stop())
    stopped = stock.rig.position[0]
    assert stock.rests_at() == stopped
    stock.ramp(0.1)
    assert stock.rests_at() == stopped
    stock.jog()
    assert stock.rests_at() == stopped + 0.04


def test_a_stop_in_a_short_wait_holds_too():
    stock = Stock()
    stock.rig.succeed(cmd.Stop())
    stock.rig.run(0.2)
    stock.ramp(0.1)
    assert stock.rests_at() == HERE


def test_a_velocity_controller_moves_away_from_the_position_of_an_earlier_one():
    stock = Stock()
    stock.velocity = 0.1
    stock.rig.run(1.0)
    stock.velocity = 0.0
    assert stock.rests_at() == HERE + 0.1


def test_a_controller_that_freezes_in_motion_does_not_drive_on():
    stock = Stock()
    stock.position, stock.velocity = HERE + 0.01, 0.1
    stock.rig.run(2.0)
    assert stock.rig.position[0] < HERE + 0.02


@pytest.mark.parametrize("velocity", [0.0, 0.1])
@pytest.mark.parametrize("meanwhile", [[], [cmd.Stream("stock", {}, {}, repeats=True)]])
def test_a_target_that_returns_after_a_stop_and_a_jog_moves_nothing(meanwhile, velocity):
    stock = Stock()
    stock.position, stock.velocity = HERE + 0.5, velocity
    stock.rig.run(0.3)
    writing = stock.rig.on_tick.pop()
    stock.rig.succeed(cmd.Stop())
    stock.rig.run(1.0)
    stock.jog()
    for command in meanwhile:
        stock.rig.send(command)
    jogged = stock.rests_at().expected
    stock.rig.on_tick.append(writing)
    assert stock.rests_at() == jogged
