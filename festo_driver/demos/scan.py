"""`festo demo scan`: calibrate the camera, scan a block, and judge the poses by the truth."""

import contextlib
import math
from pathlib import Path

import numpy as np

from festo_driver.cell.calibration_file import update_calibration
from festo_driver.cell.rigid import as_setting, inverse, moved
from festo_driver.client import Robot
from festo_driver.cycle.running_config import config_in_use
from festo_driver.demos.vision import START_TIME, beside, camera_stack
from festo_driver.errors import NotSeen
from festo_driver.vision import scans
from festo_driver.vision.eye import Eye
from festo_driver.vision.instrument import find_mount
from festo_driver.vision.marker import Lens, Marker, find
from festo_driver.vision.scans.folder import read_picture, require_unused
from festo_sim import load_settings
from festo_sim.camera import Camera

# The block stands beside the marker. The camera stamps on arrival, as many do.
CAMERA = {
    "block_size": [0.08, 0.06, 0.05],
    "block_xyz": [0.08, 0.09, 0.465],
    "stamp_offset": 0.05,
}
MARKER = Marker(size=0.1)
TARGET, RADIUS, LOWEST = (0.01, 0.09, 0.44), 0.28, math.radians(30)


def say(text: str) -> None:
    print(text, flush=True)


def run_alone(config: Path | None, out: Path, views: int, on_the_fly: bool) -> None:
    require_unused(out)
    pattern = scans.dome(TARGET, RADIUS, views, LOWEST)
    say("Starting the stack and a simulated camera")
    with (
        camera_stack(config, CAMERA) as stack,
        beside(stack.namespace, "sim", "camera", f"--sim-config={stack.sim_config}"),
        Robot(stack.namespace, START_TIME) as robot,
    ):
        robot.ready()
        _calibrate(robot, stack.namespace)
        result = scans.scan(robot, pattern, out, on_the_fly=on_the_fly, speed=0.6, say=say)
    say(judged(result))
    say(f"The contact sheet is {out / 'sheet.png'}")


def _calibrate(robot: Robot, namespace: str) -> None:
    say("Calibrating the camera")
    config = config_in_use(None, True, namespace)
    with Eye(namespace, START_TIME) as eye:
        stamps = eye.measure_stamps(robot, MARKER)
        say(stamps.report())
        mount = find_mount(robot, eye, config, MARKER, math.radians(20), 1.0, lambda _: None)
    say(mount.report())
    update_calibration(config, camera=as_setting(mount.camera), camera_stamps=stamps.setting)


def judged(result: scans.Scan) -> str:
    camera = Camera(load_settings().camera)
    lens, misses = Lens(camera.matrix, camera.distortion), []
    for view, pose in result.poses.items():
        with contextlib.suppress(NotSeen):  # the block hides it from some sides
            seen = find(read_picture(result.folder / "images" / f"{view:04d}.png"), lens, MARKER)
            true = moved(inverse(pose) @ camera.marker_pose, MARKER.corners)
            gaps = lens.pixels(seen.rays) - lens.pixels(true[:, :2] / true[:, 2:])
            misses.append(np.linalg.norm(gaps, axis=1).max())
    if not misses:
        return "No picture shows the whole marker, by which the poses are judged"
    return (
        f"In the {len(misses)} pictures that show it, the marker is within {max(misses):.2f} "
        "pixels of where the poses put the true one"
    )
