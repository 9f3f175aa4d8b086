"""`festo calibrate`: fitting measurements, and looking after the result."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.setup.calibrate import shared
from festo_driver.cli.terminal import say
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

app = typer.Typer()

Poses = Annotated[Path, typer.Argument(help="Joint values, from `measure`.")]
Readings = Annotated[
    Path | None, typer.Argument(help="The instrument's own file, if POSES has no measurements.")
]


class Part(StrEnum):
    GEOMETRY = "geometry"
    TOOL = "tool"
    CAMERA = "camera"
    STIFFNESS = "stiffness"
    VIBRATION = "vibration"


@app.command()
def geometry(
    poses: Poses,
    measurements: Readings = None,
    in_base_link: Annotated[
        bool, typer.Option("--in-base-link", help="The instrument's frame is base_link.")
    ] = False,
    plot: options.Plot = None,
    units: shared.Units = None,
    dry_run: shared.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Fit scale, squareness and the wrist to measured positions or poses.

    A table has the columns `joint_x [mm]` to `joint_rotx [deg]`, which are uncalibrated readings,
    and x, y, z of the target in the instrument's right-handed frame. It may add qx, qy, qz, qw or
    fixed-axis roll, pitch, yaw; `marker_` before those names means a marker as the camera sees it.
    Two files are matched row by row. What the simulator measured is refused for the robot.

    The 15 parameters need 24 positions or 16 poses, up to 2,000, over a fifth of each slide. A
    quarter of the rows are held out to give the error, and a fit that does not beat the drawing
    there is not saved. Rows five standard deviations off are left out, up to a quarter. A parameter
    that is not pinned down to 0.5 mm, 0.5 mm/m or 2 mrad stays as drawn. Waviness, backlash and
    temperature are not modelled.

    base_link stays aligned with X and the plane of X and Y. Scales and zeros go into the drives'
    units, so joint values become true and the ranges change a little.
    """
    from festo_driver.calibration.fitting import Fitting
    from festo_driver.cell.calibration_file import load_calibration

    robot = shared.config_in_use(config, sim, namespace)
    found = Fitting(robot, units or (), say).geometry(
        poses, measurements or poses, in_base_link, plot
    )
    shared.save(robot, dry_run, geometry=found)
    others = load_calibration(robot)
    if not dry_run and (others.tool or others.camera):
        print("The tool and the camera were measured on the old geometry; calibrate them again.")


