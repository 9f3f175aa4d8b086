"""A scan on disk. A picture counts once its line is in taken.jsonl, so a crash loses none."""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import cv2
import numpy as np
import pydantic
from pydantic import AfterValidator, Field

from festo_driver.cell.calibration_file import MOST_STAMP_OFFSET
from festo_driver.cell.rigid import Array, inverse
from festo_driver.errors import GantryError, Refused
from festo_driver.formats import userfiles
from festo_driver.formats.unwritable import writing
from festo_driver.formats.userfiles import Section
from festo_driver.vision.images import Pixels
from festo_driver.vision.scans.optics import Optics, Row
from festo_driver.vision.scans.patterns import MOST_VIEWS
from festo_kinematics import pose_from_quaternion, quaternion_of

PLAN, JOURNAL = "scan.json", "taken.jsonl"
VERSION = 1
_DEPTH_UNIT = 1e-3  # nerfstudio's default

Model = TypeVar("Model", bound=Section)


def matrix_of(numbers: tuple[float, ...]) -> Array:
    return pose_from_quaternion(numbers[:3], numbers[3:])


def numbers_of(pose: Array) -> tuple[float, ...]:
    """x, y, z, qx, qy, qz, qw."""
    return tuple(round(float(value), 12) + 0.0 for value in (*pose[:3, 3], *quaternion_of(pose)))


def _is_a_pose(numbers: tuple[float, ...]) -> tuple[float, ...]:
    matrix_of(numbers)
    return numbers


StoredPose = Annotated[tuple[float, ...], AfterValidator(_is_a_pose)]


class Settings(Section):
    """The arguments of `scan` that a resumed scan takes again."""

    image: str
    info: str
    depth: str  # empty for none
    rectified: bool
    on_the_fly: bool
    speed: float = Field(ge=0.001, le=1)
    settle: float = Field(ge=0, le=60)
    stamp_offset: float | None = Field(ge=-MOST_STAMP_OFFSET, le=MOST_STAMP_OFFSET)


class Plan(Section):
    """The views and the target are in `frame`, which was at `origin` in base_link."""

    version: Literal[1]
    settings: Settings
    camera: Optics
    sixteen_bits: bool
    frame: str
    origin: StoredPose
    target: Row | None
    views: tuple[StoredPose, ...] = Field(min_length=1, max_length=MOST_VIEWS)

    @property
    def keeps_originals(self) -> bool:
        """Whether the other tools need the pictures converted."""
        return self.sixteen_bits or self.camera != self.camera.exportable


class Shot(Section):
    view: int = Field(ge=1, le=MOST_VIEWS)
    time: float  # of the exposure
    pose: StoredPose  # of the picture's optical frame, in the plan's frame

    @property
    def name(self) -> str:
        return f"{self.view:04d}.png"


class Folder:
    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self.plan = path, plan
        self.shots: dict[int, Shot] = {}
        self._without_picture: dict[int, Shot] = {}  # it may only have been moved aside
        self.originals = path / ("originals" if plan.keeps_originals else "images")

    def add(
        self, view: int, time: float, pose: Array, picture: Pixels, depth: Pixels | None
    ) -> None:
        """`pose` is the camera's, in base_link, and `depth` in metres."""
        turn = np.eye(4)
        turn[:3, :3] = np.transpose(self.plan.camera.turn)
        in_frame = inverse(matrix_of(self.plan.origin)) @ pose @ turn
        shot = Shot(view=view, time=time, pose=numbers_of(in_frame))
        if self._without_picture.pop(view, None):
            self._rewrite_journal()  # or a crash could leave the old pose with the new picture
        write_picture(self.originals / shot.name, picture)
        if depth is not None:
            counts = np.rint(depth / _DEPTH_UNIT)
            counts[counts >= 2**16] = 0
            write_picture(self.path / "depth" / shot.name, counts.astype(np.uint16))
        _write(self.path / JOURNAL, f"{shot.model_dump_json()}\n".encode(), "ab")
        self.shots[view] = shot

    def read_journal(self) -> None:
        """A last line that was cut off is dropped. A view without its picture is missing."""
        journal = self.path / JOURNAL
        text = userfiles.read_text(journal) if journal.exists() else ""
        *lines, last = text.split("\n")
        with contextlib.suppress(ValueError):
            lines.append(json.dumps(json.loads(last)))
        needed = [self.originals, *[self.path / "depth"] * bool(self.plan.settings.depth)]
        for number, line in enumerate(lines, 1):
            if line.strip():
                shot = _parsed(line, Shot, f"{journal}, line {number}")
                whole = all((folder / shot.name).is_file() for folder in needed)
                (self.shots if whole else self._without_picture)[shot.view] = shot
        self._rewrite_journal()

    def _rewrite_journal(self) -> None:
        shots = (*self.shots.values(), *self._without_picture.values())
        lines = (f"{shot.model_dump_json()}\n" for shot in shots)
        userfiles.write_atomically(self.path / JOURNAL, lines)


def require_unused(path: Path) -> None:
    with writing(path):
        if (path / PLAN).is_file():
            raise Refused(
                f"{path} holds a scan; name a new folder, or go on with `festo scan resume {path}`"
            )
        if path.exists() and not (path.is_dir() and not any(path.iterdir())):
            raise Refused(f"{path} exists already; name a new folder")


@contextlib.contextmanager
def created(path: Path, plan: Plan) -> Iterator[Folder]:
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        require_unused(path)
        userfiles.write_atomically(path / PLAN, plan.model_dump_json() + "\n")
        yield Folder(path, plan)


@contextlib.contextmanager
def reopened(path: Path) -> Iterator[Folder]:
    if not os.path.isfile(path / PLAN):  # noqa: PTH113, never raises
        raise Refused(f"{path} holds no scan: it has no {PLAN}")
    with _locked(path):
        folder = Folder(path, _parsed(userfiles.read_text(path / PLAN), Plan, str(path / PLAN)))
        folder.read_journal()
        yield folder


def _parsed(text: str, model: type[Model], source: str) -> Model:
    try:
        content = json.loads(text)
        version = content.get("version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise ValueError(f"version {version} is newer than this festo_gantry reads; upgrade it")
        return model.model_validate(content)
    except pydantic.ValidationError as error:
        raise GantryError(f"{source}: {userfiles.explain(error.errors()[0])}") from None
    except (ValueError, RecursionError) as error:
        raise GantryError(f"{source}: {error}") from None


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    with writing(path):
        descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(f"another scan is writing to {path}") from None
        except OSError:  # some network drives have no locks
            pass
        yield
    finally:
        os.close(descriptor)


def _write(path: Path, data: bytes, mode: str) -> None:
    with writing(path):
        path.parent.mkdir(exist_ok=True)
        with path.open(mode) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())


def write_picture(path: Path, pixels: Pixels) -> None:
    _write(path, cv2.imencode(".png", pixels)[1].tobytes(), "wb")


def read_picture(path: Path, flags: int = cv2.IMREAD_UNCHANGED) -> Pixels:
    with contextlib.suppress(OSError, cv2.error):
        if (pixels := cv2.imdecode(np.fromfile(path, np.uint8), flags)) is not None:
            return pixels
    raise GantryError(f"{path} cannot be read; delete it, and `festo scan resume` takes it again")
