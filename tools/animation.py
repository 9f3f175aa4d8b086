"""Draw docs/images/gantry.gif: the gantry carries its camera round an object.

The real planner and cycle move the simulated drives in virtual time. Each frame shows the URDF at
the simulator's true joint positions.
"""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self
from xml.etree import ElementTree

import numpy as np
import pinocchio
from matplotlib.font_manager import findfont
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from festo_driver.cell.model import gantry_of, mounts_of, urdf_of
from festo_driver.cell.rigid import inverse, moved
from festo_driver.config import JOINT_NAMES, RobotConfig, load_config
from festo_driver.programs.command import command_of
from festo_driver.virtual.robot import VirtualRobot
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.inputs import Array
from festo_kinematics.planning import Spline
from festo_sim import Simulator, load_settings

FRAME_TIME = 0.07  # a GIF counts in hundredths of a second
TABLE_TOP, TARGET, DISTANCE = 0.42, np.array([0.0, 0.0, 0.49]), 0.4
PAPER, INK, AMBER, GRAPHITE = (246, 248, 250), (60, 68, 78), (255, 166, 26), (51, 56, 64)
RULE, RED = (208, 215, 222), (226, 80, 65)
SQUARE = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
LIGHT = np.array([0.25, -0.5, 0.83])
FIELD = 0.12 * np.array([(x, y, 1) for x, y in SQUARE * (0.48, 0.35)])  # what the camera sees
OVERSAMPLING = 3
NEAREST = 0.02


class Solid(NamedTuple):
    """Convex. Each face's corners run anticlockwise, seen from outside."""

    faces: list[Array]
    colour: Sequence[float]

    def at(self, pose: Array) -> "Solid":
        return Solid([moved(pose, face) for face in self.faces], self.colour)


def prism(outline: Array, height: float, colour: Sequence[float]) -> Solid:
    low, high = (np.insert(outline, 2, z, axis=1) for z in (-height / 2, height / 2))
    sides = [np.array([low[i - 1], low[i], high[i], high[i - 1]]) for i in range(len(outline))]
    return Solid([low[::-1], high, *sides], colour)


def box(size: Sequence[float], colour: Sequence[float]) -> Solid:
    return prism(SQUARE * size[:2] / 2, size[2], colour)


def drum(radius: float, length: float, colour: Sequence[float], sides: int = 16) -> Solid:
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    return prism(radius * np.column_stack((np.cos(angles), np.sin(angles))), length, colour)


def rod(start: Array, end: Array, radius: float, colour: Sequence[float]) -> Solid:
    length = float(np.linalg.norm(end - start))
    return drum(radius, length, colour, sides=4).at(looking((start + end) / 2, end))


def place(x: float, y: float, z: float, yaw: float = 0.0) -> Array:
    return pose_from_xyz_rpy((x, y, z), (0, 0, yaw))


def looking(eye: ArrayLike, target: ArrayLike) -> Array:
    """The pose of an upright camera: z ahead, x to the right, y down."""
    ahead = np.subtract(target, eye)
    right = np.cross(ahead, (0, 0, 1))
    axes = np.column_stack((right, np.cross(ahead, right), ahead))
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = axes / np.linalg.norm(axes, axis=0), eye
    return pose


