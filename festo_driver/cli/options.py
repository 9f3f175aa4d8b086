"""Options and arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from festo_driver.errors import GantryError
from festo_driver.formats import figures, quantities

Namespace = Annotated[
    str, typer.Option("--namespace", envvar="FESTO_NAMESPACE", help="The robot's ROS namespace.")
]
Config = Annotated[
    Path | None,
    typer.Option("--config", envvar="FESTO_CONFIG", help="A robot.yaml other than the shipped."),
]
Sim = Annotated[bool, typer.Option("--sim", help="Use simulated drives.")]
SimConfig = Annotated[
    Path | None, typer.Option("--sim-config", help="Settings to lay over the shipped sim.yaml.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Speed = Annotated[float, typer.Option(help="The share of the planning velocity.")]


def drawable(path: Path | None) -> Path | None:
    """The callback of a --plot option, so that a bad name is refused before any work."""
    if path:
        figures.require_drawable(path)
    return path


def joint_named(text: str) -> str:
    """`joint_x`, or just `x`."""
    from festo_kinematics import JOINT_NAMES

    name = "joint_" + text.lower().removeprefix("joint_")
    if name not in JOINT_NAMES:
        raise GantryError(f"unknown joint {text!r}; the joints are {', '.join(JOINT_NAMES)}")
    return name


def joint_values(assignments: list[str], per: str = "") -> dict[str, float]:
    """From `x=250mm rotz=30deg`. `per` is "/s" for velocities."""
    values = {}
    for assignment in assignments:
        text, equals, value = assignment.partition("=")
        if not equals:
            raise GantryError(f"{assignment!r} is not of the form x=250mm")
        if (name := joint_named(text)) in values:
            raise GantryError(f"{name} is named twice")
        values[name] = quantities.parse(value.removesuffix(per), quantities.is_linear(name))
    return values
