"""The real cycle and planner on simulated drives, in virtual time."""

import itertools
from collections.abc import Callable

import numpy as np

from festo_driver.cell.model import gantry_of
from festo_driver.config import RobotConfig
from festo_driver.control import commands
from festo_driver.control.power import State
from festo_driver.cycle.engine import Engine
from festo_driver.errors import MotionFailed
from festo_driver.programs.command import command_of
from festo_driver.programs.paths import limits_of
from festo_kinematics.inputs import Array
from festo_kinematics.planning import Planner, PointToPoint
from festo_sim import Simulator, VirtualBus

_PATIENCE = 600.0  # simulated seconds


class VirtualRobot:
    """It is homed and ready once made. `on_tick` is called after each cycle."""

    def __init__(self, config: RobotConfig, simulator: Simulator, speed: float = 1.0) -> None:
        self.config, self.simulator, self.speed = config, simulator, speed
        self.on_tick: Callable[[], None] = lambda: None
        self.engine = Engine(config, lambda: VirtualBus(simulator), lambda: simulator.time)
        self.planner = Planner(gantry_of(config), limits_of(config))
        self._tickets = itertools.count(1)
        self._outcomes: dict[int, commands.Outcome] = {}
        self._run_until(lambda: self.engine.supervisor.power.state is not State.STARTING)
        self.do(commands.Enable())
        if not self.engine.supervisor.ready:
            self.do(commands.Home(tuple(range(len(config.axes)))))

    @property
    def commanded(self) -> list[float]:
        return [axis.position for axis in self.engine.supervisor.axes]

    def position(self) -> Array:
        return np.array([axis.feedback.position for axis in self.engine.supervisor.axes])

    def go(self, joints: Array) -> None:
        move = PointToPoint(joints=joints)
        plan = self.planner.plan(self.commanded, [move], speed_share=self.speed)
        self.do(command_of(plan, self.config))

    def wait(self, seconds: float) -> None:
        end = self.simulator.time + seconds
        self._run_until(lambda: self.simulator.time >= end)

    def do(self, command: commands.Command) -> None:
        ticket = next(self._tickets)
        self.engine.submit(ticket, command)
        self._run_until(lambda: ticket in self._outcomes)
        if not (outcome := self._outcomes.pop(ticket)).succeeded:
            raise MotionFailed(outcome.message)

    def _run_until(self, condition: Callable[[], bool]) -> None:
        end = self.simulator.time + _PATIENCE
        while not condition():
            if self.simulator.time > end:
                raise MotionFailed("the simulated robot did not get there")
            self.simulator.advance_to(self.engine.pacer.due)
            self.engine.tick()
            self._outcomes.update({o.ticket: o for o in self.engine.take_outcomes() if o.ticket})
            self.on_tick()
