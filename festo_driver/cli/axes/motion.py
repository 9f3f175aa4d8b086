"""Motion without the planner."""

from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.terminal import connect, watch
from festo_driver.formats.quantities import TIME

app = typer.Typer()
Assignments = Annotated[list[str], typer.Argument(metavar="JOINT=VALUE...")]


@app.command()
def profile(
    targets: Assignments,
    relative: Annotated[bool, typer.Option("--relative", help="Values are distances.")] = False,
    speed: options.Speed = 1.0,
    namespace: options.Namespace = "",
) -> None:
    """Move in the drives' profile position mode, as in `festo profile x=250mm rotz=30deg`."""
    values = options.joint_values(targets)
    with connect(namespace) as robot:
        watch(robot.profile_move(values, relative, speed, wait=False), "moving")


@app.command()
def velocity(
    velocities: Assignments,
    seconds: Annotated[
        float, options.quantity(TIME, least=0.05, most=600, help="For how long.")
    ] = 1.0,
    namespace: options.Namespace = "",
) -> None:
    """Run joints at velocities, as in `festo velocity x=20mm/s`. They brake if this dies."""
    values = options.joint_values(velocities, "/s")
    with connect(namespace) as robot:
        robot.jog(values, seconds)