class View:
    """A pinhole camera with a depth buffer. `zoom` is its focal length in picture widths."""

    def __init__(self, pose: Array, size: tuple[int, int], zoom: float) -> None:
        self._pose, self._size, self._zoom = pose, size, zoom
        width, height = (OVERSAMPLING * side for side in size)
        self._pixels = np.full((height, width, 3), PAPER, np.uint8)
        self._nearness = np.zeros((height, width), np.float32)

    def showing(self, solids: Iterable[Solid]) -> Self:
        """A copy, so that what stands still is drawn only once."""
        view = type(self)(self._pose, self._size, self._zoom)
        view._pixels[:], view._nearness[:] = self._pixels, self._nearness
        to_camera = inverse(self._pose)
        for solid in solids:
            for face in solid.at(to_camera).faces:
                view._draw(face, solid.colour)
        return view

    def picture(self) -> Image.Image:
        return Image.fromarray(self._pixels).reduce(OVERSAMPLING)

    def _draw(self, face: Array, colour: Sequence[float]) -> None:
        normal = np.cross(face[1] - face[0], face[2] - face[1])
        if normal @ face[0] >= 0 or face[:, 2].min() < NEAREST:
            return
        size = np.array(self._nearness.shape[::-1])
        focal = self._zoom * size[0]
        corners = focal * face[:, :2] / face[:, 2:] + size / 2
        low, high = np.array([corners.min(0), corners.max(0) + 1], int).clip(0, size)
        if (low == high).any():
            return
        mask = Image.new("1", tuple(high - low))
        ImageDraw.Draw(mask).polygon((corners - low).ravel().tolist(), fill=1)
        rows, columns = np.nonzero(np.asarray(mask))
        rows, columns = rows + low[1], columns + low[0]
        # One over the depth is linear in the picture.
        a, b, c = normal / (normal @ face[0])
        nearness = (a * (columns - size[0] / 2) + b * (rows - size[1] / 2)) / focal + c
        nearness = nearness.clip(1 / face[:, 2].max(), 1 / face[:, 2].min())
        shown = nearness > self._nearness[rows, columns]
        lit = LIGHT @ self._pose[:3, :3] @ normal / np.linalg.norm(normal)
        self._nearness[rows[shown], columns[shown]] = nearness[shown]
        self._pixels[rows[shown], columns[shown]] = np.multiply(colour, 0.78 + 0.22 * lit)


class Machine:
    """The URDF's shapes, and a camera on its camera frame."""

    def __init__(self, config: RobotConfig) -> None:
        urdf = urdf_of(config)
        self._model = pinocchio.buildModelFromXML(urdf)
        self._data = self._model.createData()
        self._links = dict(_shapes(ElementTree.fromstring(urdf)))
        self._links["camera"] = [
            box((0.05, 0.05, 0.03), GRAPHITE).at(place(0, 0, -0.015)),
            drum(0.015, 0.02, INK).at(place(0, 0, 0.005)),
            *(rod(np.zeros(3), corner, 0.001, RED) for corner in FIELD),
            *(rod(FIELD[i - 1], FIELD[i], 0.001, RED) for i in range(4)),
        ]
        self.frame = self._placed("gantry_frame", np.zeros(len(JOINT_NAMES)))
        del self._links["gantry_frame"]

    def pose(self, link: str, joints: Array) -> Array:
        pinocchio.framesForwardKinematics(self._model, self._data, joints)
        return np.array(self._data.oMf[self._model.getFrameId(link)].homogeneous)

    def moving_parts(self, joints: Array) -> list[Solid]:
        return [solid for link in self._links for solid in self._placed(link, joints)]

    def _placed(self, link: str, joints: Array) -> list[Solid]:
        pose = self.pose(link, joints)
        return [solid.at(pose) for solid in self._links[link]]


def _shapes(urdf: ElementTree.Element) -> Iterator[tuple[str, list[Solid]]]:
    def numbers(parent: ElementTree.Element, path: str, name: str) -> Array:
        return np.array(parent.findall(path)[0].attrib[name].split(), float)

    def solid(visual: ElementTree.Element) -> Solid:
        material = visual.findall("material")[0].attrib["name"]
        colour = 255 * numbers(urdf, f"material[@name='{material}']/color", "rgba")[:3]
        if visual.findall("geometry/box"):
            shape = box(numbers(visual, "geometry/box", "size"), colour)
        else:
            sizes = (numbers(visual, "geometry/cylinder", name)[0] for name in ("radius", "length"))
            shape = drum(*sizes, colour)
        return shape.at(pose_from_xyz_rpy(*(numbers(visual, "origin", n) for n in ("xyz", "rpy"))))

    for link in urdf.findall("link"):
        yield link.attrib["name"], [solid(visual) for visual in link.findall("visual")]


