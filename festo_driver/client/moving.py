"""The Robot's planned moves and programs."""

import logging
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.client.arguments import (
    numbers,
    refusing_bad_values,
    segment_of,
    tool_speed_of,
    words,
)
from festo_driver.client.backend import STATUS_DELAY
from festo_driver.client.planned import PlannedMotion, ProgramRun, steer
from festo_driver.client.session import Session
from festo_driver.client.state import MotionStatus, PlanReport, Route
from festo_driver.errors import Refused
from festo_driver.programs.orientations import Convention
from festo_driver.programs.segments import (
    CLEARANCE,
    Arc,
    Line,
    PlanOptions,
    PointToPoint,
    Segment,
    Target,
    ToolSpeed,
)
from festo_driver.programs.source import Source

PROFILE_SAMPLES = 2001
ProgramSource = str | os.PathLike[str] | Source
log = logging.getLogger("festo_driver.client")


class Moving(Session):
    """A target is a position (which keeps the orientation), a 4 x 4 pose, or a taught pose's name.

    `frame` is "base", "tool", a taught frame or any TF frame. With `route`, a move goes round the
    keep-out boxes, at a `clearance`. `speed` is a share of the planning limits.
    `tool_speed` is in m/s, or a function of the distance that the tool has travelled.
    """

    def move_joints(
        self,
        joints: ArrayLike,
        *,
        relative: bool = False,
        speed: float = 1.0,
        trapezoid: bool = False,
        route: bool = False,
        clearance: float | None = None,
        wait: bool = True,
    ) -> PlannedMotion:
        """All six finish together. A `trapezoid` has no jerk limit."""
        segment = PointToPoint(joints=joints, relative=relative, trapezoid=trapezoid)
        return self._move(segment, "tool0", speed, route, clearance, wait)

    def move_to(
        self,
        target: Target,
        *,
        frame: str = "base",
        relative: bool = False,
        tool: str = "tool0",
        speed: float = 1.0,
        route: bool = False,
        clearance: float | None = None,
        wait: bool = True,
    ) -> PlannedMotion:
        """Point to point: the quickest way, which need not be straight if the wrist turns."""
        segment = PointToPoint(target, frame=frame, relative=relative)
        return self._move(segment, tool, speed, route, clearance, wait)

    def _move(
        self,
        move: PointToPoint,
        tool: str,
        speed: float,
        route: bool,
        clearance: float | None,
        wait: bool,
    ) -> PlannedMotion:
        segments: Sequence[Segment] = [move]
        if route:
            segments = self.plan_route(move, tool=tool, speed=speed, clearance=clearance).segments
        elif clearance is not None:
            raise Refused("a clearance is that of a route; add `route=True`")
        return self.follow_path(segments, tool=tool, speed=speed, wait=wait)

    def plan_route(
        self,
        target: Target | PointToPoint,
        *,
        tool: str = "tool0",
        speed: float = 1.0,
        clearance: float | None = None,
    ) -> Route:
        """A way round the keep-out boxes from here, shown in RViz and the panel. Nothing moves."""
        move = target if isinstance(target, Segment) else PointToPoint(target)
        with refusing_bad_values():
            checked, options = segment_of(move), PlanOptions(str(tool), float(speed))
            room = CLEARANCE if clearance is None else float(clearance)
        return self._backend.route(checked, options, room)

    def move_line(
        self,
        target: Target,
        *,
        frame: str = "base",
        relative: bool = False,
        tool: str = "tool0",
        speed: float = 1.0,
        tool_speed: ToolSpeed = None,
        may_slow: bool = False,
        wait: bool = True,
    ) -> PlannedMotion:
        """Keep the tool on a straight line."""
        segment = Line(target, frame=frame, relative=relative)
        return self.follow_path(
            [segment], tool=tool, speed=speed, tool_speed=tool_speed, may_slow=may_slow, wait=wait
        )

    def move_arc(
        self,
        via: Target,
        target: Target,
        *,
        frame: str = "base",
        relative: bool = False,
        tool: str = "tool0",
        speed: float = 1.0,
        tool_speed: ToolSpeed = None,
        may_slow: bool = False,
        wait: bool = True,
    ) -> PlannedMotion:
        """Keep the tool on the circle through `via`."""
        segment = Arc(via, target, frame=frame, relative=relative)
        return self.follow_path(
            [segment], tool=tool, speed=speed, tool_speed=tool_speed, may_slow=may_slow, wait=wait
        )

    def follow_path(
        self,
        segments: Iterable[Segment],
        *,
        tool: str = "tool0",
        speed: float = 1.0,
        tool_speed: ToolSpeed = None,
        may_slow: bool = False,
        wait: bool = True,
    ) -> PlannedMotion:
        """A tool speed that a joint cannot keep up is refused, unless the tool `may_slow`."""
        path = self._path(segments, tool, speed, tool_speed, may_slow)
        return self._begin(PlannedMotion, self._backend.path(*path), wait)

    def plan(
        self,
        segments: Iterable[Segment],
        *,
        tool: str = "tool0",
        speed: float = 1.0,
        tool_speed: ToolSpeed = None,
        may_slow: bool = False,
    ) -> PlanReport:
        """What `follow_path` would do from here. Nothing moves."""
        return self._plan(*self._path(segments, tool, speed, tool_speed, may_slow))

    def _path(
        self,
        segments: Iterable[Segment],
        tool: str,
        speed: float,
        tool_speed: ToolSpeed,
        may_slow: bool,
    ) -> tuple[list[Segment], PlanOptions]:
        with refusing_bad_values():
            options = PlanOptions(str(tool), float(speed), may_slow=bool(may_slow))
            path = [segment_of(segment) for segment in segments]
            if not callable(tool_speed):
                return path, replace(options, tool_speed=tool_speed_of(tool_speed) or 0.0)
        # A function cannot be sent, so it goes as a table over the path's length.
        length = self._plan(path, options).length or 1.0
        distances = numbers(np.linspace(0.0, length, PROFILE_SAMPLES))
        speeds = numbers([tool_speed(distance) for distance in distances])
        return path, replace(options, profile_distances=distances, profile_speeds=speeds)

    def _plan(self, path: list[Segment], options: PlanOptions) -> PlanReport:
        goal = self._backend.path(path, replace(options, plan_only=True))
        return self._begin(PlannedMotion, goal, wait=True).plan

    def follow_csv(
        self,
        path: str | os.PathLike[str],
        *,
        frame: str = "base",
        tool: str = "tool0",
        speed: float = 1.0,
        tool_speed: float | None = None,
        may_slow: bool = False,
        units: Sequence[str] = (),
        straight: bool = False,
        sheet: str | None = None,
        ignore: Sequence[str] = (),
        orientation: Convention | None = None,
        tolerance: float | None = None,
        route: bool = False,
        clearance: float | None = None,
        wait: bool = True,
    ) -> ProgramRun:
        """Move to the first row, then along a spline through the rest, or `straight` lines."""
        with refusing_bad_values():
            source = Source.of_table(
                Path(path),
                frame=frame,
                tool=tool,
                speed=float(speed),
                tool_speed=tool_speed_of(tool_speed),
                may_slow=bool(may_slow),
                units=words(units),
                straight=bool(straight),
                sheet=sheet,
                ignore=words(ignore),
                orientation=orientation,
                tolerance=None if tolerance is None else float(tolerance),
                route=bool(route) or None,
                clearance=None if clearance is None else float(clearance),
            )
        return self.run_program(source, wait=wait)

    def check_program(self, program: ProgramSource) -> PlanReport:
        """Plan all of it from here, without moving. Raises ProgramError, which has the `line`."""
        return self._send_program(program, check_only=True, paused=False, wait=True).plan

    def run_program(
        self, program: ProgramSource, *, paused: bool = False, wait: bool = True
    ) -> ProgramRun:
        """Check it, then run it. A string of several lines is its text, any other its path."""
        return self._send_program(program, check_only=False, paused=bool(paused), wait=wait)

    def _send_program(
        self, program: ProgramSource, check_only: bool, paused: bool, wait: bool
    ) -> ProgramRun:
        if isinstance(program, Source):
            source = program
        elif isinstance(program, str) and ("\n" in program or ": " in program or not program):
            source = Source.of_text(program)
        else:
            source = Source.of_file(Path(program))
        for sentence in source.unread_columns() if log.isEnabledFor(logging.WARNING) else ():
            log.warning("%s", sentence)
        return self._begin(ProgramRun, self._backend.program(source, check_only, paused), wait)

    def motion_status(self) -> MotionStatus:
        """The speed override, the pause, and the running program's line."""
        return self._backend.motion_status()

    def set_speed(self, speed: float) -> None:
        """Run all trajectories at this share of their speed, from 0.01 to 1, now and later."""
        (speed,) = numbers([speed])
        self._backend.set_speed(speed)
        shown = self.motion_status
        self._backend.wait_for(lambda: math.isclose(shown().speed, speed), STATUS_DELAY)

    def pause(self) -> None:
        """Have trajectories and programs halt on their path until `resume`, or until a stop."""
        steer(self._backend, "pause")

    def resume(self) -> None:
        """End a pause, and let the streams that a stop holds move the robot again."""
        steer(self._backend, "resume")

    def step(self) -> None:
        """Have the running program go on until its next step would begin, and pause there."""
        steer(self._backend, "step")
