"""`festo calibrate`: choosing poses, and measuring at them."""

import contextlib
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.setup.calibrate import shared
from festo_driver.cli.terminal import connect, say
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.calibration.survey import Instrument
    from festo_kinematics.inputs import Array

app = typer.Typer()


class Source(StrEnum):
    PROMPT = "prompt"
    DWELL = "dwell"
    CAMERA = "camera"
    SIMULATOR = "simulator"


@app.command()
def propose(
    file: Annotated[Path, typer.Argument(help="A new CSV file.")],
    count: Annotated[int | None, typer.Option(help="60 poses, or 24 with --force.")] = None,
    max_tilt: Annotated[
        float | None,
        options.quantity(quantities.ANGLE.up_to(math.pi), help="90deg, or 40deg with --marker."),
    ] = None,
    marker: Annotated[
        options.Point, typer.Option(metavar="X Y Z", help="Face the camera here, in base_link.")
    ] = None,
    force: Annotated[
        float | None,
        options.quantity(quantities.FORCE, help="Add load steps of up to this, as in 100N."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Another number gives other poses.")] = 0,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Write well spread poses that are clear of the keep-out boxes. Nothing moves."""
    from festo_driver.calibration import survey
    from festo_driver.formats.userfiles import require_new

    require_new(file)
    count = (24 if force else 60) if count is None else count
    tilt = math.radians(40 if marker else 90) if max_tilt is None else max_tilt
    robot = shared.config_in_use(config, sim, namespace)
    target = options.point_of(marker, most=5) if marker else None
    survey.write_proposal(robot, file, count, tilt, target, force, seed)
    print(f"Wrote {count} poses to {file}.")


@app.command()
def measure(
    poses: Annotated[Path, typer.Argument(help="From `propose`, or your own.")],
    output: Annotated[Path, typer.Argument(help="A new CSV file.")],
    instrument: Annotated[
        Source, typer.Option(help="Wait for Enter, only dwell, or read one of ours.")
    ] = Source.PROMPT,
    settle: Annotated[
        float,
        options.quantity(
            quantities.TIME, least=0, most=600, help="How long to stand at each pose."
        ),
    ] = 2.0,
    speed: options.Speed = 0.3,
    marker_size: Annotated[str, typer.Option(help="The side of its black square.")] = "100mm",
    marker_id: int = 0,
    dictionary: str = "4X4_50",
    units: shared.Units = None,
    namespace: options.Namespace = "",
) -> None:
    """Drive through the poses, and write down where the robot stood. This moves the robot.

    It plans the whole tour first, and the file is whole after every row. At the prompt, s skips a
    pose. `dwell` is for an instrument that triggers on standstill. `camera` and `simulator` write
    their measurements into the same file; an error in the marker's size becomes one of scale.
    """
    from festo_driver.calibration import files, survey
    from festo_driver.client.mover import ClientMover
    from festo_driver.cycle.running_config import running_config
    from festo_driver.formats.userfiles import require_new
    from festo_driver.virtual.remote import simulated

    require_new(output)
    config = running_config(namespace)
    plan = readings, forces = files.read_poses(config, poses, units or ())
    if forces is not None and instrument not in (Source.PROMPT, Source.SIMULATOR):
        raise GantryError("load steps need --instrument prompt, which waits for each load")
    survey.require_uncompensated(config)
    openers: dict[Source, Callable[[], AbstractContextManager[survey.Instrument]]] = {
        Source.PROMPT: person,
        Source.DWELL: lambda: contextlib.nullcontext(survey.Instrument(lambda: None)),
        Source.CAMERA: lambda: camera(namespace, marker_size, marker_id, dictionary),
        Source.SIMULATOR: lambda: simulated(namespace),
    }
    with openers[instrument]() as reader, connect(namespace) as robot, robot._as_one_task():
        mover = ClientMover(robot, speed)
        mover.check(files.joints_of(config, readings), poses)
        rows = survey.survey(config, mover, reader, plan, output, settle, say)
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
    from festo_driver.cycle.running_config import running_config

    config = running_config(namespace)
    with connect(namespace) as robot:
        status, joints = robot.status(), np.array(robot.joints().positions)
    if not all(axis.homed for axis in status.axes):
        raise GantryError("the robot is not homed; run `festo ready` first")
    if status.active_source != "hold":
        raise GantryError(f"the robot is moving ({status.active_source}); let it stop first")
    rows = files.append_reading(config, file, files.readings_of(config, joints))
    print(f"Noted row {rows} of {file}.")


@contextlib.contextmanager
def person() -> Iterator["Instrument"]:
    from festo_driver.calibration.survey import Instrument, Skipped

    def read() -> None:
        try:
            answer = input("Measure, then press Enter; or type s to skip this row: ")
        except EOFError:
            raise GantryError("no keyboard to wait for; use --instrument dwell") from None
        if answer.strip().lower().startswith("s"):
            raise Skipped("skipped")

    def load(force: "Array") -> None:
        say("Apply ({:zg}, {:zg}, {:zg}) N in base_link.".format(*force))

    yield Instrument(read, load)


def camera(
    namespace: str, size: str, number: int, dictionary: str
) -> AbstractContextManager["Instrument"]:
    from festo_driver.vision.instrument import watching
    from festo_driver.vision.marker import Marker

    return watching(
        namespace, Marker.checked(quantities.parse(size, linear=True), number, dictionary)
    )
