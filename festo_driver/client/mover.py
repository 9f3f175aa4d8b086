"""The running robot, as calibration's surveys drive it."""

from pathlib import Path

import numpy as np

from festo_driver.client import PointToPoint, Robot
from festo_driver.errors import Refused
from festo_kinematics.inputs import Array


class ClientMover:
    def __init__(self, robot: Robot, speed: float) -> None:
        self._robot, self._speed = robot, speed

    def check(self, joints: Array, source: Path) -> None:
        """Plan the whole tour, so that a bad row is found before anything moves."""
        try:
            self._robot.plan([PointToPoint(joints=q) for q in joints], speed=self._speed)
        except Refused as refusal:
            raise Refused(f"{source}: {str(refusal).replace('segment', 'row', 1)}") from None

    def go(self, joints: Array) -> None:
        self._robot.move_joints(joints, speed=self._speed)

    def wait(self, seconds: float) -> None:
        self._robot.sleep(seconds)

    def position(self) -> Array:
        return np.array(self._robot.joints().positions)
