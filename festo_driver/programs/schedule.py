"""Plans a whole program before any of it runs."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.control.paths.spline import Array
from festo_driver.errors import GantryError, ProgramError
from festo_driver.programs.cell import Cell
from festo_driver.programs.paths import PathPlanner, PathRefused, Plan
from festo_driver.programs.segments import PointToPoint, Segment, Spline
from festo_driver.programs.source import Program, Source
from festo_driver.programs.steps import Item, Label, Switch, Transfer, Travel, Unroller, Wait

MOST_KNOTS = 1_000_000  # about 150 MB
# How many steps ahead a point-to-point move looks when it chooses the wrist's branch.
LOOK_AHEAD = 50


@dataclass(frozen=True, eq=False)
class Drive:
    """Steps that blend into each other, from rest to rest."""

    plan: Plan
    labels: Sequence[Label]  # of each segment
    understood: Sequence[str] = ()  # of each table that it follows

    @property
    def label(self) -> Label:
        return self.labels[0]

    @property
    def seconds(self) -> float:
        return self.plan.trajectory.duration


Stage: TypeAlias = Drive | Wait | Switch


def seconds_of(stage: Stage) -> float:
    return 0.0 if isinstance(stage, Switch) else stage.seconds


@dataclass(frozen=True)
class Schedule:
    stages: list[Stage]

    @property
    def duration(self) -> float:
        """Without the time that the robot takes to settle, and outputs to confirm."""
        return sum(map(seconds_of, self.stages))

    def timed(self) -> Iterator[tuple[float, Stage]]:
        """Each stage with the time at which it starts."""
        starts = itertools.accumulate(map(seconds_of, self.stages), initial=0.0)
        return zip(starts, self.stages, strict=False)

    @property
    def length(self) -> float:
        return sum((stage.plan.length for stage in self.stages if isinstance(stage, Drive)), 0.0)


def schedule_of(
    source: Source, cell: Cell, start: ArrayLike, check: Callable[[], object] = lambda: None
) -> Schedule:
    """Raises ProgramError. `check` is called between plans, and raises to give up."""
    cell = cell.refreshed(start)
    pending = deque(Unroller(Program(source), cell).items())
    scheduler, joints = _Scheduler(source, cell), np.asarray(start, float)
    stages: list[Stage] = []
    while pending:
        check()
        item = pending.popleft()
        if isinstance(item, Transfer):
            pending.extendleft(reversed(scheduler.steps_of(item, joints)))
        elif isinstance(item, Travel):
            stages.append(drive := scheduler.drive(item, pending, joints))
            joints = drive.plan.trajectory.positions[-1]
        else:
            stages.append(item)
    return Schedule(stages)


class _Scheduler:
    """What a loop does again from the same place is planned only once."""

    def __init__(self, source: Source, cell: Cell) -> None:
        self._source, self._cell, self._planner = source, cell, PathPlanner(cell)
        self._transfers: dict[object, list[Travel | Switch]] = {}
        self._drives: dict[object, Drive] = {}
        self._knots = 0

    def steps_of(self, transfer: Transfer, joints: Array) -> list[Travel | Switch]:
        if (key := (transfer, *joints.round(9))) not in self._transfers:
            try:
                here = self._cell.pose(joints, transfer.settings.tool)
            except GantryError as error:
                raise self._error(transfer.label, str(error)) from None
            self._transfers[key] = transfer.steps_from(here)
        return self._transfers[key]

    def drive(self, first: Travel, pending: deque[Item], joints: Array) -> Drive:
        """Takes the steps that `first` blends into from `pending`."""
        group = [first]
        while group[-1].segments[-1].blend and pending and isinstance(then := pending[0], Travel):
            if then.options != first.options:
                raise self._error(
                    group[-1].label,
                    f"cannot blend into line {then.label.line}: "
                    "both need the same tool, speed and may_slow, and no speed profile",
                )
            group.append(then)
            pending.popleft()
        ahead = list(_tool_moves(pending, first.options.tool))
        if (key := (*group, None, *ahead, *joints.round(9))) not in self._drives:
            self._drives[key] = self._plan(group, ahead, joints)
        return self._drives[key]

    def _plan(self, group: list[Travel], ahead: list[Travel], joints: Array) -> Drive:
        options = group[0].options
        segments = [segment for travel in group for segment in travel.segments]
        try:
            if ahead:
                segments = self._on_a_lasting_branch(segments, ahead, joints)
            plan = self._planner.plan(joints, segments, options)
        except PathRefused as refusal:
            owners = [(t, i) for t in (*group, *ahead) for i in range(len(t.segments))]
            travel, index = owners[refusal.segment or 0]
            origin = travel.origins[index] if travel.origins else travel.label.text
            advice = ""
            smoothable = travel.understood and isinstance(travel.segments[-1], Spline)
            if smoothable and str(refusal).startswith(("the jerk", "the acceleration")):
                if travel.smoother and travel in group:
                    group = [travel.smoother if each is travel else each for each in group]
                    return self._plan(group, ahead, joints)
                advice = "; if the points are noisy, smooth them more, as with `tolerance: 0.5mm`"
            raise self._error(travel.label, f"{origin}: {refusal}{advice}") from None
        self._knots += len(plan.trajectory.times)
        if self._knots > MOST_KNOTS:
            raise self._error(group[0].label, "the program is too long from here on; split it")
        labels = [travel.label for travel in group for _ in travel.segments]
        return Drive(plan, labels, [travel.understood for travel in group if travel.understood])

    def _on_a_lasting_branch(
        self, segments: list[Segment], ahead: list[Travel], joints: Array
    ) -> list[Segment]:
        """Have the last point-to-point move end where the steps after it can be finished."""
        moves = [(i, each) for i, each in enumerate(segments) if isinstance(each, PointToPoint)]
        if not moves or not isinstance(moves[-1][1].target, np.ndarray):
            return segments
        index, move = moves[-1]
        path = [*segments, *(segment for travel in ahead for segment in travel.segments)]
        end = self._planner.arrivals(joints, path, ahead[0].options.tool)[index]
        fixed = replace(move, target=None, joints=end, frame="base", relative=False)
        return [*segments[:index], fixed, *segments[index + 1 :]]

    def _error(self, label: Label, message: str) -> ProgramError:
        return ProgramError(self._source.at(label.line, message), label.line)


def _tool_moves(pending: deque[Item], tool: str) -> Iterator[Travel]:
    """The lines, arcs and splines that come before the wrist is free to change its branch."""
    for item in itertools.islice(pending, LOOK_AHEAD):
        if isinstance(item, Wait | Switch):
            continue
        if isinstance(item, Transfer) or isinstance(item.segments[0], PointToPoint):
            return
        if item.options.tool != tool or len(item.segments) > LOOK_AHEAD:
            return
        yield item
