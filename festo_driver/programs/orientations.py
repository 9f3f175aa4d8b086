"""The ways in which a table gives the tool's orientation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from festo_driver.control.paths.spline import Array
from festo_driver.errors import GantryError
from festo_driver.formats.tables import Column, Grid, Table

Convention = Literal[
    "fixed-xyz", "moving-xyz", "moving-zyx", "moving-zyz", "rotvec", "wxyz", "xyzw"
]
# Two turns, which is more than the wrist has.
_LARGEST_ANGLE = 4 * np.pi


@dataclass(frozen=True)
class Form:
    """Columns that go together. Unless their names settle it, the user picks from `choices`."""

    columns: tuple[Column, ...]
    settled: Convention | None = None
    choices: Mapping[Convention, str] = field(default_factory=dict)


def _angles(*names: str, aliases: str = "") -> tuple[Column, ...]:
    return tuple(
        Column(name, "angle", False, tuple(aliases.replace("@", name[-1]).split()))
        for name in names
    )


def _numbers(names: str, aliases: str = "") -> tuple[Column, ...]:
    return tuple(
        Column(name, "number", False, tuple(aliases.replace("@", name[-1]).split()))
        for name in names.split()
    )


_FIXED = "about the fixed x, y and z"
_ORDERS: dict[Convention, str] = {"wxyz": "the scalar first, as ABB", "xyzw": "last, as ROS"}
FORMS = (
    Form(
        tuple(
            Column(name, "angle", False, (f"{name} angle", f"tool {name}", f"*rpy {name}"))
            for name in ("roll", "pitch", "yaw")
        ),
        "fixed-xyz",
    ),
    Form(
        _numbers("qx qy qz qw", "*orientation@ *rotation@ *quaternion@ *quat@ ori@ rot@ o@ r@"),
        "xyzw",
    ),
    Form(_numbers("q0 q1 q2 q3", "quat@ quaternion@"), choices=_ORDERS),
    Form(_numbers("q1 q2 q3 q4", "quat@ quaternion@"), choices=_ORDERS),
    Form(
        _angles("rx", "ry", "rz", aliases="rot@ rotation@ @rot angle@"),
        choices={
            "rotvec": "a rotation vector, as Universal Robots",
            "fixed-xyz": f"{_FIXED}, as Yaskawa",
            "moving-xyz": "about x, the new y and the new z, as Stäubli",
        },
    ),
    Form(
        _angles("a", "b", "c"),
        choices={
            "moving-zyx": "about z, the new y and the new x, as KUKA",
            "fixed-xyz": f"{_FIXED}, as Mitsubishi",
            "moving-xyz": "about x, the new y and the new z",
            "moving-zyz": "about z, the new y and the new z, as Doosan",
        },
    ),
    Form(_angles("w", "p", "r"), choices={"fixed-xyz": f"{_FIXED}, as FANUC"}),
)


def form_in(grid: Grid, chosen: Convention | None) -> tuple[tuple[Column, ...], Convention | None]:
    """The columns of the first form that is complete, and what they mean."""
    where = f"{grid.source}, line {grid.line}"
    form = next((form for form in FORMS if all(map(grid.find, form.columns))), Form(()))
    if not form.choices:
        if chosen not in (None, form.settled):
            raise GantryError(f"{where}: no column is open to {chosen}; leave out `orientation`")
        return form.columns, form.settled
    if chosen not in form.choices:
        names = ", ".join(column.name for column in form.columns)
        choices = " or ".join(f"`orientation: {k}` ({text})" for k, text in form.choices.items())
        raise GantryError(f"{where}: {names} differ from robot to robot; give {choices}")
    return form.columns, chosen


def quaternions_of(values: Array, convention: Convention, table: Table) -> Array:
    """As x, y, z, w, each with the sign that is nearer to the one before."""
    from scipy.spatial.transform import Rotation

    if values.shape[1] == 4:
        wrong = abs(np.linalg.norm(values.clip(-2, 2), axis=1) - 1) > 0.01
        problem = "the quaternion's length is not 1"
    else:
        wrong = abs(values).max(axis=1) > _LARGEST_ANGLE
        problem = "an angle is more than two turns; is the unit right?"
    if wrong.any():
        raise GantryError(f"{table.source}, line {table.lines[int(wrong.argmax())]}: {problem}")
    if convention == "rotvec":
        turns = Rotation.from_rotvec(values)
    elif values.shape[1] == 4:
        turns = Rotation.from_quat(values[:, [convention.index(part) for part in "xyzw"]])
    else:
        kind, axes = convention.split("-")
        turns = Rotation.from_euler(axes if kind == "fixed" else axes.upper(), values)
    quaternions: Array = turns.as_quat()
    flips = np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    quaternions[1:] *= flips.cumprod()[:, None]
    return quaternions
