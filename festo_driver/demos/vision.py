"""`festo demo vision`: teach a view, leave it, and servo back, judged by the simulator's truth."""

import contextlib
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import yaml

from festo_driver.cell.rigid import Array, inverse, turn_of
from festo_driver.cell.stack import Stack
from festo_driver.client import Robot
from festo_driver.config import load_config
from festo_driver.demos.stack import private_stack
from festo_driver.errors import GantryError
from festo_driver.formats import figures
from festo_driver.virtual.remote import remote
from festo_driver.vision.eye import Eye
from festo_driver.vision.marker import Marker
from festo_driver.vision.servo import Request
from festo_kinematics import JOINT_NAMES
from festo_sim import load_settings
from festo_sim.geometry import placed_rpy
from festo_sim.remote import Remote

VIEW = (0.5, 0.5, 0.3, 0.0, 0.0, 0.0)  # straight down on the simulator's marker
AWAY = (0.4, 0.47, 0.24, 0.5, 0.26, -0.27)
METHODS = ("position", "image")
# A demo shares its machine with the simulator and the renderer, and with who knows what else.
_LOST_AFTER, START_TIME = 1.0, 60.0


def write_simulator_settings(path: Path, camera: Mapping[str, object] | None = None) -> Path:
    """Homing is not what this demo is about."""
    joints = {name: {"start_position": q} for name, q in zip(JOINT_NAMES, VIEW, strict=True)}
    content = {"version": 1, "drives": {"start_referenced": True}, "joints": joints}
    path.write_text(yaml.safe_dump({**content, "camera": dict(camera or {})}))
    return path


@contextlib.contextmanager
def camera_stack(
    config: Path | None, camera: Mapping[str, object] | None = None
) -> Iterator[Stack]:
    """What is taught or calibrated on it leaves with it, even if `config` names a data folder."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("FESTO_CONFIG", None)
        content = load_config(config).model_dump(mode="json") | {"data_dir": folder}
        (config := Path(folder, "robot.yaml")).write_text(yaml.safe_dump(content))
        os.environ["FESTO_CONFIG"] = str(config)  # for the commands that run beside it
        sim_config = write_simulator_settings(Path(folder, "sim.yaml"), camera)
        with private_stack(config, sim_config) as stack:
            yield stack


def run_alone(config: Path | None, plot: Path) -> None:
    with camera_stack(config) as stack:
        run(stack, plot)


def run(stack: Stack, plot: Path) -> None:
    camera, namespace = load_settings().camera, stack.namespace
    mount = placed_rpy(camera.xyz, camera.rpy)
    with (
        beside(namespace, "sim", "camera"),
        beside(namespace, "vision", "serve") as node,
        Robot(namespace, START_TIME) as robot,
        Eye(namespace, START_TIME) as eye,
        remote(namespace) as simulator,
    ):
        robot.ready()
        marker = Marker(size=camera.marker_size, id=camera.marker_id)
        eye.look(marker, frames=1)
        if not any(line.startswith("Serving") for line in node.stdout or ()):
            raise GantryError("the vision node did not start")
        print(eye.teach("default", marker), flush=True)
        view, runs = simulator.flange_pose() @ mount, {}
        for method in METHODS:
            robot.profile_move(dict(zip(JOINT_NAMES, AWAY, strict=True)))
            runs[method] = rows = _servo(eye, simulator, method, view, mount)
            print(
                f"{method}-based: from {rows[0, 1]:.1f} mm and {rows[0, 2]:.1f} deg "
                f"to {rows[-1, 1]:.3f} mm and {rows[-1, 2]:.3f} deg in {rows[-1, 0]:.1f} s, "
                "by the true pose",
                flush=True,
            )
    _draw(runs, plot)
    print(f"The plot is in {plot}")


@contextlib.contextmanager
def beside(namespace: str, *command: str) -> Iterator["subprocess.Popen[str]"]:
    argv = [sys.executable, "-P", "-m", "festo_driver.cli", *command, f"--namespace={namespace}"]
    with subprocess.Popen(argv, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def _servo(eye: Eye, simulator: Remote, method: str, view: Array, mount: Array) -> Array:
    """Rows of seconds, millimetres and degrees."""
    rows, started = [], time.monotonic()

    def note(*_: float) -> None:
        offset = inverse(view) @ simulator.flange_pose() @ mount
        distance, angle = math.hypot(*offset[:3, 3]), math.hypot(*turn_of(offset))
        rows.append((time.monotonic() - started, distance * 1e3, math.degrees(angle)))

    note()
    eye.servo(method=method, on_error=note, lost_after=_LOST_AFTER)
    note()
    return np.array(rows)


def _draw(runs: dict[str, Array], path: Path) -> None:
    figure = figures.new_figure(7, 5)
    panels = figure.subplots(2, sharex=True)
    tolerances = Request.tolerance * 1e3, math.degrees(Request.angle_tolerance)
    for column, (panel, label) in enumerate(
        zip(panels, ("distance (mm)", "angle (deg)"), strict=True)
    ):
        for method, rows in runs.items():
            panel.semilogy(rows[:, 0], rows[:, column + 1], label=f"{method}-based")
        panel.axhline(tolerances[column], color="grey", linestyle="--", label="tolerance")
        panel.set_ylabel(label)
        panel.grid(alpha=0.3)
    panels[0].set_title("The simulated camera's true offset from the taught view")
    panels[0].legend()
    panels[1].set_xlabel("time since the goal was sent (s)")
    figures.save(figure, path)
