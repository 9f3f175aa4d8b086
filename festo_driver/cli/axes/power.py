"""The steps of `festo ready`, one by one."""

from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.terminal import connect

app = typer.Typer()


@app.command()
def enable(namespace: options.Namespace = "") -> None:
    """Switch the motors on, without homing."""
    with connect(namespace) as robot:
        robot.enable()


@app.command()
def disable(namespace: options.Namespace = "") -> None:
    """Brake, then switch the motors off."""
    with connect(namespace) as robot:
        robot.disable()


@app.command()
def reset(namespace: options.Namespace = "") -> None:
    """Acknowledge a fault. The motors stay off."""
    with connect(namespace) as robot:
        robot.reset()


@app.command()
def home(
    joints: Annotated[list[str] | None, typer.Argument(help="All, if none is named.")] = None,
    namespace: options.Namespace = "",
) -> None:
    """Find the reference switches, Z first, and park. Ctrl-C cancels."""
    names = [options.joint_named(joint) for joint in joints or ()]
    with connect(namespace) as robot:
        robot.home(names)
