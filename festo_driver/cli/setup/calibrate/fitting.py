"""`festo calibrate`: fitting measurements, and looking after the result."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.setup.calibrate import measuring
from festo_driver.cli.setup.calibrate import shared as access
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.calibration.stops import Stop

app = typer.Typer(help="Measure and correct geometry, sag and vibration.", no_args_is_help=True)
app.add_typer(measuring.app)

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
    plot: access.Plot = None,
    units: access.Units = None,
    dry_run: access.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Fit scale, squareness and the wrist to measured positions or poses."""
    from festo_driver.calibration import files, plots, reports, results
    from festo_driver.cell import calibration_file as storage
    from festo_driver.cell.model import gantry_of
    from festo_kinematics.calibration.geometry import fit_geometry

    robot = access.config_in_use(config, sim, namespace)
    readings = files.read_poses(robot, poses, units or ())[0]
    measured = files.read_measurements(measurements or poses, readings, units or ())
    if in_base_link and measured.from_flange:
        raise GantryError("--in-base-link is for an instrument that stands still")
    drawn = gantry_of(robot, as_drawn=True)
    with access.blaming(measurements or poses):
        fit = fit_geometry(drawn, measured)
    print("\n".join(reports.geometry(fit)))
    if plot:
        plots.geometry(plot, fit, readings)
    access.save(robot, dry_run, geometry=results.geometry_section(fit, drawn, in_base_link))
    others = storage.load_calibration(robot)
    if not dry_run and (others.tool or others.camera):
        print("The tool and the camera were measured on the old geometry; calibrate them again.")


