"""What a program file may contain. docs/programs.md explains it."""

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
    """Written as a name, as `[x, y, z]`, or as `{xyz: [...], rpy: [...]}`."""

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
    first: Place
    end_of_row: Place | None = None
    end_of_column: Place | None = None
    columns: Count = 1
    rows: Count = 1

    @model_validator(mode="after")
    def _has_its_corners(self) -> Self:
        if (self.columns > 1) != (self.end_of_row is not None):
            raise ValueError("end_of_row and more than one of columns go together")
        if (self.rows > 1) != (self.end_of_column is not None):
            raise ValueError("end_of_column and more than one of rows go together")
        return self


class Settings(Section):
    """A step takes what it does not state from the loop around it, or from the top of the file."""

    tool: str = "tool0"
    frame: str = "base"
    speed: Share = 1.0
    tool_speed: Annotated[Speed, Field(gt=0)] | None = None
    may_slow: bool = False
    approach: Annotated[Length, Field(gt=0)] = 0.05
    gripper: str = "gripper"
    route: bool = False
    clearance: Annotated[Length, Field(gt=0)] = CLEARANCE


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
    move: Place | None = None
    joints: tuple[Length, Length, Length, Angle, Angle, Angle] | None = None
    line: Place | None = None
    arc: Place | None = None
    spline: Annotated[list[Place], Field(min_length=1)] | None = None
    path: str | None = None
    wait: Seconds | None = None
    set: Annotated[dict[str, StrictBool], Field(min_length=1)] | None = None
    pick: Place | None = None
    place: Place | None = None
    repeat: Count | None = None
    for_each: str | None = None

    via: Place | None = None
    relative: bool = False
    blend: Annotated[Length, Field(ge=0)] = 0.0
    trapezoid: bool = False
    profile: Annotated[list[tuple[Distance, Speed]], Field(min_length=2)] | None = None
    units: list[str] = Field(default=[])
    straight: bool = False
    sheet: str | None = None
    ignore: list[str] = Field(default=[], max_length=MAX_COLUMNS)
    orientation: Convention | None = None
    tolerance: Tolerance | None = None
    steps: "list[Step]" = Field(default=[])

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
    version: Literal[1]
    poses: dict[str, Place] = Field(default={})
    pallets: dict[str, Pallet] = Field(default={})
    steps: list[Step] = Field(min_length=1)