def still_life() -> list[Solid]:
    """Building blocks on a round table."""
    top = TABLE_TOP
    return [
        drum(0.17, 0.02, GRAPHITE, 32).at(place(0, 0, 0.01)),
        drum(0.03, top - 0.02, (133, 143, 158)).at(place(0, 0, top / 2 - 0.01)),
        drum(0.2, 0.02, (232, 222, 204), 48).at(place(0, 0, top - 0.01)),
        box((0.05, 0.05, 0.08), RED).at(place(0, -0.055, top + 0.04)),
        drum(0.026, 0.08, (62, 170, 110), 24).at(place(0, 0.055, top + 0.04)),
        box((0.055, 0.18, 0.025), (255, 205, 70)).at(place(0, 0, top + 0.0925)),
        box((0.045, 0.045, 0.045), (130, 100, 210)).at(place(0, 0.01, top + 0.1275, 0.6)),
        box((0.04, 0.04, 0.04), (0, 145, 219)).at(place(0.1, -0.03, top + 0.02, 0.4)),
    ]


def orbit() -> Array:
    """A closed tour of camera poses: round one way low down, and back higher up."""
    phase = np.linspace(0, 2 * np.pi, 97)
    azimuth = np.radians(180 - 125 * np.cos(phase))
    elevation = np.radians(40 - 17 * np.sin(phase))
    level = np.cos(elevation)
    out = np.column_stack((level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)))
    return np.array([looking(eye, TARGET) for eye in TARGET + DISTANCE * out])


def true_joints(config: RobotConfig) -> Array:
    """The simulator's rows of time and six positions, while the driver follows the orbit."""
    views, camera, gantry = orbit(), mounts_of(config)["camera"], gantry_of(config)
    start = gantry.inverse(views[0] @ inverse(camera), np.array([0.6, 0.6, 0.3, 2, 1, 0]))[0]
    homed = {
        name: {"start_position": position, "start_referenced": True}
        for name, position in zip(JOINT_NAMES, start.tolist(), strict=True)
    }
    robot = VirtualRobot(config, Simulator(load_settings(overrides={"joints": homed})))
    plan = robot.planner.plan(start, [Spline(views[1:])], tool=camera)
    robot.simulator.start_trace()
    robot.do(command_of(plan, config))
    return np.array(robot.simulator.take_trace())


def frames(config: RobotConfig, step: float) -> Iterator[Image.Image]:
    machine, trace, things = Machine(config), true_joints(config), still_life()
    moments = np.searchsorted(trace[:, 0], np.arange(trace[0, 0], trace[-1, 0], step))
    way = [machine.pose("camera", row[1:])[:3, 3] for row in trace[::60]]
    trail = [rod(way[i - 1], way[i], 0.003, AMBER) for i in range(len(way))]
    whole = View(looking((5.4, -2.2, 1.95), (0, 0, 0.94)), (480, 440), 1.94)
    whole = whole.showing([*machine.frame, *things, *trail])
    near = View(looking((2.0, -1.1, 1.35), (0, 0, 0.7)), (300, 220), 2.0).showing(things + trail)
    font = ImageFont.truetype(findfont("DejaVu Sans"), 12)
    for joints in trace[moments, 1:]:
        parts = machine.moving_parts(joints)
        seen = View(machine.pose("camera", joints), (300, 220), 1.05).showing(things)
        frame = Image.new("RGB", (780, 440))
        pen = ImageDraw.Draw(frame)
        for view, (x, y), caption in (
            (whole.showing(parts), (0, 0), "Simulated, at true speed"),
            (near.showing(parts), (480, 0), "The wrist"),
            (seen, (480, 220), "From the camera"),
        ):
            frame.paste(picture := view.picture(), (x, y))
            pen.rectangle(
                (x, y, min(x + picture.width, 779), min(y + picture.height, 439)), None, RULE
            )
            pen.text((x + 10, y + 8), caption, INK, font)
        yield frame


def save(pictures: list[Image.Image], path: Path, step: float) -> None:
    """With one palette and no dithering, a frame holds only the pixels that changed."""
    samples = np.vstack(pictures[:: max(len(pictures) // 8, 1)])
    palette = Image.fromarray(samples).quantize(80, Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    first.save(path, save_all=True, append_images=rest, duration=1000 * step, loop=0, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[1] / "docs" / "images" / "gantry.gif"
    parser.add_argument("--out", type=Path, default=default, metavar="FILE")
    parser.add_argument("--step", type=float, default=FRAME_TIME, help="seconds between frames")
    options = parser.parse_args()
    pictures = list(frames(load_config().on_simulator("virtual"), options.step))
    save(pictures, options.out, options.step)
    print(f"{options.out}: {len(pictures)} frames, {options.out.stat().st_size / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
