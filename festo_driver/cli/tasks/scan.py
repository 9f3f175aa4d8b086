"""`festo scan`: pictures with known camera poses."""

import functools
import inspect
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from festo_driver.cli import options
from festo_driver.cli.listing import Listing
from festo_driver.cli.options import quantity
from festo_driver.cli.tasks.programs import Ignore, Orientation, Sheet, Units
from festo_driver.cli.tasks.vision import ImageTopic, Rectified
from festo_driver.cli.terminal import connect, say, settings_as_options, warn_if_paused
from festo_driver.formats.quantities import ANGLE, LENGTH, TIME

if TYPE_CHECKING:
    from festo_driver.vision.scans import Pattern

app = typer.Typer(
    cls=Listing, help="Take pictures with known poses, as a data set.", no_args_is_help=True
)

Target = Annotated[
    tuple[float, float, float], quantity(LENGTH, metavar="X Y Z", help="What to look at.")
]
Radius = Annotated[float, quantity(LENGTH, help="The camera's distance from the target.")]
Count = Annotated[int, typer.Option(help="How many.")]


def _run(
    make: Callable[[], "Pattern"],
    *,
    out: Annotated[Path, typer.Option(help="A new folder for the data set.")],
    frame: Annotated[str, typer.Option(help="Of the views and the data set.")] = "base_link",
    on_the_fly: Annotated[bool, typer.Option("--on-the-fly", help="Do not stop.")] = False,
    speed: options.Speed = 0.3,
    settle: Annotated[float, quantity(TIME, least=0, most=60, help="At each stop.")] = 0.3,
    image: ImageTopic = "camera/image_raw",
    info: Annotated[str | None, typer.Option(help="The CameraInfo, if not beside it.")] = None,
    depth: Annotated[str | None, typer.Option(help="A depth topic, or none.")] = None,
    rectified: Rectified = None,
    stamp_offset: Annotated[
        float | None, quantity(TIME.up_to(60), help="How late the stamps are, if not as measured.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only say what can be reached.")] = False,
    namespace: options.Namespace = "",
) -> None:
    from festo_driver.vision.scans import scan

    pattern = make()
    with connect(namespace) as robot:
        warn_if_paused(robot)
        scan(
            robot,
            pattern,
            out,
            frame=frame,
            on_the_fly=on_the_fly,
            speed=speed,
            settle=settle,
            image=image,
            info=info,
            depth="" if depth == "none" else depth,
            rectified=rectified,
            stamp_offset=stamp_offset,
            check=check,
            say=say,
        )


def _pattern(make: Callable[..., "Pattern"]) -> None:
    """Adds a command with the options of a pattern, and then those of `_run`."""
    own = inspect.signature(make).parameters
    _, *shared = inspect.signature(_run).parameters.values()

    @functools.wraps(make)
    def command(**given: Any) -> None:
        _run(functools.partial(make, **{name: given.pop(name) for name in own}), **given)

    parameters = [*own.values(), *shared]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command()(command)


@_pattern
def dome(
    target: Target,
    radius: Radius,
    views: Count = 60,
    lowest: Annotated[
        float, quantity(ANGLE, help="The least elevation.", show_default="20deg")
    ] = math.radians(20),
) -> "Pattern":
    """Look at a target from all over a dome. This moves the robot.

    Views that cannot be reached are listed before anything moves. The others, up to 2000, are
    ordered for a short run. Between them the camera avoids the keep-out boxes, and keeps 80 % of
    its distance from the target.

    --on-the-fly gives each view its nearest picture, with the pose at that stamp; a view with none
    within 30 mm gets a stop at the end. It is refused if the stamps have changed by more than 50 ms
    since they were measured. Depth images must have the pictures' frame_id.
    """
    from festo_driver.vision import scans

    return scans.dome(target, radius, views, lowest)


@_pattern
def ring(
    target: Target,
    radius: Radius,
    views: Count = 36,
    elevation: Annotated[
        float, quantity(ANGLE, help="Above the level.", show_default="30deg")
    ] = math.radians(30),
) -> "Pattern":
    """Look at a target from a level circle. This moves the robot."""
    from festo_driver.vision import scans

    return scans.ring(target, radius, views, elevation)


@_pattern
def grid(
    target: Target,
    distance: Annotated[float, quantity(LENGTH, help="The camera's height above the target.")],
    size: Annotated[tuple[float, float], quantity(LENGTH, metavar="X Y", help="Of the grid.")],
    columns: Count = 5,
    rows: Count = 5,
) -> "Pattern":
    """Look straight down from a level grid. This moves the robot."""
    from festo_driver.vision import scans

    return scans.grid(target, distance, size, columns, rows)


@_pattern
def poses(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A table of the camera's poses, as for a path.")],
    units: Units = None,
    orientation: Orientation = None,
    ignore: Ignore = None,
    sheet: Sheet = None,
) -> "Pattern":
    """Look from the poses in a table. This moves the robot.

    The camera's z points ahead, and its y down.
    """
    from festo_driver.vision.scans.patterns import pattern_in

    with settings_as_options():
        frame = context.params["frame"]
        pattern, understood = pattern_in(file, units or (), ignore or (), orientation, sheet, frame)
    say(understood)
    return pattern


@app.command()
def resume(
    folder: Annotated[Path, typer.Argument(help="Of a scan that was cut short.")],
    namespace: options.Namespace = "",
) -> None:
    """Take the views that a scan lacks. This moves the robot.

    Delete a picture to have it taken again. It is refused if the scan's frame has moved.
    """
    from festo_driver.vision import scans

    with connect(namespace) as robot:
        warn_if_paused(robot)
        scans.resume(robot, folder, say=say)
