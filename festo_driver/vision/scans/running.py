"""A scan from its start to its files."""

import contextlib
import os
import shlex
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np
import pydantic
from numpy.typing import ArrayLike

from festo_driver.cell.calibration_file import calibrated, load_calibration
from festo_driver.cell.rigid import Array, inverse
from festo_driver.cell.stack import Stack
from festo_driver.client import Robot
from festo_driver.cycle.link import Link, is_claimed
from festo_driver.cycle.messages import WATCHING, Hello
from festo_driver.cycle.running_config import config_of
from festo_driver.errors import GantryError, NotConnected, Refused
from festo_driver.formats import userfiles
from festo_driver.vision.feed import info_topic_of, require_topics
from festo_driver.vision.images import IMAGE_TOPIC
from festo_driver.vision.lens import is_rectified
from festo_driver.vision.scans import folder as folders
from festo_driver.vision.scans.exports import export
from festo_driver.vision.scans.folder import Folder, Plan, Settings, matrix_of, numbers_of
from festo_driver.vision.scans.live import Camera, LiveCarrier
from festo_driver.vision.scans.patterns import Pattern
from festo_driver.vision.scans.taking import Taking, Views, views_of
from festo_driver.vision.scans.tour import Tour
from festo_driver.vision.servo import MEASURE_STAMPS
from festo_kinematics.poses import rotation_vector_of

Say = Callable[[str], None]
_MOST_SHIFT, _MOST_TURN = 0.0005, 0.003


@dataclass(frozen=True, eq=False)
class Scan:
    """By the views' numbers, which count from 1 and name the pictures."""

    folder: Path
    poses: dict[int, Array]  # the camera's measured 4 x 4 pose at each picture
    unreachable: dict[int, str]  # why


def scan(
    robot: Robot,
    views: Pattern | ArrayLike,
    out: str | os.PathLike[str],
    *,
    frame: str = "base_link",
    on_the_fly: bool = False,
    speed: float = 0.3,
    settle: float = 0.3,
    image: str = IMAGE_TOPIC,
    info: str | None = None,
    depth: str | None = None,
    rectified: bool | None = None,
    stamp_offset: float | None = None,
    check: bool = False,
    say: Say = print,
) -> Scan:
    """Take a picture from each view, and write the data set into the new folder `out`.

    `views` is a pattern or (N, 4, 4) poses. They, and the poses written, are in `frame`.
    What is None is found out: `info` beside the image, `depth` on the usual topics ("" for none),
    `rectified` from the topic's name, `stamp_offset` from the calibration.
    With `check`, it only says which views can be reached.
    """
    pattern = views if isinstance(views, Pattern) else Pattern(cast(Array, views))
    path = Path(out)
    try:
        settings = Settings(
            image=image,
            info=info or info_topic_of(image),
            depth=depth or "",
            rectified=is_rectified(image) if rectified is None else rectified,
            on_the_fly=on_the_fly,
            speed=speed,
            settle=settle,
            stamp_offset=stamp_offset,
        )
    except pydantic.ValidationError as error:
        raise Refused(userfiles.explain(error.errors()[0])) from None
    require_topics(*filter(None, (depth, info)), image)
    folders.require_unused(path)
    with _session(robot, say) as session:
        origin = _origin_of(robot, frame := "base_link" if frame == "base" else frame)
        tour = session.tour(Views(session.config, pattern, origin), done=[])
        if not tour.legs:
            raise Refused("none of the views can be reached; check the target and the frame")
        if check:
            return Scan(path, {}, tour.unreachable)
        camera = session.camera(settings)
        if depth is None and (found := camera.find_depth(on_the_fly, say)):
            say(f"the depth comes from {found}")
            settings = userfiles.changed(settings, depth=found)
        plan = Plan(
            version=1,
            settings=settings,
            camera=camera.optics,
            sixteen_bits=camera.sixteen_bits,
            frame=frame,
            origin=numbers_of(origin),
            target=None if pattern.target is None else pattern.target.tolist(),
            views=tuple(map(numbers_of, pattern.poses)),
        )
        with folders.created(path, plan) as folder:
            return session.take(folder, tour, camera)


