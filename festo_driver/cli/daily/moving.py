"""`festo move` and `festo pose`."""

import json
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from festo_driver.cli import options
from festo_driver.cli.options import Rpy, Six, Three, Tool, ToolSpeed, joints_of, target_of
from festo_driver.cli.terminal import (
    connect,
    describe_pose,
    say,
    settings_as_options,
    warn_if_paused,
    watch,
)
from festo_driver.errors import GantryError

app = typer.Typer()
Frame = Annotated[str, typer.Option(help="base, tool, a taught work frame or any TF frame.")]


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
    route: Annotated[bool, typer.Option("--route", help="Go round the keep-out boxes.")] = False,
    clearance: options.Clearance = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only plan it, and show a route in RViz and the panel.")
    ] = False,
    frame: Frame = "base",
    tool: Tool = "tool0",
    speed: options.Speed = 1.0,
    tool_speed: ToolSpeed = None,
    may_slow: options.MaySlow = False,
    namespace: options.Namespace = "",
) -> None:
    """Move to a taught pose, to --joints, or --to a position. Ctrl-C stops.

    A TF frame counts where it is when the move starts, so what a camera saw stays put. Only a
    relative step along a frame on the tool takes its axes anew.

    A move through a keep-out box is refused, unless you ask for a --route. That keeps its
    --clearance, 2 to 500 mm, but next to and above a start or a target that is nearer itself. It
    may turn the wrist anywhere, and knows nothing of what the tool holds: allow for that in
    `workspace.tool_radius`.
    """
    from festo_driver.programs.segments import Line, PointToPoint, Segment

    if sum(each is not None for each in (name, joints, to)) != 1 or (rpy and not to):
        raise GantryError("give one of a taught pose's name, --joints, or --to (with any --rpy)")
    if (line and (joints or trapezoid)) or (tool_speed and not line):
        raise GantryError("--line goes with --tool-speed, but not with --joints or --trapezoid")
    if (route and line) or (clearance is not None and not route):
        raise GantryError("--route goes with --clearance, but not with --line")
    target = target_of(to, rpy) if to else name
    shared: dict[str, Any] = {"frame": frame, "relative": relative}
    segment: Segment
    if line and target is not None:
        segment = Line(target, tool_speed=tool_speed, **shared)
    else:
        values = joints_of(joints) if joints else None
        segment = PointToPoint(target, joints=values, trapezoid=trapezoid, **shared)
    with connect(namespace) as robot, settings_as_options():
        segments: Sequence[Segment] = [segment]
        if route and isinstance(segment, PointToPoint):
            found = robot.plan_route(segment, tool=tool, speed=speed, clearance=clearance)
            segments, top = found.segments, found.points[:, 2].max() * 1e3
            say(f"the route is {found.length * 1e3:.0f} mm long, and goes up to z = {top:.0f} mm")
        if check:
            plan = robot.plan(segments, tool=tool, speed=speed, may_slow=may_slow)
            say(f"it can run, in {plan.duration:.2f} s")
            return
        warn_if_paused(robot)
        motion = robot.follow_path(segments, tool=tool, speed=speed, may_slow=may_slow, wait=False)
        watch(motion, "moving")


@app.command()
def pose(
    tool: Tool = "tool0",
    frame: Annotated[str, typer.Option(help="base, a taught work frame or any TF frame.")] = "base",
    as_json: options.Json = False,
    namespace: options.Namespace = "",
) -> None:
    """Show where the tool is."""
    from festo_kinematics.poses import xyz_rpy_of

    with connect(namespace) as robot:
        found = robot.pose(tool, frame)
    xyz, rpy = xyz_rpy_of(found)
    print(json.dumps({"xyz": xyz, "rpy": rpy}) if as_json else describe_pose(found))
