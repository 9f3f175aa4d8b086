"""The speed override and the pause."""

from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.terminal import connect
from festo_driver.formats import quantities

app = typer.Typer()


@app.command()
def speed(
    share: Annotated[str | None, typer.Argument(help="As in 0.25 or 25%.")] = None,
    namespace: options.Namespace = "",
) -> None:
    """Show or set the speed override of all trajectories, a running one included.

    It is 1 % to 100 %, holds until the stack ends, and multiplies with speed_scaling_input. It acts
    on MoveIt's trajectories too, but not on jogging, servoing or homing. A profile move takes the
    value that is set when it starts.
    """
    wanted = None if share is None else quantities.SHARE.parse(share)
    with connect(namespace) as robot:
        if wanted is not None:
            robot.set_speed(wanted)
        status = robot.motion_status()
    print(f"{status.speed * 100:g}%{', paused' * status.paused}")


@app.command()
def pause(namespace: options.Namespace = "") -> None:
    """Halt trajectories and programs on their path. This is no safety stop.

    It holds the next trajectory too, but no stream or profile move. A stop, switching off or the
    end of a program ends it.
    """
    with connect(namespace) as robot:
        robot.pause()


@app.command()
def resume(namespace: options.Namespace = "") -> None:
    """Go on after a pause, and let the streams that a stop holds move the robot again."""
    with connect(namespace) as robot:
        robot.resume()


@app.command()
def step(namespace: options.Namespace = "") -> None:
    """Have the running program go on to its next step, and pause there."""
    with connect(namespace) as robot:
        robot.step()
