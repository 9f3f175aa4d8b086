"""A robot in virtual time, as calibration's surveys drive it."""

from collections.abc import Callable

import numpy as np

from festo_driver.cell.model import gantry_of
from festo_driver.config import RobotConfig
from festo_driver.control import commands
from festo_driver.errors import MotionFailed
from festo_driver.programs.command import command_of
from festo_driver.programs.paths import limits_of
from festo_driver.virtual.link import VirtualLink
from festo_kinematics.inputs import Array
from festo_kinematics.planning import Planner, PointToPoint
from festo_sim import Simulator


class VirtualRobot:
    """It is homed and ready once made. `on_tick` is called after each cycle."""

    def __init__(self, config: RobotConfig, simulator: Simulator, speed: float = 1.0) -> None:
        self.config, self.simulator, self.speed = config, simulator, speed
        self.on_tick: Callable[[], None] = lambda: None
        self._link = link = VirtualLink(config, simulator)
        self.engine = link.engine
        self.planner = Planner(gantry_of(config), limits_of(config))
        link.on_tick.append(lambda: self.on_tick())
        link.start_up()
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
        self._link.sleep(seconds)

    def do(self, command: commands.Command) -> None:
        if not (outcome := self._link.result_of(self._link.send(command).outcome)).succeeded:
            raise MotionFailed(outcome.message)
