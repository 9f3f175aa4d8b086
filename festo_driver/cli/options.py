"""Options and arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.errors import GantryError
from festo_driver.formats import figures, quantities

if TYPE_CHECKING:
    from festo_kinematics.inputs import Array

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
Three = tuple[str, str, str]
Six = tuple[str, str, str, str, str, str]
Tool = Annotated[str, typer.Option(help="tool0, flange, camera or a taught tool.")]
ToolSpeed = Annotated[
    str | None, typer.Option(metavar="SPEED", help="Of the tool, as in 0.05 or 50mm/s.")
]
Rpy = Annotated[
    Three | None,
    typer.Option(metavar="ROLL PITCH YAW", help="The orientation; 180deg 0 0 points down."),
]
Point = tuple[str, str, str] | None


def drawable(path: Path | None) -> Path | None:
    """The callback of a --plot option, so that a bad name is refused before any work."""
    if path:
        figures.require_drawable(path)
    return path


Plot = Annotated[
    Path | None,
    typer.Option(help="Also draw the fit, as .png, .svg or .pdf.", callback=drawable),
]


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


def point_of(texts: tuple[str, str, str], most: float) -> "Array":
    import numpy as np

    point = np.array([quantities.parse(text, linear=True) for text in texts])
    if abs(point).max() > most:
        raise GantryError(f"{' '.join(texts)} is beyond {most:g} m; write millimetres as 50mm")
    return point


def joints_of(values: Six) -> list[float]:
    return [quantities.parse(text, linear=index < 3) for index, text in enumerate(values)]


def target_of(xyz: Three, rpy: Three | None) -> "Array":
    """A pose, or without `rpy` a position."""
    from festo_kinematics import pose_from_xyz_rpy

    angles = [quantities.parse_angle(text) for text in rpy or ("0", "0", "0")]
    pose = pose_from_xyz_rpy([quantities.parse_length(text) for text in xyz], angles)
    return pose if rpy else pose[:3, 3]