def resume(robot: Robot, folder: str | os.PathLike[str], *, say: Say = print) -> Scan:
    """Take the views that a scan lacks, and write its files anew."""
    with folders.reopened(Path(folder)) as opened, _session(robot, say) as session:
        plan = opened.plan
        tour = session.tour(views_of(session.config, opened), done=list(opened.shots))
        if not tour.legs:
            return session.finish(opened, tour.unreachable)
        try:
            _require_unmoved(robot, plan)
            camera = session.camera(plan.settings)
            if (camera.optics, camera.sixteen_bits) != (plan.camera, plan.sixteen_bits):
                raise Refused(
                    f"the camera's calibration or format is not that of {folder}; restore it, or "
                    "start a new scan"
                )
        except GantryError:
            export(opened)  # a scan that was killed has no such files yet
            raise
        return session.take(opened, tour, camera)


def _origin_of(robot: Robot, frame: str) -> Array:
    return inverse(robot.pose_at(robot.joints().time, "base_link", relative_to=frame))


def _require_unmoved(robot: Robot, plan: Plan) -> None:
    if plan.frame.endswith(("tool0", "flange", "camera", "wrist")):
        return  # these only lent their place at the start
    change = inverse(matrix_of(plan.origin)) @ _origin_of(robot, plan.frame)
    shift, turn = np.linalg.norm(change[:3, 3]), np.linalg.norm(rotation_vector_of(change))
    if shift > _MOST_SHIFT or turn > _MOST_TURN:
        raise Refused(
            f"frame {plan.frame!r} has moved by {shift * 1e3:.1f} mm and {np.degrees(turn):.1f} "
            "deg since this scan began; put it back, or start a new scan"
        )


@contextlib.contextmanager
def _session(robot: Robot, say: Say) -> Iterator["_Session"]:
    namespace = robot._connection.node.get_namespace()
    if not is_claimed(name := Stack(namespace=namespace).link_name):
        raise NotConnected("a scan needs the calibration; run it on the computer with the driver")
    with Link(name, Hello("scan", WATCHING)) as link, contextlib.ExitStack() as feeds:
        yield _Session(robot, link, feeds, say)


class _Session:
    def __init__(self, robot: Robot, link: Link, feeds: contextlib.ExitStack, say: Say) -> None:
        self._robot, self._link, self._feeds, self._say = robot, link, feeds, say
        self._began, self.config = time.monotonic(), calibrated(config_of(link))

    def tour(self, views: Views, done: list[int]) -> Tour:
        lacking = sorted(views.poses.keys() - done)
        tour = views.tour(np.array(self._robot.joints().positions), lacking)
        for view, reason in tour.unreachable.items():
            self._say(f"view {view} cannot be reached: {reason}")
        taken = f", and {len(done)} are taken" * bool(done)
        self._say(f"{len(tour.legs)} of {len(views.poses)} views can be reached{taken}")
        return tour

    def camera(self, settings: Settings) -> Camera:
        if not (status := self._robot.status()).ready:
            raise Refused(f"the robot is {status.state} and not ready; run `festo ready`")
        calibration = load_calibration(self.config)
        camera = Camera(self._robot._connection, self._feeds, settings, calibration.camera_stamps)
        if settings.on_the_fly:
            camera.require_steady_stamps()
            if not camera.knows_its_stamps:
                self._say(f"warning: the poses are only as good as the stamps; {MEASURE_STAMPS}")
        if calibration.camera is None:
            self._say(
                "warning: the camera is taken to sit exactly as configured; "
                "`festo vision calibrate` measures where it does"
            )
        if settings.depth:
            camera.use_depth(settings.depth, settings.on_the_fly)
        return camera

    def take(self, folder: Folder, tour: Tour, camera: Camera) -> Scan:
        carrier = LiveCarrier(self._robot, self._link, camera, self._began)
        try:
            with self._feeds, contextlib.closing(carrier):
                unreachable = Taking(carrier, self.config, folder, self._say).run(tour)
        except BaseException:
            self._say(
                f"{len(folder.shots)} pictures are kept; "
                f"go on with `festo scan resume {shlex.quote(str(folder.path))}`"
            )
            with contextlib.suppress(GantryError):  # the first trouble is the one to tell
                export(folder)
            raise
        return self.finish(folder, unreachable)

    def finish(self, folder: Folder, unreachable: dict[int, str]) -> Scan:
        export(folder)
        self._say(f"{len(folder.shots)} of {len(folder.plan.views)} views are in {folder.path}")
        poses = {view: matrix_of(folder.shots[view].pose) for view in sorted(folder.shots)}
        return Scan(folder.path, poses, unreachable)
