"""Options and arguments that several commands share."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from festo_driver.errors import GantryError
from festo_driver.formats import figures, quantities

if TYPE_CHECKING:
    from festo_kinematics.inputs import Array


@dataclass(frozen=True)
class QuantityParser:
    kind: quantities.Quantity
    least: float
    most: float

    @property
    def __name__(self) -> str:
        """Typer asks a parser for it."""
        return self.kind.name

    def __call__(self, text: str | float) -> float:
        if not isinstance(text, str):  # the default
            return text
        try:
            value = self.kind.parse(text)
        except GantryError as error:
            raise typer.BadParameter(str(error)) from None
        if (limit := min(max(value, self.least), self.most)) != value:
            side = "less" if value < limit else "more"
            raise typer.BadParameter(f"{text} is {side} than {self.kind.show(limit)}")
        return value


def quantity(
    kind: quantities.Quantity,
    *names: str,
    least: float = -math.inf,
    most: float = math.inf,
    **settings: Any,
) -> Any:
    """In place of `typer.Option` for every float, so that it takes units."""
    settings.setdefault("metavar", kind.name.split()[-1].upper())
    return typer.Option(*names, parser=QuantityParser(kind, least, most), **settings)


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
Speed = Annotated[
    float, quantity(quantities.SHARE, help="Of the planning velocity, as in 0.25 or 25%.")
]
Three = tuple[str, str, str]
Six = tuple[str, str, str, str, str, str]
Tool = Annotated[str, typer.Option(help="tool0, flange, camera or a taught tool.")]
ToolSpeed = Annotated[
    float | None, quantity(quantities.SPEED, least=1e-6, help="Of the tool, as in 0.05 or 50mm/s.")
]
Clearance = Annotated[
    float | None, quantity(quantities.LENGTH, help="Of a route from the boxes; by default 20mm.")
]
MaySlow = Annotated[
    bool, typer.Option("--may-slow", help="Slow down where a joint cannot keep the tool speed up.")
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
        linear = quantities.is_linear(name)
        values[name] = velocity_of(value, linear) if per else _place_kind(linear).parse(value)
    return values


def _place_kind(linear: bool) -> quantities.Quantity:
    return quantities.LENGTH if linear else quantities.ANGLE


def velocity_of(text: str, linear: bool) -> float:
    """The `/s` may be left out."""
    kind = quantities.SPEED if linear else quantities.TURNING_SPEED
    return replace(kind, units={**kind.units, **_place_kind(linear).units}).parse(text)


def point_of(texts: tuple[str, str, str], most: float) -> "Array":
    import numpy as np

    return np.array([quantities.LENGTH.up_to(most).parse(text) for text in texts])


def joints_of(values: Six) -> list[float]:
    return [_place_kind(index < 3).parse(text) for index, text in enumerate(values)]


def target_of(xyz: Three, rpy: Three | None) -> "Array":
    """A pose, or without `rpy` a position."""
    from festo_kinematics import pose_from_xyz_rpy

    angles = [quantities.ANGLE.parse(text) for text in rpy or ("0", "0", "0")]
    pose = pose_from_xyz_rpy([quantities.LENGTH.parse(text) for text in xyz], angles)
    return pose if rpy else pose[:3, 3]
