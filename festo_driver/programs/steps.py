"""A program's steps in the order in which they run, with its loops and pallets unrolled."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from festo_driver.control.paths.spline import Array
from festo_driver.errors import GantryError, ProgramError, Refused
from festo_driver.programs.cell import Cell
from festo_driver.programs.paths import speed_profile
from festo_driver.programs.segments import (
    Arc,
    Line,
    Options,
    PointToPoint,
    Routed,
    Segment,
    Spline,
    Target,
)
from festo_driver.programs.source import Keys, Program
from festo_driver.programs.syntax import MOST_STEPS, Place, Settings, Step
from festo_driver.programs.taught import unknown
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.planning.tolerances import MOST_MOVES

if TYPE_CHECKING:
    from festo_driver.programs.csv_path import CsvPath


class Label(NamedTuple):
    line: int
    text: str


@dataclass(frozen=True, eq=False)
class Travel:
    label: Label
    segments: Sequence[Segment]
    options: Options
    origins: Sequence[str] = ()  # where in another file each segment comes from
    understood: str = ""  # what was read from that file
    smoother: "Travel | None" = None  # in its place, if it is too rough for its speed


@dataclass(frozen=True, eq=False)
class Wait:
    label: Label
    seconds: float


@dataclass(frozen=True, eq=False)
class Switch:
    label: Label
    output: str
    on: bool


@dataclass(frozen=True, eq=False)
class Transfer:
    """A pick or a place. Its moves depend on where the tool is when it begins."""

    label: Label
    target: Array  # a position or a pose in base_link
    settings: Settings
    grips: bool

    def steps_from(self, here: Array) -> "list[Travel | Switch]":
        settings, goal = self.settings, self.target
        if goal.ndim == 1:
            goal = here.copy()
            goal[:3, 3] = self.target
        above = goal.copy()
        above[:3, 3] -= settings.approach * goal[:3, 2]
        lifted, over = here[:3, 3].copy(), above.copy()
        lifted[2] = over[2, 3] = max(here[2, 3], above[2, 3])

        def label(phase: str) -> Label:
            return Label(self.label.line, f"{self.label.text}: {phase}")

        def travel(phase: str, *segments: Segment) -> Travel:
            return Travel(label(phase), segments, _options(settings))

        return [
            *[travel("lift", Line(lifted))] * bool(lifted[2] - here[2, 3] > 1e-5),
            travel("traverse", _move(settings, over)),
            travel("descend", Line(above), Line(goal, tool_speed=settings.tool_speed)),
            Switch(label("grip" if self.grips else "release"), settings.gripper, self.grips),
            travel("retreat", Line(above, tool_speed=settings.tool_speed)),
        ]


Item: TypeAlias = Travel | Wait | Switch | Transfer
Slots: TypeAlias = Mapping[str, tuple[int, int]]  # the row and column in each pallet of a loop


def _options(settings: Settings) -> Options:
    return Options(settings.tool, settings.speed, may_slow=settings.may_slow)


def _move(settings: Settings, target: Target | None, **fields: Any) -> PointToPoint:
    if settings.route:
        return Routed(target, clearance=settings.clearance, **fields)
    return PointToPoint(target, **fields)


def _inherited(outer: Settings, step: Step) -> Settings:
    own = step.model_fields_set & Settings.model_fields.keys()
    return outer.model_copy(update={key: getattr(step, key) for key in own})


class Unroller:
    def __init__(self, program: Program, cell: Cell) -> None:
        self._program, self._file, self._cell = program, program.file, cell

    def items(self) -> list[Item]:
        """A repeated step is the same object each time. Raises ProgramError."""
        file = self._file
        self._count((), file.steps)
        settings = Settings.model_construct(**{k: getattr(file, k) for k in Settings.model_fields})
        with self._blaming(("tool",)):
            self._cell.tool(file.tool)
        with self._blaming(("frame",)):
            if file.frame != "tool":
                self._cell.frame(file.frame)
        for name in file.pallets.keys() & file.poses.keys():
            raise self._program.error(("pallets", name), f"{name!r} is also the name of a pose")
        return self._unroll((), file.steps, settings, {})

    @contextlib.contextmanager
    def _blaming(self, keys: Keys) -> Iterator[None]:
        try:
            yield
        except ProgramError:
            raise
        except GantryError as error:
            raise self._program.error(keys, str(error)) from None

    def _count(self, outer: Keys, steps: list[Step]) -> int:
        total = 0
        for index, step in enumerate(steps):
            keys = (*outer, "steps", index)
            with self._blaming(keys):
                turns = step.repeat or 1
                if step.for_each is not None:
                    if (pallet := self._file.pallets.get(step.for_each)) is None:
                        raise unknown("pallet", step.for_each, self._file.pallets)
                    turns = pallet.rows * pallet.columns
                total += turns * (self._count(keys, step.steps) or 1)
                if total > MOST_STEPS:
                    raise Refused(f"with its loops unrolled, a program may have {MOST_STEPS} steps")
        return total

    def _unroll(self, outer: Keys, steps: list[Step], given: Settings, slots: Slots) -> list[Item]:
        items: list[Item] = []
        for index, step in enumerate(steps):
            keys, settings = (*outer, "steps", index), _inherited(given, step)
            if step.repeat:
                items += self._unroll(keys, step.steps, settings, slots) * step.repeat
            elif (name := step.for_each) is not None:
                pallet = self._file.pallets[name]
                for row, column in np.ndindex(pallet.rows, pallet.columns):
                    items += self._unroll(
                        keys, step.steps, settings, {**slots, name: (row, column)}
                    )
            else:
                label = Label(self._program.line_of(keys), _in_words(step, slots))
                with self._blaming(keys):
                    items += self._items_of(step, label, settings, slots)
        return items

    def _items_of(self, step: Step, label: Label, settings: Settings, slots: Slots) -> list[Item]:
        if "clearance" in step.model_fields_set and not settings.route:
            raise Refused("a clearance is that of a route; ask for one with `route`")
        if step.wait is not None:
            return [Wait(label, step.wait)]
        if step.set:
            return [Switch(label, self._output(name), on) for name, on in step.set.items()]
        if place := step.pick or step.place:
            self._output(settings.gripper)
            target = self._in_base(place, settings.frame, settings.tool, slots)
            return [Transfer(label, target, settings, grips=step.pick is not None)]
        if step.path is not None:
            return self._csv_path(step, str(step.table), label, settings)
        options = _options(settings)
        if step.profile:
            settings = settings.model_copy(update={"tool_speed": None})
            options = replace(options, tool_speed=speed_profile(*zip(*step.profile, strict=True)))
        return [Travel(label, [self._segment(step, settings, slots)], options)]

    def _output(self, name: str) -> str:
        if name not in (outputs := self._cell.config.outputs):
            raise unknown("output in robot.yaml", name, outputs)
        return name

    def _segment(self, step: Step, settings: Settings, slots: Slots) -> Segment:
        shared: dict[str, Any] = {"relative": step.relative, "blend": step.blend}
        if step.joints:
            return _move(settings, None, joints=step.joints, trapezoid=step.trapezoid, **shared)
        places = step.spline or [p for p in (step.move, step.line, step.via, step.arc) if p]
        targets: list[Target]
        if not any(place.name for place in places):
            targets, shared["frame"] = [_written(place) for place in places], settings.frame
        elif step.relative:
            raise Refused("a named pose cannot be relative")
        elif step.move and (name := step.move.name) and name in self._taught_only():
            targets = [name]
        else:
            targets = [self._in_base(p, settings.frame, settings.tool, slots) for p in places]
        if step.move:
            return _move(settings, targets[0], **shared)
        shared["tool_speed"] = settings.tool_speed
        if not step.spline:
            return Line(targets[0], **shared) if step.line else Arc(*targets, **shared)
        if len({np.shape(target) for target in targets}) > 1:
            raise Refused("give all of a spline's points an orientation, or none")
        return Spline(np.array(targets), **shared)

    def _taught_only(self) -> set[str]:
        return self._cell.taught.poses.keys() - self._file.poses.keys() - self._file.pallets.keys()

    def _in_base(self, place: Place, frame: str, tool: str, slots: Slots, depth: int = 0) -> Array:
        """A position, or a pose if the place has an orientation."""
        file, cell, name = self._file, self._cell, place.name
        if name is None:
            written, origin = _written(place), cell.frame(frame)
            return origin @ written if written.ndim == 2 else origin[:3] @ np.append(written, 1.0)
        if name in file.poses:
            if depth > len(file.poses):
                raise Refused(f"the pose {name!r} is defined by itself")
            with self._blaming(("poses", name)):
                return self._in_base(file.poses[name], file.frame, tool, {}, depth + 1)
        if name in slots:
            with self._blaming(("pallets", name)):
                return self._slot(name, *slots[name], tool)
        if name in file.pallets:
            raise Refused(f"the pallet {name!r} names a slot only inside `for_each: {name}`")
        if name not in cell.taught.poses:
            raise unknown("pose", name, [*file.poses, *cell.taught.poses, *slots])
        return cell.pose(cell.joints(name), tool)

    def _slot(self, name: str, row: int, column: int, tool: str) -> Array:
        pallet, frame = self._file.pallets[name], self._file.frame
        slot = self._in_base(pallet.first, frame, tool, {}).copy()
        first = _position(slot).copy()
        for end, index, count in (
            (pallet.end_of_row, column, pallet.columns),
            (pallet.end_of_column, row, pallet.rows),
        ):
            if end is not None:
                span = _position(self._in_base(end, frame, tool, {})) - first
                _position(slot)[:] += span * index / (count - 1)
        return slot

    def _csv_path(self, step: Step, name: str, label: Label, settings: Settings) -> list[Item]:
        from festo_driver.programs.csv_path import parse_path  # it loads SciPy

        if (text := self._program.source.files.get(name)) is None:
            raise Refused(f"the file {name!r} did not come with the program")
        reading = step.units, step.ignore, step.orientation, step.tolerance, step.straight
        path = parse_path(text, name, *reading, settings.frame)
        if step.straight and len(path.points) > MOST_MOVES + 1:
            raise Refused(f"{name}: the limit is {MOST_MOVES} straight lines; leave out `straight`")
        approach, travel = self._along(path, step, label, settings)
        if path.smoother:
            first, rest = self._along(path.smoother, step, label, settings)  # may begin elsewhere
            both = replace(rest, segments=[*first.segments, *rest.segments], origins=[name] * 2)
            travel = replace(travel, smoother=both)
        return [approach, travel]

    def _along(
        self, path: "CsvPath", step: Step, label: Label, settings: Settings
    ) -> tuple[Travel, Travel]:
        """The way to a table's first point, and the way through the others."""
        name, options, understood = str(step.table), _options(settings), path.understood
        if path.profile and settings.tool_speed:
            understood += "; its speeds replace the given tool speed"
        origin, points = self._cell.frame(settings.frame), path.points
        points = origin @ points if points.ndim == 3 else points @ origin[:3, :3].T + origin[:3, 3]
        rows = [f"{name}, line {line}" for line in path.lines]
        approach = Travel(label, [_move(settings, points[0])], options, rows[:1])
        speed = None if path.profile else settings.tool_speed
        if path.profile:
            options = replace(options, tool_speed=speed_profile(*path.profile))
        if not step.straight:
            spline = Spline(points[1:], tool_speed=speed, blend=step.blend)
            return approach, Travel(label, [spline], options, [name], understood)
        lines = [Line(point, tool_speed=speed, blend=step.blend) for point in points[1:]]
        lines[-1] = replace(lines[-1], blend=0.0)
        return approach, Travel(label, lines, options, rows[1:], understood)


def _written(place: Place) -> Array:
    assert place.xyz is not None
    return pose_from_xyz_rpy(place.xyz, place.rpy) if place.rpy else np.array(place.xyz)


def _position(target: Array) -> Array:
    """A view of it."""
    return target[:3, 3] if target.ndim == 2 else target


def _in_words(step: Step, slots: Slots) -> str:
    value = getattr(step, step.kind)
    if step.wait is not None:
        return f"wait {step.wait:g} s"
    if step.set:
        return "set " + ", ".join(f"{name} {'on' if on else 'off'}" for name, on in value.items())
    name = value.name if isinstance(value, Place) else step.path
    if name and name in slots:
        row, column = slots[name]
        return f"{step.kind} {name} (row {row + 1}, column {column + 1})"
    return f"{step.kind} {name}" if name else step.kind
