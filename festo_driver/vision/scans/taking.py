"""Takes a scan's pictures, with stops or on the fly. It knows neither ROS nor a clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from festo_driver.cell.model import camera_of
from festo_driver.cell.rigid import Array, moved
from festo_driver.config import RobotConfig
from festo_driver.errors import Refused
from festo_driver.vision.images import Pixels
from festo_driver.vision.scans.folder import Folder, matrix_of
from festo_driver.vision.scans.patterns import Pattern
from festo_driver.vision.scans.tour import Leg, Tour, TourPlanner
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.planning.tolerances import LEVER

FURTHEST = 0.03  # from its view, of a picture on the fly
_MOST_LEGS = 100  # in one flight, so that planning it takes seconds


@dataclass(frozen=True)
class Exposure:
    time: float
    read: Callable[[], tuple[Pixels, Pixels | None]]  # the picture, and its depth in metres


class Carrier(Protocol):
    """The robot with its camera. Each method may raise if the robot has been stopped."""

    def now(self) -> float: ...

    def joints(self) -> Array: ...

    def start(self, way: Array, speed: float, blends: Array | None = None) -> None: ...

    def moving(self) -> bool: ...

    def arrive(self) -> None: ...

    def flange_at(self, time: float) -> Array: ...

    def next_exposure(self) -> Exposure: ...

    def exposure_at_rest(self, after: float) -> Exposure: ...


class Views:
    """A pattern in base_link, by the views' numbers, which count from 1."""

    def __init__(self, config: RobotConfig, pattern: Pattern, origin: Array) -> None:
        self.poses = dict(enumerate(origin @ pattern.poses, 1))
        target = None if pattern.target is None else moved(origin, pattern.target)
        self.planner = TourPlanner(config, target)

    def tour(self, start: Array, numbers: list[int]) -> Tour:
        return self.planner.plan(start, {view: self.poses[view] for view in numbers})


def views_of(config: RobotConfig, folder: Folder) -> Views:
    plan = folder.plan
    target = None if plan.target is None else np.array(plan.target)
    pattern = Pattern(np.array([matrix_of(view) for view in plan.views]), target)
    return Views(config, pattern, matrix_of(plan.origin))


class Taking:
    """The camera's mount is the stored one, which the driver itself reads only at its start."""

    def __init__(
        self, carrier: Carrier, config: RobotConfig, folder: Folder, say: Callable[[str], None]
    ) -> None:
        self._carrier, self._folder, self._say = carrier, folder, say
        self._settings, self._views = folder.plan.settings, views_of(config, folder)
        mount = camera_of(config)
        self._mount = pose_from_xyz_rpy(mount.xyz, mount.rpy)
        self._total = 0

    def run(self, tour: Tour) -> dict[int, str]:
        """Gives the views that were left out, and why."""
        legs, unreachable = tour.legs, tour.unreachable
        self._total = len(self._folder.shots) + len(legs)
        if self._settings.on_the_fly:
            for first in range(0, len(legs), _MOST_LEGS):
                self._fly(legs[first : first + _MOST_LEGS])
            if missed := [leg.view for leg in legs if leg.view not in self._folder.shots]:
                self._say(f"no picture came near {len(missed)} of the views; stopping at those")
            again = self._views.tour(self._carrier.joints(), missed)
            legs, unreachable = again.legs, unreachable | again.unreachable
        for leg in legs:
            self._carrier.start(leg.way, self._settings.speed)
            self._carrier.arrive()
            exposure = self._carrier.exposure_at_rest(self._carrier.now() + self._settings.settle)
            self._keep(leg.view, exposure, self._camera_at(exposure))
        return unreachable

    def _fly(self, legs: list[Leg]) -> None:
        """Each view gets the picture taken nearest to it, as soon as the camera has passed it."""
        carrier, way = self._carrier, np.vstack([leg.way for leg in legs])
        wanted = np.array([self._views.poses[leg.view] for leg in legs])
        best: tuple[int, float, Exposure, Array] | None = None
        began, ended = carrier.now(), math.inf
        carrier.start(way, self._settings.speed, self._views.planner.blends(carrier.joints(), way))
        while (exposure := carrier.next_exposure()).time <= ended:
            if math.isinf(ended) and not carrier.moving():
                ended = carrier.now()
            if exposure.time < began:
                continue
            try:
                gaps = _gaps(pose := self._camera_at(exposure), wanted)
            except Refused:  # the joints were not measured just then
                continue
            view, gap = legs[int(gaps.argmin())].view, float(gaps.min())
            if best and (view != best[0] or gap > FURTHEST):
                self._keep(best[0], *best[2:])
                best = None
            if view not in self._folder.shots and gap <= (best[1] if best else FURTHEST):
                best = view, gap, exposure, pose
        if best:
            self._keep(best[0], *best[2:])

    def _camera_at(self, exposure: Exposure) -> Array:
        return self._carrier.flange_at(exposure.time) @ self._mount

    def _keep(self, view: int, exposure: Exposure, pose: Array) -> None:
        self._folder.add(view, exposure.time, pose, *exposure.read())
        self._say(f"{len(self._folder.shots)} of {self._total}: view {view}")


def _gaps(pose: Array, others: Array) -> Array:
    distances = np.linalg.norm(others[:, :3, 3] - pose[:3, 3], axis=1)
    angles = np.linalg.norm(others[:, :3, :3] - pose[:3, :3], axis=(1, 2)) / math.sqrt(2)
    return np.asarray(np.hypot(distances, LEVER * angles))
