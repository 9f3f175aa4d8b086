"""What `festo calibrate measure` works with: the running robot, and an instrument."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from festo_driver.calibration.survey import Instrument, Skipped
from festo_driver.cli.development.simulator import remote
from festo_driver.client import PointToPoint, Robot
from festo_driver.errors import GantryError, Refused
from festo_driver.formats import quantities
from festo_kinematics.inputs import Array


def say(text: str) -> None:
    print(text, flush=True)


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
        time.sleep(seconds)

    def position(self) -> Array:
        return np.array(self._robot.joints().positions)


@contextlib.contextmanager
def person() -> Iterator[Instrument]:
    def read() -> None:
        try:
            answer = input("Measure, then press Enter; or type s to skip this row: ")
        except EOFError:
            raise GantryError("no keyboard to wait for; use --instrument dwell") from None
        if answer.strip().lower().startswith("s"):
            raise Skipped("skipped")

    def load(force: Array) -> None:
        say("Apply ({:zg}, {:zg}, {:zg}) N in base_link.".format(*force))

    yield Instrument(read, load)


@contextlib.contextmanager
def camera(namespace: str, size: str, number: int, dictionary: str) -> Iterator[Instrument]:
    from festo_driver.vision.eye import Eye
    from festo_driver.vision.marker import Marker, NotSeen

    marker = Marker.checked(quantities.parse(size, linear=True), number, dictionary)

    def read() -> Array:
        try:
            return eye.look(marker).pose
        except NotSeen as reason:
            raise Skipped(str(reason)) from None

    with Eye(namespace) as eye:
        yield Instrument(read, from_flange=True)


@contextlib.contextmanager
def simulated(namespace: str) -> Iterator[Instrument]:
    with remote(namespace) as simulator:
        simulator.set_load()
        try:
            yield Instrument(simulator.measure, lambda f: simulator.set_load(force=f.tolist()))
        finally:
            simulator.set_load()
