"""The Robot's planned moves and programs."""

import contextlib
import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from festo_gantry import action, msg, srv
from numpy.typing import ArrayLike

from festo_driver.client.connection import STATUS_DELAY
from festo_driver.client.planned import PlannedMotion, ProgramRun, motion_status, steer
from festo_driver.client.session import Session
from festo_driver.client.state import MotionStatus, PlanReport, Route
from festo_driver.errors import Refused
from festo_driver.messages.conversions import floats
from festo_driver.messages.segments import segment_message, segment_of, speed_field
from festo_driver.programs.orientations import Convention
from festo_driver.programs.segments import (
    CLEARANCE,
    Arc,
    Line,
    PointToPoint,
    Segment,
    Target,
    ToolSpeed,
)
from festo_driver.programs.source import Source

PROFILE_SAMPLES = 2001
ProgramSource = str | os.PathLike[str] | Source
log = logging.getLogger("festo_driver.client")


@contextlib.contextmanager
def refusing_bad_values() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise Refused(str(error)) from None


def _listed(words: Sequence[str]) -> list[str]:
    return [words] if isinstance(words, str) else list(words)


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
            request = {
                "segment": segment_message(move),
                "options": msg.PlanOptions(tool=str(tool), speed=float(speed)),
                "clearance": CLEARANCE if clearance is None else float(clearance),
            }
        answer = self._request(srv.PlanRoute, "motion/plan_route", **request)
        points = np.array([(point.x, point.y, point.z) for point in answer.points])
        segments = tuple(map(segment_of, answer.segments))
        return Route(segments, points, answer.plan.duration, answer.plan.length)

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
        return self._send_path(self._path_goal(segments, tool, speed, tool_speed, may_slow), wait)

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
        return self._plan(self._path_goal(segments, tool, speed, tool_speed, may_slow))

    def _path_goal(
        self,
        segments: Iterable[Segment],
        tool: str,
        speed: float,
        tool_speed: ToolSpeed,
        may_slow: bool,
    ) -> Any:
        with refusing_bad_values():
            options = msg.PlanOptions(tool=str(tool), speed=float(speed), may_slow=bool(may_slow))
            messages = [segment_message(segment) for segment in segments]
            goal = action.FollowPath.Goal(segments=messages, options=options)
            if not callable(tool_speed):
                options.tool_speed = speed_field(tool_speed)
                return goal
        # A function cannot be sent, so it goes as a table over the path's length.
        distances = floats(np.linspace(0.0, self._plan(goal).length or 1.0, PROFILE_SAMPLES))
        options.profile_speeds = floats([tool_speed(distance) for distance in distances])
        options.profile_distances, options.plan_only = distances, False
        return goal

    def _plan(self, goal: Any) -> PlanReport:
        goal.options.plan_only = True
        return self._send_path(goal, wait=True).plan

    def _send_path(self, goal: Any, wait: bool) -> PlannedMotion:
        motion = PlannedMotion(self._connection)
        return self._begin(motion, action.FollowPath, "motion/follow_path", goal, wait)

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
                tool_speed=speed_field(tool_speed) or None,
                may_slow=bool(may_slow),
                units=_listed(units),
                straight=bool(straight),
                sheet=sheet,
                ignore=_listed(ignore),
                orientation=orientation,
                tolerance=None if tolerance is None else float(tolerance),
                route=bool(route) or None,
                clearance=None if clearance is None else float(clearance),
            )
        return self.run_program(source, wait=wait)

    def check_program(self, program: ProgramSource) -> PlanReport:
        """Plan all of it from here, without moving. Raises ProgramError, which has the `line`."""
        return self._send_program(program, wait=True, check_only=True).plan

    def run_program(
        self, program: ProgramSource, *, paused: bool = False, wait: bool = True
    ) -> ProgramRun:
        """Check it, then run it. A string of several lines is its text, any other its path."""
        return self._send_program(program, wait, paused=bool(paused))

    def _send_program(self, program: ProgramSource, wait: bool, **fields: bool) -> ProgramRun:
        if isinstance(program, Source):
            source = program
        elif isinstance(program, str) and ("\n" in program or ": " in program or not program):
            source = Source.of_text(program)
        else:
            source = Source.of_file(Path(program))
        for sentence in source.unread_columns() if log.isEnabledFor(logging.WARNING) else ():
            log.warning("%s", sentence)
        goal = action.RunProgram.Goal(
            text=source.text,
            name=source.name,
            file_names=list(source.files),
            file_texts=list(source.files.values()),
            **fields,
        )
        run = ProgramRun(self._connection)
        return self._begin(run, action.RunProgram, "motion/run_program", goal, wait)

    def motion_status(self) -> MotionStatus:
        """The speed override, the pause, and the running program's line."""
        return motion_status(self._connection)

    def set_speed(self, speed: float) -> None:
        """Run all trajectories at this share of their speed, from 0.01 to 1, now and later."""
        with refusing_bad_values():
            speed = float(speed)
        self._request(srv.SetSpeed, "motion/set_speed", speed=speed)
        shown = self.motion_status
        self._connection.wait_for(lambda: math.isclose(shown().speed, speed), STATUS_DELAY)

    def pause(self) -> None:
        """Have trajectories and programs halt on their path until `resume`, or until a stop."""
        steer(self._connection, "pause")

    def resume(self) -> None:
        """End a pause, and let the streams that a stop holds move the robot again."""
        steer(self._connection, "resume")

    def step(self) -> None:
        """Have the running program go on until its next step would begin, and pause there."""
        steer(self._connection, "step")
