"""The camera and the running robot, as calibration needs them."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from festo_driver.calibration import hand_eye
from festo_driver.calibration.survey import Instrument, Skipped
from festo_driver.cell.model import gantry_of
from festo_driver.client import Robot
from festo_driver.config import JOINT_NAMES, RobotConfig
from festo_driver.errors import NotSeen
from festo_driver.vision.eye import Eye
from festo_driver.vision.marker import Marker
from festo_kinematics.inputs import Array


@contextlib.contextmanager
def watching(namespace: str, marker: Marker) -> Iterator[Instrument]:
    def read() -> Array:
        try:
            return eye.look(marker).pose
        except NotSeen as reason:
            raise Skipped(str(reason)) from None

    with Eye(namespace) as eye:
        yield Instrument(read, from_flange=True)


def find_mount(
    robot: Robot,
    eye: Eye,
    config: RobotConfig,
    marker: Marker,
    tilt: float,
    speed: float,
    say: Callable[[str], None],
) -> hand_eye.HandEye:
    def move(q: Array) -> Array:
        robot.profile_move(dict(zip(JOINT_NAMES, q.tolist(), strict=True)), speed=speed)
        return np.array(robot.joints().positions)

    gantry = gantry_of(config)
    start = np.clip(robot.joints().positions, gantry.lower, gantry.upper)
    return hand_eye.calibrate(gantry, start, marker, move, lambda: eye.look(marker), tilt, say)
