"""`festo calibrate`: choosing poses, and measuring at them."""

import contextlib
import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.daily.state import connect
from festo_driver.cli.setup.calibrate import shared as access
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

app = typer.Typer()
_MOST_FORCE = 500.0
_MOST_LOADED_POSES = 100


class Source(StrEnum):
    PROMPT = "prompt"
    DWELL = "dwell"
    CAMERA = "camera"
    SIMULATOR = "simulator"


@app.command()
def propose(
    file: Annotated[Path, typer.Argument(help="A new CSV file.")],
    count: Annotated[int | None, typer.Option(help="60 poses, or 24 with --force.")] = None,
    max_tilt: Annotated[str | None, typer.Option(help="90deg, or 40deg with --marker.")] = None,
    marker: Annotated[
        access.Point, typer.Option(metavar="X Y Z", help="Face the camera here, in base_link.")
    ] = None,
    force: Annotated[
        float | None, typer.Option(help="Add load steps of up to this many newtons.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Another number gives other poses.")] = 0,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Write well spread poses that are clear of the keep-out boxes. Nothing moves."""
    from festo_driver.calibration import files, survey
    from festo_driver.cell import model
    from festo_kinematics import pose_from_xyz_rpy
    from festo_kinematics.calibration import proposal

    access.require_new(file)
    count = (24 if force else 60) if count is None else count
    if force is not None and not (1 <= force <= _MOST_FORCE and count <= _MOST_LOADED_POSES):
        raise GantryError(
            f"load steps take a --force of 1 to {_MOST_FORCE:g} N, "
            f"at up to {_MOST_LOADED_POSES} poses"
        )
    tilt = quantities.parse(max_tilt or ("40deg" if marker else "90deg"), linear=False)
    if tilt > math.pi:
        raise GantryError(f"--max-tilt {max_tilt} is in radians; write degrees as 60deg")
    robot, look = access.config_in_use(config, sim, namespace), None
    if marker:
        camera = model.camera_of(robot)
        look = pose_from_xyz_rpy(camera.xyz, camera.rpy), access.point_of(marker, most=5)
    gantry = model.gantry_of(robot)
    with access.blaming(file):
        joints = proposal.propose(gantry, model.keep_out_of(robot, gantry), count, tilt, look, seed)
    readings = files.readings_of(robot, joints)
    files.write_poses(file, *(survey.load_steps(readings, force) if force else (readings, None)))
    print(f"Wrote {count} poses to {file}.")


@app.command()
def measure(
    poses: Annotated[Path, typer.Argument(help="From `propose`, or your own.")],
    output: Annotated[Path, typer.Argument(help="A new CSV file.")],
    instrument: Annotated[
        Source, typer.Option(help="Wait for Enter, only dwell, or read one of ours.")
    ] = Source.PROMPT,
    settle: Annotated[float, typer.Option(help="Seconds to stand still at each pose.")] = 2.0,
    speed: options.Speed = 0.3,
    marker_size: Annotated[str, typer.Option(help="The side of its black square.")] = "100mm",
    marker_id: int = 0,
    dictionary: str = "4X4_50",
    units: access.Units = None,
    namespace: options.Namespace = "",
) -> None:
    """Drive through the poses, and write down where the robot stood. This moves the robot."""
    from festo_driver.calibration import files, survey
    from festo_driver.cell import calibration_file as storage
    from festo_driver.client import mover as surveying

    access.require_new(output)
    if not 0 <= settle <= 600:
        raise GantryError(f"--settle must be 0 to 600 seconds, not {settle:g}")
    config = access.running_config(namespace)
    plan = readings, forces = files.read_poses(config, poses, units or ())
    if forces is not None and instrument not in (Source.PROMPT, Source.SIMULATOR):
        raise GantryError("load steps need --instrument prompt, which waits for each load")
    stiffness = storage.load_calibration(config).stiffness
    if stiffness and not stiffness.listen_only:
        raise GantryError("sag is being compensated; run `festo calibrate set --listen-only` first")
    openers: dict[Source, Callable[[], AbstractContextManager[survey.Instrument]]] = {
        Source.PROMPT: surveying.person,
        Source.DWELL: lambda: contextlib.nullcontext(survey.Instrument(lambda: None)),
        Source.CAMERA: lambda: surveying.camera(namespace, marker_size, marker_id, dictionary),
        Source.SIMULATOR: lambda: surveying.simulated(namespace),
    }
    with openers[instrument]() as reader, connect(namespace) as robot:
        mover = surveying.ClientMover(robot, speed)
        mover.check(files.joints_of(config, readings), poses)
        rows = survey.survey(config, mover, reader, plan, output, settle, surveying.say)
    if not rows:
        raise GantryError("nothing could be measured")
    print(f"Wrote {rows} rows to {output}.")


@app.command()
def note(
    file: Annotated[Path, typer.Argument(help="A CSV file to make or to add to.")],
    namespace: options.Namespace = "",
) -> None:
    """Add the present joint values to a file, as at a touch of the tool."""
    import numpy as np

    from festo_driver.calibration import files

    config = access.running_config(namespace)
    with connect(namespace) as robot:
        status, joints = robot.status(), np.array(robot.joints().positions)
    if not all(axis.homed for axis in status.axes):
        raise GantryError("the robot is not homed; run `festo ready` first")
    if status.active_source != "hold":
        raise GantryError(f"the robot is moving ({status.active_source}); let it stop first")
    rows = files.append_reading(config, file, files.readings_of(config, joints))
    print(f"Noted row {rows} of {file}.")
