"""`festo teach`: named poses, tools and work frames."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from festo_driver.cli import options
from festo_driver.cli.listing import Listing
from festo_driver.cli.options import Rpy, Three, Tool, target_of
from festo_driver.cli.terminal import connect, describe_pose
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from festo_kinematics.inputs import Array

app = typer.Typer(cls=Listing, help="Name poses, tools and work frames.", no_args_is_help=True)
Replace = Annotated[bool, typer.Option("--replace", help="Overwrite one of this name.")]
Touches = Annotated[list[str] | None, typer.Argument(help="Taught poses.")]
Xyz = Annotated[Three | None, typer.Option(metavar="X Y Z", help="In place of touches.")]


def _typed_pose(touches: list[str] | None, xyz: Three | None, rpy: Three | None) -> "Array | None":
    if bool(touches) == bool(xyz) or (rpy and not xyz):
        raise GantryError("give either the names of taught poses, or --xyz (with any --rpy)")
    return target_of(xyz, rpy or ("0", "0", "0")) if xyz else None


@app.command()
def pose(name: str, replace: Replace = False, namespace: options.Namespace = "") -> None:
    """Name the place where the robot stands.

    It is kept as joint values, so the robot returns there whichever tool is chosen.
    """
    with connect(namespace) as robot:
        robot.teach(name, replace=replace)
        print(f"pose {name!r} is at {describe_pose(robot.taught().poses[name].pose)}")


@app.command()
def tool(
    name: str,
    touches: Touches = None,
    xyz: Xyz = None,
    rpy: Rpy = None,
    replace: Replace = False,
    namespace: options.Namespace = "",
) -> None:
    """From three or more poses with the tip on one point, or by --xyz in tool0.

    Tilt the touches differently. They give the position; the axes stay those of tool0.
    """
    given = _typed_pose(touches, xyz, rpy)
    with connect(namespace) as robot:
        print(robot.teach_tool(name, given, touches=touches or (), replace=replace))


@app.command()
def frame(
    name: str,
    touches: Touches = None,
    tool: Tool = "tool0",
    xyz: Xyz = None,
    rpy: Rpy = None,
    replace: Replace = False,
    namespace: options.Namespace = "",
) -> None:
    """From poses that touch the origin, +x and the +y side, or by --xyz in base_link."""
    given = _typed_pose(touches, xyz, rpy)
    with connect(namespace) as robot:
        print(robot.teach_frame(name, given, touches=touches or (), tool=tool, replace=replace))


@app.command("list")
def list_all(namespace: options.Namespace = "") -> None:
    """Show all that is taught."""
    with connect(namespace) as robot:
        taught = robot.taught()
    poses = {name: each.pose for name, each in taught.poses.items()}
    lines = [
        f"{kind:<6}{name:<20} {describe_pose(matrix)}"
        for kind, named in (("pose", poses), ("tool", taught.tools), ("frame", taught.frames))
        for name, matrix in named.items()
    ]
    print("\n".join(lines) or "nothing is taught yet; see `festo teach --help`")


@app.command()
def forget(
    kind: Annotated[str, typer.Argument(help="pose, tool or frame.")],
    name: str,
    namespace: options.Namespace = "",
) -> None:
    """Delete a name."""
    kinds: tuple[Literal["pose", "tool", "frame"], ...] = ("pose", "tool", "frame")
    if kind not in kinds:
        raise GantryError(f"unknown kind {kind!r}; use pose, tool or frame")
    with connect(namespace) as robot:
        robot.forget(name, kinds[kinds.index(kind)])
