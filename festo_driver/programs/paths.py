"""Plans segments, whose names it looks up in a cell. Importing this loads SciPy."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.cell.model import keep_out_of
from festo_driver.config import RobotConfig
from festo_driver.control.paths.spline import Array
from festo_driver.errors import Refused
from festo_driver.formats.quantities import FAR_BEYOND, SPEED
from festo_driver.programs.cell import Cell
from festo_driver.programs.segments import Arc, Line, Options, PointToPoint, Routed, Segment, Target
from festo_kinematics import planning

_LENGTH_SAMPLES = 1000
_ASK_FOR_A_ROUTE = "ask for a way round it with `route: true`, `route=True` or `--route`"


class PathRefused(Refused):
    """`segment` is the index of the one to blame, if there is one."""

    def __init__(self, reason: str, segment: int | None = None) -> None:
        super().__init__(reason)
        self.segment = segment


@dataclass(frozen=True, eq=False)
class Plan:
    trajectory: planning.Trajectory
    tool: Array
    length: float  # of the tool's path
    top_speed: float

    def segment_at(self, time: float) -> int:
        knots = self.trajectory
        return int(
            knots.moves[min(int(knots.times.searchsorted(time, "right")), len(knots.times) - 1)]
        )

    def stretch_at(self, time: float) -> planning.Stretch | None:
        return next((each for each in self.trajectory.limiting if time <= each.end), None)


def limits_of(config: RobotConfig) -> planning.Limits:
    rows = [(j.planning.velocity, j.planning.acceleration, j.planning.jerk) for j in config.axes]
    return planning.Limits(*np.transpose(rows))


@dataclass(frozen=True, eq=False)
class SpeedProfile:
    """Linear between its points, and constant beyond them."""

    distances: Array
    speeds: Array

    @property
    def fastest(self) -> float:
        return float(self.speeds.max())

    def __call__(self, distance: float) -> float:
        return float(np.interp(distance, self.distances, self.speeds))


def speed_profile(distances: Sequence[float], speeds: Sequence[float]) -> SpeedProfile:
    at, values = np.array(distances, float), np.array(speeds, float)
    if len(at) != len(values) or len(at) < 2:
        raise Refused("a speed profile needs two or more distances, and a speed for each")
    if not (np.isfinite(at).all() and (np.diff(at) > 0).all()):
        raise Refused("the distances of a speed profile must rise")
    return SpeedProfile(at, values)


class PathPlanner:
    """A line to where the tool already is does nothing. Refusals are PathRefused."""

    def __init__(self, cell: Cell) -> None:
        self._cell, config = cell, cell.config
        self.limits = limits_of(config)
        self._keep_out = keep_out_of(config, cell.gantry)
        self._planner = planning.Planner(cell.gantry, self.limits, self._keep_out)

    def plan(self, start: ArrayLike, segments: Sequence[Segment], options: Options) -> Plan:
        with _blaming(None):
            if not 0.001 <= options.speed <= 1:
                raise Refused(f"speed is a share from 0.001 to 1, not {options.speed:g}")
            self._require_plausible(segments, options)
            tool, moves = self._cell.tool(options.tool), self._moves(segments, options.tool)
            legs = self._routed(start, segments, moves, tool)
            owners = np.repeat(np.arange(len(legs)), [len(each) for each in legs])
            try:
                trajectory = self._timed(start, segments, [*itertools.chain(*legs)], tool, options)
            except planning.PathError as error:
                index = None if error.move is None else int(owners[error.move])
                plain = index is not None and type(segments[index]) is PointToPoint
                if error.obstacle and plain and self._ends_clear(start, moves, index or 0, tool):
                    raise PathRefused(f"{error.reason}; {_ASK_FOR_A_ROUTE}", index) from None
                raise PathRefused(error.reason, index) from None
        trajectory = replace(trajectory, moves=owners[trajectory.moves])
        times = np.union1d(trajectory.times, np.linspace(0, trajectory.duration, _LENGTH_SAMPLES))
        places = (self._cell.gantry.forward(trajectory.sample(times)[0]) @ tool)[:, :3, 3]
        steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
        top_speed = (steps / np.diff(times).clip(1e-6)).max(initial=0.0)
        return Plan(trajectory, tool, float(steps.sum()), float(top_speed))

    def route(self, start: ArrayLike, segment: Routed, tool: str) -> list[PointToPoint]:
        """As plain segments."""
        with _blaming(None):
            (goal,) = self.arrivals(start, [segment], tool)
            legs = self._route(start, goal, segment, self._cell.tool(tool))
        return [PointToPoint(joints=leg.joints, blend=leg.blend) for leg in legs]

    def _route(
        self, start: ArrayLike, goal: ArrayLike, segment: Routed, tool: Array
    ) -> list[planning.PointToPoint]:
        if segment.trapezoid:
            raise ValueError("a trapezoid cannot take a route; ask for one or the other")
        *way, last = self._planner.route(start, goal, segment.clearance, tool=tool)
        return [*way, replace(last, blend=segment.blend)]

    def _routed(
        self, start: ArrayLike, segments: Sequence[Segment], moves: list[planning.Move], tool: Array
    ) -> list[Sequence[planning.Move]]:
        """The moves for each segment."""
        legs: list[Sequence[planning.Move]] = [[move] for move in moves]
        if routed := {i: each for i, each in enumerate(segments) if isinstance(each, Routed)}:
            ends = [start, *self._planner.arrivals(start, moves, tool=tool)]
        for index, segment in routed.items():
            try:
                legs[index] = self._route(ends[index], ends[index + 1], segment, tool)
            except ValueError as error:
                raise PathRefused(str(error), index) from None
        return legs

    def _timed(
        self,
        start: ArrayLike,
        segments: Sequence[Segment],
        moves: list[planning.Move],
        tool: Array,
        options: Options,
    ) -> planning.Trajectory:
        if any(isinstance(each, PointToPoint) and each.trapezoid for each in segments):
            if len(moves) > 1:
                raise Refused("a trapezoid cannot be joined to other moves")
            end = self._planner.arrivals(start, moves, tool=tool)[0]
            return self._planner.trapezoid(start, end, speed_share=options.speed)
        return self._planner.plan(
            start,
            moves,
            tool=tool,
            tool_speed=options.tool_speed,
            may_slow=options.may_slow,
            speed_share=options.speed,
            skip_reached=True,
        )

    def _ends_clear(
        self, start: ArrayLike, moves: list[planning.Move], index: int, tool: Array
    ) -> bool:
        end = self._planner.arrivals(start, moves, tool=tool)[index]
        return self._keep_out.clearance(end, tool)[0] >= 0

    def _require_plausible(self, segments: Sequence[Segment], options: Options) -> None:
        """A tool that may slow down would take a forgotten unit for "as fast as possible"."""
        speeds = [getattr(segment, "tool_speed", None) for segment in segments]
        speeds.append(getattr(options.tool_speed, "fastest", options.tool_speed))
        kind = SPEED.up_to(FAR_BEYOND * math.hypot(*self.limits.velocity[:3]))
        for speed in speeds:
            if speed and not callable(speed):
                kind.require_plausible(speed, "the tool speed")

    def arrivals(self, start: ArrayLike, segments: Sequence[Segment], tool: str) -> Array:
        """The joint values at the end of each segment."""
        with _blaming(None):
            moves = self._moves(segments, tool)
            return self._planner.arrivals(start, moves, tool=self._cell.tool(tool))

    def _moves(self, segments: Sequence[Segment], tool: str) -> list[planning.Move]:
        moves = []
        for index, segment in enumerate(segments):
            with _blaming(index):
                moves.append(self._move(segment, tool))
        return moves

    def _move(self, segment: Segment, tool: str) -> planning.Move:
        cell, name = self._cell, segment.frame
        frame = name if name in ("base", "tool") else cell.frame(name)
        shared: dict[str, Any] = {"relative": segment.relative, "blend": segment.blend}

        # A step along a camera's axes is one along the tool's, wherever that has turned by then.
        mount = cell.mount(name) if segment.relative else None
        if mount is not None:
            frame, mount = "tool", np.linalg.inv(cell.tool(tool)) @ mount

        def located(target: Target) -> ArrayLike:
            if not isinstance(target, str):
                return target if mount is None else _turned(target, mount[:3, :3])
            if segment.relative or name == "tool":
                raise Refused(
                    f"the taught pose {target!r} cannot be relative, or in the tool frame"
                )
            return np.linalg.solve(cell.frame(name), cell.pose(cell.joints(target), tool))

        if isinstance(segment, PointToPoint):
            target = segment.target
            if target is None:
                return planning.PointToPoint(joints=segment.joints, frame=frame, **shared)
            pose = located(target)
            if isinstance(target, str):  # the wrist returns to the very branch that was taught
                return planning.PointToPoint(joints=cell.joints(target), **shared)
            return planning.PointToPoint(pose, frame=frame, **shared)
        shared |= {"frame": frame, "speed": segment.tool_speed}
        if isinstance(segment, Line):
            return planning.Line(located(segment.target), **shared)
        if isinstance(segment, Arc):
            return planning.Arc(located(segment.via), located(segment.target), **shared)
        return planning.Spline(located(segment.points), **shared)


def _turned(steps: ArrayLike, axes: Array) -> Array:
    """Relative positions or poses, given in `axes`."""
    given, pose = np.asarray(steps, float), np.eye(4)
    pose[:3, :3] = axes
    return np.asarray(pose @ given @ pose.T if given.shape[-2:] == (4, 4) else given @ axes.T)


@contextlib.contextmanager
def _blaming(segment: int | None) -> Iterator[None]:
    try:
        yield
    except PathRefused:
        raise
    except planning.PathError as error:
        raise PathRefused(error.reason, error.move) from None
    except (ValueError, Refused) as error:
        raise PathRefused(str(error), segment) from None
