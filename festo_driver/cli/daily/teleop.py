"""`festo jog` and `festo teleop`."""

import os
import sys
from typing import Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.errors import GantryError
from festo_driver.launching.teleop import Teleop

app = typer.Typer()


@app.command()
def jog(namespace: options.Namespace = "") -> None:
    """Move the robot with the keyboard. It shows its keys.

    w s, a d and r f, or the arrows and page keys, move along x, y and z; i k, j l and u o turn
    about them. + and - choose 1 to 100 mm/s. Tab goes through base_link, tool0, camera and the
    joints. Space stops the robot, whoever moves it, and q quits.

    A terminal reports no release, so each press is good for 0.15 s: a tap makes a step. Keys that
    piled up count once, and pasted words move nothing. After a stop, press another key, or let go
    for 0.75 s.
    """
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise GantryError("festo jog needs a terminal; in a script, use `festo velocity`")
    from festo_driver.cli.terminal import connect
    from festo_driver.keyboard.jog import KeyboardJog

    with connect(namespace) as robot:
        KeyboardJog(robot).run()


@app.command()
def teleop(
    speed: Annotated[str, typer.Option(help="At full deflection, as 0.05 or 50mm/s.")] = str(
        Teleop.speed
    ),
    frame: Annotated[
        str, typer.Option(help="The TF frame whose axes the gamepad and cmd_vel use.")
    ] = Teleop.frame,
    deadman_button: Annotated[
        int, typer.Option(help="The button that must be held.")
    ] = Teleop.deadman_button,
    namespace: options.Namespace = "",
) -> None:
    """Let cmd_vel, a gamepad on joy and a marker in RViz steer the robot, until Ctrl-C.

    Each publisher is a sender of its own, and the first to move has the robot until it is done.
    --speed is at most 0.25 m/s; turns get 4 rad/s for each m/s.
    """
    from festo_driver import rostypes
    from festo_driver.cycle.link import is_claimed

    settings = Teleop(options.velocity_of(speed, linear=True), frame, deadman_button)
    stack = Stack(namespace=namespace)
    if not is_claimed(stack.link_name):
        raise GantryError("no driver runs on this PC in this domain and namespace; run `festo up`")
    # This process becomes the node, so it has no launcher to end with.
    argv = [*settings.process(stack).argv, "--parent=0"]
    os.execve(argv[0], argv, {**rostypes.environment(), **stack.environment()})