@app.command()
def tool(
    touches: Annotated[Path, typer.Argument(help="Joint values at each touch, from `note`.")],
    units: shared.Units = None,
    dry_run: shared.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Find tool0 from four or more touches of one point.

    It replaces the position in `geometry.tool`. Of six or more touches a slipped one is left out; a
    miss of over 2 mm is refused.
    """
    from festo_driver.calibration.fitting import Fitting

    robot = shared.config_in_use(config, sim, namespace)
    shared.save(robot, dry_run, tool=Fitting(robot, units or (), say).tool(touches))


@app.command()
def stiffness(
    poses: Poses,
    measurements: Readings = None,
    at: Annotated[
        options.Point, typer.Option(metavar="X Y Z", help="Where the loads act, in flange; tool0.")
    ] = None,
    units: shared.Units = None,
    dry_run: shared.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Fit the compliance to load steps.

    The columns fx, fy, fz hold the force on the tool in base_link. The poses, 8 or more, must span
    40 % of each slide. The model is 15 springs in series; one that the loads hardly strain stays
    near zero, so fix the cord beside ROTX's axis if payloads will hang there. Backlash is reported,
    not compensated. A new fit starts in listen-only mode.
    """
    from festo_driver.calibration.fitting import Fitting

    robot = shared.config_in_use(config, sim, namespace)
    point = options.point_of(at, most=1) if at else None
    found = Fitting(robot, units or (), say).stiffness(poses, measurements or poses, point)
    shared.save(robot, dry_run, stiffness=found)
    if not dry_run:
        print("It only listens until `festo calibrate set --compensate`.")


@app.command()
def vibration(
    file: Annotated[Path, typer.Argument(help="From `festo record --wrench`, or a CSV file.")],
    joint: Annotated[str | None, typer.Option(help="For a CSV: x or y, whichever moved.")] = None,
    z: Annotated[str | None, typer.Option(help="For a CSV: the value of joint_z.")] = None,
    column: Annotated[str, typer.Option(help="For a CSV: the header of the signal.")] = "signal",
    start: Annotated[
        float | None,
        options.quantity(quantities.TIME, "--from", help="For a CSV: when it stopped; its peak."),
    ] = None,
    plot: options.Plot = None,
    units: shared.Units = None,
    dry_run: shared.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Find the column's frequency and damping from how it rings after a stop.

    A CSV file needs a column `time [s]`, sampled at several times the frequency: a slower one shows
    a false frequency.
    """
    from festo_driver.calibration import stops
    from festo_driver.calibration.fitting import Fitting
    from festo_driver.cell.calibration_file import load_calibration

    robot = shared.config_in_use(config, sim, namespace)
    if file.suffix.lower() == ".mcap":
        found, start = stops.recorded_stops(file, robot.simulated), None
    else:
        axis, height = _swing(joint, z, robot.axes[2].range)
        found = [stops.stop_in_table(file, axis, height, column, units or [])]
    section = Fitting(robot, (), say).vibration(file, found, start, plot)
    before = load_calibration(robot).vibration
    shared.save(robot, dry_run, vibration=section)
    if not (dry_run or (before and before.shaping)):
        print("Moves are not shaped until `festo calibrate set --shape`.")


def _swing(joint: str | None, z: str | None, z_range: tuple[float, float]) -> tuple[int, float]:
    name = joint and options.joint_named(joint)
    if z is None or name not in ("joint_x", "joint_y"):
        raise GantryError("for a CSV file, say what moved and where, as in --joint x --z 600mm")
    if not z_range[0] - 0.01 <= (height := quantities.parse(z, linear=True)) <= z_range[1] + 0.01:
        raise GantryError(f"--z {z} is outside the range of joint_z; write millimetres as 600mm")
    return int(name == "joint_y"), height


@app.command("set")
def change(
    compensate: Annotated[
        bool | None, typer.Option("--compensate/--listen-only", help="Move against sag, or not.")
    ] = None,
    payload: Annotated[float | None, options.quantity(quantities.MASS, help="As in 1.5kg.")] = None,
    centre: Annotated[
        options.Point, typer.Option(metavar="X Y Z", help="The payload's, in flange.")
    ] = None,
    wrench: Annotated[
        str | None, typer.Option(metavar="TOPIC", help="WrenchStamped; empty for none.")
    ] = None,
    shape: Annotated[
        bool | None, typer.Option("--shape/--no-shape", help="Shape planned moves, or not.")
    ] = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Choose how the stiffness and the vibration are used.

    Compensation moves the slides so that tool0 keeps its position; its tilt remains. The payload is
    what the robot carries beyond what it did in the geometric calibration; declare none if the
    wrench includes it.

    Shaping passes planned moves and programs through one to three ZVD shapers, from the next move
    on. A move takes one to three periods longer than planned. Limits, lines and corners are kept,
    and keep-out is checked again. Each shaper of period T cuts a curve by its centripetal
    acceleration x T^2 / 16. A speed override or another payload detunes it.
    """
    from festo_driver.calibration.fitting import with_settings

    robot = shared.config_in_use(config, sim, namespace)
    stiffness: dict[str, object] = {
        "listen_only": None if compensate is None else not compensate,
        "payload": payload,
        "payload_centre": options.point_of(centre, most=1).tolist() if centre else None,
        "wrench_topic": wrench,
    }
    shared.save(
        robot,
        **with_settings(robot, stiffness=stiffness, vibration={"shaping": shape}),
        dry_run=False,
    )


@app.command()
def show(
    sim: options.Sim = False, config: options.Config = None, namespace: options.Namespace = ""
) -> None:
    """Print the calibration, and where its file is."""
    from festo_driver.cell import calibration_file, storage

    robot = shared.config_in_use(config, sim, namespace)
    path = storage.data_file(robot, calibration_file.CALIBRATION_FILE)
    if path.exists():
        print(
            f"# {path}\n{calibration_file.text_of(calibration_file.load_calibration(robot))}",
            end="",
        )
    else:
        print(f"Nothing is calibrated: there is no {path}")


@app.command()
def forget(
    part: Part,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Remove one part of the calibration."""
    from festo_driver.cell import calibration_file

    robot = shared.config_in_use(config, sim, namespace)
    if getattr(calibration_file.load_calibration(robot), part) is None:
        raise GantryError(f"the calibration has no {part}")
    shared.save(robot, False, **{part.value: None})
