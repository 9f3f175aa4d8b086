"""Plans and runs moves, paths and programs. Each has a thread, on which these methods block."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from msgspec.structs import replace

from festo_driver.control.commands import Cancel, Ending, FollowPath, Override, Resume
from festo_driver.control.paths.spline import Array
from festo_driver.control.power import State
from festo_driver.cycle.link import OFFLINE, BaseLink, Ticket
from festo_driver.cycle.messages import Snapshot, Status
from festo_driver.errors import GantryError, MotionFailed, Refused
from festo_driver.programs.cell import Cell
from festo_driver.programs.command import command_of
from festo_driver.programs.segments import (
    Options,
    PlanOptions,
    PointToPoint,
    Routed,
    Segment,
    ToolSpeed,
)
from festo_driver.programs.source import Source
from festo_driver.services.job import Canceled, Job

# These load SciPy, which would slow the start of every stack.
if TYPE_CHECKING:
    from festo_driver.programs.paths import Plan
    from festo_driver.programs.schedule import Schedule, Stage

# A goal that has just been stopped needs a moment to notice.
_HAND_OVER_TIME = 1.0
_GLANCE = 0.05
ROUTE_POINTS = 200

Value = TypeVar("Value")


# Waits for a condition for at most some seconds, and raises if the program is stopped meanwhile.
Waiter = Callable[[Callable[[], object], float], bool]


class Outputs(Protocol):
    """Grippers and the like. Both methods raise GantryError."""

    def require(self, name: str, wait: Waiter) -> None: ...

    def switch(self, name: str, on: bool, wait: Waiter) -> None: ...


class Runner:
    def __init__(
        self,
        link: BaseLink,
        cell: Cell,
        outputs: Outputs,
        on_path: Callable[[FollowPath, Ticket, Array], None] = lambda *_: None,
    ) -> None:
        self._link, self._cell, self._outputs, self._on_path = link, cell, outputs, on_path
        self._robot = threading.Lock()
        self._steering = threading.Lock()  # keeps a step and the pause at its end in order
        self.active: Job | None = None

    @property
    def place(self) -> tuple[str, int, str]:
        """The running program's name, its line, and that step in words."""
        job = self.active
        return (job.program, *job.label) if job and job.started else ("", 0, "")

    def steer(self, verb: str) -> Ticket:
        """Pause, resume or step. Raises Refused."""
        with self._steering:
            job = self.active
            if verb == "step" and not (job and job.program and job.started):
                raise Refused("no program is running")
            if job:
                job.stepping = verb == "step"
            return self._link.send(
                Resume() if verb == "resume" else Override(paused=verb == "pause")
            )

    def follow(self, job: Job, read: Callable[[], Sequence[Segment]], options: PlanOptions) -> None:
        def plan_from(start: Sequence[float]) -> "Plan":
            from festo_driver.programs.paths import PathPlanner, PathRefused

            segments, how = read(), _options_of(options)
            try:
                return PathPlanner(self._cell.refreshed(start)).plan(start, segments, how)
            except PathRefused as refusal:
                if refusal.segment is None or len(segments) == 1:
                    raise
                raise Refused(f"segment {refusal.segment + 1}: {refusal}") from None

        def report(share: float) -> None:
            job.progress, job.started = share, True
            job.segment = plan.segment_at(share * job.duration)
            job.stretch = plan.stretch_at(share * job.duration)

        with self._claim(job) as start:
            plan = self._meanwhile(job, partial(plan_from, start))
            job.duration, job.length = plan.trajectory.duration, plan.length
            job.limiting = plan.trajectory.limiting
            if job.moves:
                self._drive(job, plan, report)

    def route(
        self, job: Job, move: Segment, options: PlanOptions, clearance: float
    ) -> "tuple[list[PointToPoint], Plan, Array]":
        """The last is the tool's way, as points in base_link."""
        if not isinstance(move, PointToPoint):
            raise Refused(f"only a move takes a route, and no {type(move).__name__.lower()}")
        routed, how = Routed(**vars(move), clearance=clearance), _options_of(options)

        def plan_from(start: Sequence[float]) -> "tuple[list[PointToPoint], Plan, Array]":
            from festo_driver.programs.paths import PathPlanner

            planner = PathPlanner(self._cell.refreshed(start))
            segments = planner.route(start, routed, how.tool)
            plan = planner.plan(start, segments, how)
            times = np.linspace(0.0, plan.trajectory.duration, ROUTE_POINTS)
            poses = self._cell.gantry.forward(plan.trajectory.sample(times)[0]) @ plan.tool
            return segments, plan, poses[:, :3, 3]

        self._at_rest(job)
        with self._claim(job) as start:
            return self._meanwhile(job, partial(plan_from, start))

    def run(self, job: Job, source: Source, paused: bool) -> None:
        def schedule_from(start: Sequence[float]) -> "Schedule":
            from festo_driver.programs.schedule import schedule_of

            return schedule_of(source, self._cell, start, partial(self._check, job))

        with self._claim(job) as start:
            schedule = self._meanwhile(job, partial(schedule_from, start))
            job.duration, job.length = schedule.duration, schedule.length
            job.summary = self._summary(job, schedule, source)
            try:
                self._require_outputs(job, schedule)
                if job.moves:
                    self._run_stages(job, schedule, paused)
            except GantryError as error:
                raise type(error)(source.at(job.label[0], str(error))) from None
            finally:
                if job.started:
                    self._link.result_of(self._link.send(Override(paused=False)).outcome)

    def _summary(self, job: Job, schedule: "Schedule", source: Source) -> str:
        from festo_driver.programs.report import summary

        shares = {
            "the override": self._check(job)[1].override,
            "the speed cap": self._cell.config.speed_cap,
        }
        slowed = [
            f"; {name} of {share:.0%} slows it" for name, share in shares.items() if share < 1
        ]
        return summary(schedule, source.name) + "".join(slowed)

    def _require_outputs(self, job: Job, schedule: "Schedule") -> None:
        from festo_driver.programs.steps import Switch

        first_uses = {s.output: s for s in reversed(schedule.stages) if isinstance(s, Switch)}
        for switch in first_uses.values():
            job.label = switch.label
            self._outputs.require(switch.output, partial(self._wait, job))
        job.label = (0, "")

    def _run_stages(self, job: Job, schedule: "Schedule", paused: bool) -> None:
        job.stepping = paused
        for elapsed, stage in schedule.timed():
            with self._steering:
                job.label = stage.label
                pause = self._link.send(Override(paused=True)) if job.stepping else None
                job.stepping = False
            if pause:
                self._link.result_of(pause.outcome)
            self._fresh(job)
            job.started = True
            self._wait(job, lambda: not self._check(job)[1].paused)
            self._run_stage(job, stage, elapsed)

    def _run_stage(self, job: Job, stage: "Stage", before: float) -> None:
        from festo_driver.programs.schedule import Drive
        from festo_driver.programs.steps import Switch

        if isinstance(stage, Switch):
            self._outputs.switch(stage.output, stage.on, partial(self._wait, job))
            return

        def report(share: float) -> None:
            seconds = min(share, 1.0) * stage.seconds
            job.progress = (before + seconds) / job.duration
            if isinstance(stage, Drive):
                job.label = stage.labels[stage.plan.segment_at(seconds)]

        if isinstance(stage, Drive):
            self._drive(job, stage.plan, report)
        elif stage.seconds:
            now, began = self._link.now, self._link.now()
            self._wait(job, lambda: report((now() - began) / stage.seconds), stage.seconds)

    @contextlib.contextmanager
    def _claim(self, job: Job) -> Iterator[Sequence[float]]:
        """Yields the joint values to plan from."""
        if not job.moves:
            status, snapshot = self._fresh(job)
            homed = all(axis.homed for axis in status.axes)
            yield snapshot.commanded if homed else self._cell.park.tolist()
            return
        end = self._link.now() + _HAND_OVER_TIME
        while not self._robot.acquire(blocking=False):
            if self._link.now() > end:
                raise Refused("the robot is busy with another goal; wait for it, or stop it first")
            self._link.sleep(_GLANCE / 10)
        try:
            self.active = job
            yield self._at_rest(job)
        finally:
            self.active = None
            self._robot.release()

    def _at_rest(self, job: Job) -> Sequence[float]:
        status, snapshot = self._fresh(job)
        if snapshot.ticket:
            raise Refused(f"the robot is busy ({status.source}); wait for it, or stop it first")
        return snapshot.commanded

    def _drive(self, job: Job, plan: "Plan", report: Callable[[float], None]) -> None:
        link, config = self._link, self._cell.config
        command = replace(command_of(plan.trajectory, config), asked_at=job.asked_at)
        starts = zip(config.axes, plan.trajectory.positions[0], self._at_rest(job), strict=True)
        for joint, planned, now in starts:
            if abs(now - planned) > joint.tolerance.goal:
                raise Refused(
                    f"{joint.name} was moved by {joint.show(abs(now - planned))} "
                    "since this was planned; start it again"
                )
        ticket = link.send(command)
        if (reason := link.result_of(ticket.refusal)) is not None:
            raise Refused(reason)
        self._on_path(command, ticket, plan.tool)
        report(0.0)
        braking = False
        while not link.wait_for(ticket.outcome.done, _GLANCE / 2):
            if job.canceled and not braking:
                braking = bool(link.send(Cancel(ticket.number)))
            if (snapshot := link.snapshot) and snapshot.ticket == ticket.number:
                report(snapshot.progress)
        if not (outcome := ticket.outcome.result()).succeeded:
            if outcome.ending is Ending.CANCELED and braking:
                raise Canceled(job.canceled)
            raise MotionFailed(outcome.message)

    def _meanwhile(self, job: Job, work: Callable[[], Value]) -> Value:
        """A stop or a cancel does not wait for the plan."""
        future = self._link.spawn(work)
        self._wait(job, future.done)
        return future.result()

    def _fresh(self, job: Job) -> tuple[Status, Snapshot]:
        self._link.catch_up(5.0)
        return self._check(job)

    def _wait(self, job: Job, condition: Callable[[], object], seconds: float = math.inf) -> bool:
        end = self._link.now() + seconds
        while True:
            self._check(job)
            if condition():
                return True
            if (left := end - self._link.now()) <= 0:
                return False
            self._link.sleep(min(left, _GLANCE / 10))

    def _check(self, job: Job) -> tuple[Status, Snapshot]:
        """Raises if the job must not go on."""
        status, snapshot = self._link.status, self._link.snapshot
        if job.canceled:
            raise Canceled(job.canceled)
        if status is None or snapshot is None:
            raise Refused(OFFLINE)
        if job.moves and not status.ready:
            raise Refused(_why_not_ready(status))
        # A program's check and a route end too, since the client would go on to move after them.
        if (job.moves or job.program or job.routes) and snapshot.stopped_at > job.asked_at:
            raise Refused("stopped by request" if job.started else "stopped while being planned")
        return status, snapshot


def _options_of(given: PlanOptions) -> Options:
    from festo_driver.programs.paths import speed_profile

    tool_speed: ToolSpeed = given.tool_speed or None
    if given.profile_distances or given.profile_speeds:
        if tool_speed:
            raise Refused("give a tool speed or a speed profile, not both")
        tool_speed = speed_profile(given.profile_distances, given.profile_speeds)
    return Options(given.tool, given.speed, tool_speed, given.may_slow)


def _why_not_ready(status: Status) -> str:
    if status.state is State.FAULT:
        return f"the robot has a fault ({status.last_fault}); run `festo ready` once it is cleared"
    state = "not homed" if status.state is State.ENABLED else status.state.value
    return f"the robot is {state}; run `festo ready` first"
