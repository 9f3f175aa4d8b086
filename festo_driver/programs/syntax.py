"""What a program file may contain. docs/reference/programs.md is generated from this."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from festo_driver.errors import GantryError
from festo_driver.formats import quantities
from festo_driver.formats.rows import MAX_COLUMNS
from festo_driver.formats.userfiles import Section
from festo_driver.programs.orientations import Convention
from festo_driver.programs.segments import CLEARANCE

MOST_STEPS = 20_000  # once loops are unrolled


def _number(read: Callable[[str], float]) -> BeforeValidator:
    def validate(value: Any) -> float:
        try:
            return read(str(value))
        except GantryError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


Length = Annotated[float, _number(quantities.LENGTH.parse)]
Angle = Annotated[float, _number(quantities.ANGLE.parse)]
Speed = Annotated[float, _number(quantities.SPEED.parse)]
Seconds = Annotated[float, _number(quantities.TIME.parse), Field(ge=0, le=86_400)]
Share = Annotated[float, _number(quantities.SHARE.parse), Field(ge=0.001, le=1)]
Tolerance = Annotated[float, _number(quantities.TOLERANCE.parse), Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=MOST_STEPS, strict=True)]
Distance = Annotated[float, _number(lambda text: quantities.parse(text, True)), Field(ge=0)]


class Place(Section):
    """A target is `[x, y, z]`, which keeps the orientation, `{xyz: [...], rpy: [...]}`, or a name.

    The name is one of `poses`, a pallet's current slot, or else a taught pose.
    """

    name: str | None = None
    xyz: tuple[Length, Length, Length] | None = None
    rpy: tuple[Angle, Angle, Angle] | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: Any) -> Any:
        if isinstance(value, list) and len(value) != 3:
            raise ValueError(f"a position is [x, y, z], but this has {len(value)} values")
        if isinstance(value, str):
            return {"name": value}
        return {"xyz": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.name is None) == (self.xyz is None) or (self.name and self.rpy):
            raise ValueError("give a name, [x, y, z], or xyz with rpy")
        return self


class Pallet(Section):
    """A grid of slots, which share the orientation of the first."""

    first: Place = Field(description="The first slot.")
    end_of_row: Place | None = Field(default=None, description="The last slot of its row.")
    end_of_column: Place | None = Field(default=None, description="The last slot of its column.")
    columns: Count = Field(default=1, description="Slots in a row.")
    rows: Count = Field(default=1, description="Slots in a column.")

    @model_validator(mode="after")
    def _has_its_corners(self) -> Self:
        if (self.columns > 1) != (self.end_of_row is not None):
            raise ValueError("end_of_row and more than one of columns go together")
        if (self.rows > 1) != (self.end_of_column is not None):
            raise ValueError("end_of_column and more than one of rows go together")
        return self


class Settings(Section):
    """A step takes what it does not state from the loop around it, or from the top of the file."""

    tool: str = Field(default="tool0", description="What goes to the targets.")
    frame: str = Field(
        default="base", description="Of written targets: base, tool, a taught frame or a TF frame."
    )
    speed: Share = Field(
        default=1.0, description="A share of the planning limits and of the tool speed."
    )
    tool_speed: Annotated[Speed, Field(gt=0)] | None = Field(
        default=None,
        description="On lines, arcs, splines, paths and approaches; else as fast as possible.",
    )
    may_slow: bool = Field(
        default=False,
        description="Slow down where a joint cannot keep the tool speed up, and do not refuse.",
    )
    approach: Annotated[Length, Field(gt=0)] = Field(
        default=0.05, description="How far back along the tool's z a pick or place begins."
    )
    gripper: str = Field(default="gripper", description="The output of `pick` and `place`.")
    route: bool = Field(
        default=False, description="Go round the keep-out boxes on the way to the target."
    )
    clearance: Annotated[Length, Field(gt=0)] = Field(
        default=CLEARANCE, description="Of that route."
    )


_PLACED = {"tool", "frame", "speed"}
_ROUTED = {"route", "clearance"}
_TRAVELLED = _PLACED | {"tool_speed", "may_slow"}
_TOOL_MOVE = _TRAVELLED | {"relative", "blend", "profile"}
# What each kind of step may state besides its own key.
KINDS: dict[str, set[str]] = {
    "move": _PLACED | _ROUTED | {"relative", "blend"},
    "joints": _ROUTED | {"speed", "relative", "blend", "trapezoid"},
    "line": _TOOL_MOVE,
    "arc": _TOOL_MOVE | {"via"},
    "spline": _TOOL_MOVE,
    "path": _TRAVELLED
    | _ROUTED
    | {"units", "straight", "blend", "sheet", "ignore", "orientation", "tolerance"},
    "wait": set(),
    "set": set(),
    "pick": _TRAVELLED | _ROUTED | {"approach", "gripper"},
    "place": _TRAVELLED | _ROUTED | {"approach", "gripper"},
    "repeat": {*Settings.model_fields, "steps"},
    "for_each": {*Settings.model_fields, "steps"},
}


class Step(Settings):
    """The robot stops and settles after each move without a `blend`.

    Moves that blend run as one step, and share `tool`, `speed` and `may_slow`. A `move` chooses the
    wrist's branch for the next 50 steps. If the robot is moved during a pause between steps, the
    program ends there.
    """

    move: Place | None = Field(default=None, description="Point to point, to a target.")
    joints: tuple[Length, Length, Length, Angle, Angle, Angle] | None = Field(
        default=None, description="Point to point, to six joint values."
    )
    line: Place | None = Field(
        default=None, description="A straight line to a target; nothing if the tool is there."
    )
    arc: Place | None = Field(default=None, description="A circular arc through `via` to a target.")
    spline: Annotated[list[Place], Field(min_length=1)] | None = Field(
        default=None, description="A cubic spline through a list of targets."
    )
    path: str | None = Field(
        default=None,
        description="The path in a table, whose file is named relative to the program.",
    )
    wait: Seconds | None = Field(
        default=None, description="Waits this long, regardless of override and pause."
    )
    set: Annotated[dict[str, StrictBool], Field(min_length=1)] | None = Field(
        default=None, description="Switches outputs in order, as in `{gripper: on}`."
    )
    pick: Place | None = Field(
        default=None,
        description="Lifts to the approach point's height if below it, traverses, descends, "
        "switches the gripper on and retreats. It does not open it first.",
    )
    place: Place | None = Field(default=None, description="The same, switching it off.")
    repeat: Count | None = Field(default=None, description="Runs `steps` this many times.")
    for_each: str | None = Field(
        default=None, description="Runs `steps` for each slot of this pallet, row by row."
    )

    via: Place | None = Field(default=None, description="A target on the arc.")
    relative: bool = Field(default=False, description="The target is a shift and a turn from here.")
    blend: Annotated[Length, Field(ge=0)] = Field(
        default=0.0, description="How far before its end the move may merge into the next."
    )
    trapezoid: bool = Field(default=False, description="Do not limit jerk.")
    profile: Annotated[list[tuple[Distance, Speed]], Field(min_length=2)] | None = Field(
        default=None,
        description="The tool speed over the distance, linear between points such as `[[0, "
        "20mm/s], [50mm, 80mm/s]]`.",
    )
    units: list[str] = Field(default=[], description="Of columns that state none, such as `[mm]`.")
    straight: bool = Field(default=False, description="Lines between the rows, with no smoothing.")
    sheet: str | None = Field(default=None, description="The sheet of a workbook.")
    ignore: list[str] = Field(
        default=[], max_length=MAX_COLUMNS, description="Columns to leave out."
    )
    orientation: Convention | None = Field(
        default=None, description="What columns such as rx, ry, rz mean."
    )
    tolerance: Tolerance | None = Field(
        default=None, description="How far the points may be smoothed."
    )
    steps: "list[Step]" = Field(default=[], description="The body of a loop.")

    @property
    def kind(self) -> str:
        return next(kind for kind in KINDS if kind in self.model_fields_set)

    @property
    def table(self) -> str | None:
        """What a `path` step's table is called."""
        return self.path if self.sheet is None else f"{self.path}, sheet {self.sheet}"

    @model_validator(mode="after")
    def _is_one_step(self) -> Self:
        given = self.model_fields_set
        kinds = [kind for kind in KINDS if kind in given]
        if len(kinds) > 1:
            raise ValueError(f"{' and '.join(kinds)} are steps of their own; begin each with `- `")
        if not kinds:
            raise ValueError(f"a step is one of {', '.join(KINDS)}")
        kind = kinds[0]
        if getattr(self, kind) is None:
            raise ValueError(f"{kind} needs a value")
        if stray := sorted(given - KINDS[kind] - {kind}):
            allowed = ", ".join(sorted(KINDS[kind])) or "nothing else"
            raise ValueError(f"{kind} takes no {stray[0]}; it takes {allowed}")
        for needed in KINDS[kind] & {"via", "steps"}:
            if not getattr(self, needed):
                raise ValueError(f"{kind} needs {needed}")
        if self.straight and self.tolerance:
            raise ValueError("straight lines are not smoothed; leave out `straight` or `tolerance`")
        return self


class ProgramFile(Settings):
    """A program is data, with no endless loop and no branching: use Python for those.

    It may have 256 KiB, 20,000 steps with its loops unrolled, and a million trajectory knots. A
    bare number is in metres, radians or seconds; `250mm`, `30deg`, `50mm/s` and `25%` work too.
    """

    version: Literal[1] = Field(description="The version of this format.")
    poses: dict[str, Place] = Field(
        default={}, description="Targets by name, in the file's `frame`."
    )
    pallets: dict[str, Pallet] = Field(default={}, description="Pallets by name, likewise.")
    steps: list[Step] = Field(min_length=1, description="What to do, in order.")