@app.command()
def tool(
    touches: Annotated[Path, typer.Argument(help="Joint values at each touch, from `note`.")],
    units: access.Units = None,
    dry_run: access.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Find tool0 from four or more touches of one point."""
    from festo_driver.calibration import files, reports
    from festo_driver.cell.model import gantry_of, tool_of
    from festo_kinematics.calibration.tool_centre import fit_tool_centre

    robot = access.config_in_use(config, sim, namespace)
    joints = files.joints_of(robot, files.read_poses(robot, touches, units or ())[0])
    with access.blaming(touches):
        fit = fit_tool_centre(gantry_of(robot).forward(joints, "flange"))
    print("\n".join(reports.tool(fit)))
    centre = fit.centre.round(7).tolist()
    access.save(robot, dry_run, tool={"xyz": centre, "rpy": tool_of(robot).rpy})


@app.command()
def stiffness(
    poses: Poses,
    measurements: Readings = None,
    at: Annotated[
        access.Point, typer.Option(metavar="X Y Z", help="Where the loads act, in flange; tool0.")
    ] = None,
    units: access.Units = None,
    dry_run: access.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Fit the compliance to load steps."""
    import numpy as np

    from festo_driver.calibration import files, reports, results
    from festo_driver.cell import calibration_file as storage
    from festo_driver.cell.model import gantry_of, tool_of
    from festo_kinematics.calibration.measurements import Measurements
    from festo_kinematics.calibration.stiffness import fit_stiffness

    robot = access.config_in_use(config, sim, namespace)
    readings, forces = files.read_poses(robot, poses, units or ())
    if forces is None:
        raise GantryError(f"{poses}: no loads; expected the columns fx [N], fy [N] and fz [N]")
    read = files.read_measurements(measurements or poses, readings, units or ())
    if read.from_flange:
        raise GantryError("load steps need an instrument that stands still, not the camera")
    measured = Measurements(files.joints_of(robot, readings), read.positions)
    point = access.point_of(at, most=1) if at else np.array(tool_of(robot).xyz)
    with access.blaming(measurements or poses):
        fit = fit_stiffness(gantry_of(robot), measured, forces, point)
    print("\n".join(reports.stiffness(fit)))
    before = storage.load_calibration(robot).stiffness
    access.save(robot, dry_run, stiffness=results.stiffness_section(fit, before))
    if not dry_run:
        print("It only listens until `festo calibrate set --compensate`.")


@app.command()
def vibration(
    file: Annotated[Path, typer.Argument(help="From `festo record --wrench`, or a CSV file.")],
    joint: Annotated[str | None, typer.Option(help="For a CSV: x or y, whichever moved.")] = None,
    z: Annotated[str | None, typer.Option(help="For a CSV: the value of joint_z.")] = None,
    column: Annotated[str, typer.Option(help="For a CSV: the header of the signal.")] = "signal",
    start: Annotated[
        float | None, typer.Option("--from", help="For a CSV: the second of the stop; its peak.")
    ] = None,
    plot: access.Plot = None,
    units: access.Units = None,
    dry_run: access.DryRun = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Find the column's frequency and damping from how it rings after a stop."""
    from festo_driver.calibration import plots, reports, results, stops
    from festo_driver.cell import calibration_file as storage

    robot = access.config_in_use(config, sim, namespace)
    if file.suffix.lower() == ".mcap":
        found, start = stops.recorded_stops(file, robot.simulated), None
    else:
        found = [_stop_in_table(file, joint, z, column, units or [], robot.axes[2].range)]
    fits, failures = stops.modes_of(found, start)
    if not fits:
        raise GantryError(f"{file}, {failures[0]}")
    modes = [mode for mode, _ in fits]
    titled = [(reports.ringing(*each), each[1]) for each in sorted(fits, key=lambda f: f[0])]
    print(*(title for title, _ in titled), *(f"Left out, {each}" for each in failures), sep="\n")
    if plot:
        plots.ringing(plot, titled)
    before = storage.load_calibration(robot).vibration
    access.save(robot, dry_run, vibration=results.vibration_section(modes, before))
    if not (dry_run or (before and before.shaping)):
        print("Moves are not shaped until `festo calibrate set --shape`.")


def _stop_in_table(
    file: Path,
    joint: str | None,
    z: str | None,
    column: str,
    units: list[str],
    z_range: tuple[float, float],
) -> "Stop":
    from festo_driver.calibration.stops import Stop
    from festo_driver.formats.tables import Column, read_table

    name = joint and options.joint_named(joint)
    if z is None or name not in ("joint_x", "joint_y"):
        raise GantryError("for a CSV file, say what moved and where, as in --joint x --z 600mm")
    if not z_range[0] - 0.01 <= (height := quantities.parse(z, linear=True)) <= z_range[1] + 0.01:
        raise GantryError(f"--z {z} is outside the range of joint_z; write millimetres as 600mm")
    if column.strip().lower() in ("", "time", "t"):
        raise GantryError("--column must name the signal's column")
    table = read_table(file, [Column("time", "time", aliases=("t",)), Column(column)], units)
    return Stop(int(name == "joint_y"), height, table["time"], table[column])


@app.command("set")
def change(
    compensate: Annotated[
        bool | None, typer.Option("--compensate/--listen-only", help="Move against sag, or not.")
    ] = None,
    payload: Annotated[float | None, typer.Option(help="In kilograms.")] = None,
    centre: Annotated[
        access.Point, typer.Option(metavar="X Y Z", help="The payload's, in flange.")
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
    """Choose how the stiffness and the vibration are used."""
    from festo_driver.cell import calibration_file as storage

    robot = access.config_in_use(config, sim, namespace)
    wishes: dict[str, dict[str, object]] = {
        "stiffness": {
            "listen_only": None if compensate is None else not compensate,
            "payload": payload,
            "payload_centre": access.point_of(centre, most=1).tolist() if centre else None,
            "wrench_topic": wrench,
        },
        "vibration": {"shaping": shape},
    }
    calibration, sections = storage.load_calibration(robot), {}
    for name, keys in wishes.items():
        if given := {key: value for key, value in keys.items() if value is not None}:
            if (section := getattr(calibration, name)) is None:
                raise GantryError(f"the {name} is not known yet; run `festo calibrate {name}`")
            sections[name] = storage.changed(section, **given)
    if not sections:
        raise GantryError("nothing to set; see `festo calibrate set --help`")
    access.save(robot, False, **sections)


@app.command()
def show(
    sim: options.Sim = False, config: options.Config = None, namespace: options.Namespace = ""
) -> None:
    """Print the calibration, and where its file is."""
    from festo_driver.cell import calibration_file as storage

    robot = access.config_in_use(config, sim, namespace)
    path = storage.data_file(robot, storage.CALIBRATION_FILE)
    if path.exists():
        print(f"# {path}\n{storage.text_of(storage.load_calibration(robot))}", end="")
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
    from festo_driver.cell import calibration_file as storage

    robot = access.config_in_use(config, sim, namespace)
    if getattr(storage.load_calibration(robot), part) is None:
        raise GantryError(f"the calibration has no {part}")
    access.save(robot, False, **{part.value: None})
