"""Planned moves, the speed override and the pause."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from festo_driver.cli import options
from festo_driver.cli.daily.state import connect, warn_if_paused, watch
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.control.paths.spline import Array

app = typer.Typer()
Three = tuple[str, str, str]
Six = tuple[str, str, str, str, str, str]
Tool = Annotated[str, typer.Option(help="tool0, flange, camera or a taught tool.")]
Frame = Annotated[str, typer.Option(help="base, tool or a taught work frame.")]
ToolSpeed = Annotated[
    str | None, typer.Option(metavar="SPEED", help="Of the tool, as in 0.05 or 50mm/s.")
]
Rpy = Annotated[
    Three | None,
    typer.Option(metavar="ROLL PITCH YAW", help="The orientation; 180deg 0 0 points down."),
]


def joints_of(values: Six) -> list[float]:
    return [quantities.parse(text, linear=index < 3) for index, text in enumerate(values)]


def target_of(xyz: Three, rpy: Three | None) -> "Array":
    """A pose, or without `rpy` a position."""
    from festo_kinematics import pose_from_xyz_rpy

    angles = [quantities.parse_angle(text) for text in rpy or ("0", "0", "0")]
    pose = pose_from_xyz_rpy([quantities.parse_length(text) for text in xyz], angles)
    return pose if rpy else pose[:3, 3]


def describe_pose(pose: "Array") -> str:
    from festo_kinematics.poses import xyz_rpy_of

    xyz, rpy = xyz_rpy_of(pose)
    lengths = " ".join(f"{value * 1e3:z.3f}mm" for value in xyz)
    angles = " ".join(f"{value / quantities.ANGLES['deg']:z.3f}deg" for value in rpy)
    return f"xyz {lengths}  rpy {angles}"


@app.command()
def move(
    name: Annotated[str | None, typer.Argument(help="A taught pose.")] = None,
    joints: Annotated[
        Six | None, typer.Option(metavar="Q1 … Q6", help="Metres and radians, or 250mm and 30deg.")
    ] = None,
    to: Annotated[Three | None, typer.Option(metavar="X Y Z", help="The tool's position.")] = None,
    rpy: Rpy = None,
    line: Annotated[bool, typer.Option("--line", help="Keep the tool on a straight line.")] = False,
    relative: Annotated[bool, typer.Option("--relative", help="Values are distances.")] = False,
    trapezoid: Annotated[bool, typer.Option("--trapezoid", help="Do not limit jerk.")] = False,
    frame: Frame = "base",
    tool: Tool = "tool0",
    speed: options.Speed = 1.0,
    tool_speed: ToolSpeed = None,
    namespace: options.Namespace = "",
) -> None:
    """Move to a taught pose, to --joints, or --to a position. Ctrl-C stops."""
    from festo_driver.programs.segments import Line, PointToPoint, Segment

    if sum(each is not None for each in (name, joints, to)) != 1 or (rpy and not to):
        raise GantryError("give one of a taught pose's name, --joints, or --to (with any --rpy)")
    if (line and (joints or trapezoid)) or (tool_speed and not line):
        raise GantryError("--line goes with --tool-speed, but not with --joints or --trapezoid")
    target = target_of(to, rpy) if to else name
    shared: dict[str, Any] = {"frame": frame, "relative": relative}
    segment: Segment
    if line and target is not None:
        metres_a_second = quantities.parse_speed(tool_speed) if tool_speed else None
        segment = Line(target, tool_speed=metres_a_second, **shared)
    else:
        values = joints_of(joints) if joints else None
        segment = PointToPoint(target, joints=values, trapezoid=trapezoid, **shared)
    with connect(namespace) as robot:
        warn_if_paused(robot)
        watch(robot.follow_path([segment], tool=tool, speed=speed, wait=False), "moving")


@app.command()
def pose(
    tool: Tool = "tool0",
    frame: Annotated[str, typer.Option(help="base or a taught work frame.")] = "base",
    as_json: options.Json = False,
    namespace: options.Namespace = "",
) -> None:
    """Show where the tool is."""
    from festo_kinematics.poses import xyz_rpy_of

    with connect(namespace) as robot:
        found = robot.pose(tool, frame)
    xyz, rpy = xyz_rpy_of(found)
    print(json.dumps({"xyz": xyz, "rpy": rpy}) if as_json else describe_pose(found))


@app.command()
def speed(
    share: Annotated[str | None, typer.Argument(help="As in 0.25 or 25%.")] = None,
    namespace: options.Namespace = "",
) -> None:
    """Show or set the speed override of all trajectories, a running one included."""
    wanted = None if share is None else quantities.parse_share(share)
    with connect(namespace) as robot:
        if wanted is not None:
            robot.set_speed(wanted)
        status = robot.motion_status()
    print(f"{status.speed * 100:g}%{', paused' * status.paused}")


@app.command()
def pause(namespace: options.Namespace = "") -> None:
    """Halt trajectories and programs on their path. This is no safety stop."""
    with connect(namespace) as robot:
        robot.pause()


@app.command()
def resume(namespace: options.Namespace = "") -> None:
    """Go on after a pause."""
    with connect(namespace) as robot:
        robot.resume()


@app.command()
def step(namespace: options.Namespace = "") -> None:
    """Have the running program go on to its next step, and pause there."""
    with connect(namespace) as robot:
        robot.step()
