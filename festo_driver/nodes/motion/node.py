"""The motion node: planned moves, paths and programs, the speed override and the pause."""

import threading
import time
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from festo_gantry import action, msg, srv
from geometry_msgs.msg import Point
from rclpy.action import CancelResponse
from rclpy.action.server import ServerGoalHandle
from std_srvs.srv import Trigger

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.control.commands import Override
from festo_driver.cycle.messages import WATCHING, Hello, Snapshot, Status
from festo_driver.errors import GantryError, Refused
from festo_driver.messages.conversions import LATCHED
from festo_driver.messages.segments import segment_message, segment_of
from festo_driver.nodes.motion.outputs import Outputs
from festo_driver.nodes.motion.teaching import Teaching
from festo_driver.nodes.shared.leases import GONE, Leases
from festo_driver.nodes.shared.markers import Markers
from festo_driver.nodes.shared.motion_action import FEEDBACK_RATE, RESULT_LIFETIME, TimedServer
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.programs.cell import Cell
from festo_driver.programs.segments import Segment
from festo_driver.programs.source import Source
from festo_driver.services.job import Job
from festo_driver.services.runner import Runner
from festo_driver.support.threads import in_thread

MOST_GOALS = 8


class MotionNode:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._link = runtime, runtime.link
        self._node = node = runtime.node("motion")
        cell = Cell(runtime.config, runtime.frames)
        self._markers = Markers(runtime, node, planned=True)
        outputs = Outputs(node, runtime.config.outputs)
        self._runner = Runner(runtime.link, cell, outputs, self._markers.show_path)
        Teaching(runtime, node, cell)
        self._jobs: dict[int, tuple[Job, Any, ServerGoalHandle]] = {}  # by the handle's identity
        self._leases = Leases(node)
        self._servers = {
            kind: TimedServer(
                node,
                kind,
                f"~/{name}",
                partial(self._execute, kind),
                handle_accepted_callback=partial(self._accept, kind),
                cancel_callback=self._cancel,
                callback_group=runtime.group,
                result_timeout=RESULT_LIFETIME,
            )
            for kind, name in (
                (action.Move, "move"),
                (action.FollowPath, "follow_path"),
                (action.RunProgram, "run_program"),
            )
        }
        serve = partial(node.create_service, callback_group=runtime.group)
        serve(srv.SetSpeed, "~/set_speed", self._set_speed)
        serve(srv.PlanRoute, "~/plan_route", self._plan_route)
        for verb in ("pause", "resume", "step"):
            serve(Trigger, f"~/{verb}", partial(self._steer, verb))
        self._statuses = node.create_publisher(msg.MotionStatus, "~/status", LATCHED)
        self._status: Any = None
        self._override: tuple[float, bool] | None = None
        self._online = False
        # From the link's thread, which is awake anyway: a timer would cost several times as much.
        self._reporting = threading.Lock()
        runtime.on_snapshot(lambda _: self._report() if self._jobs else None, FEEDBACK_RATE)
        runtime.link.on_snapshot.append(self._watch_override)
        runtime.link.on_status.append(self._restore_override)

    def _accept(self, kind: Any, handle: ServerGoalHandle) -> None:
        goal = handle.request
        asked_at = self._servers[kind].arrivals.pop(id(goal))
        if kind is action.RunProgram:
            job = Job.of_program(asked_at, goal.name, goal.check_only)
        else:
            job = Job(asked_at, not goal.options.plan_only)
        self._jobs[id(handle)] = job, kind, handle
        self._leases.watch(handle, partial(job.cancel, GONE))
        self._report()
        handle.execute()

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if entry := self._jobs.get(id(handle)):
            entry[0].cancel("canceled")
        return CancelResponse.ACCEPT

    async def _execute(self, kind: Any, handle: ServerGoalHandle) -> Any:
        job, goal = self._jobs[id(handle)][0], handle.request
        result = kind.Result()
        try:
            if len(self._jobs) > MOST_GOALS:
                raise Refused(f"{MOST_GOALS} goals are being planned already; wait for them")
            await self._runtime.awaitable(in_thread(self._work_of(kind, goal, job)))
            result.success, result.message = True, job.summary
        except Exception as error:
            result.message = str(error)
            result.refused = job.refused
            if kind is action.RunProgram:
                result.line = job.line_of(error)
            self._log_failure(job, error)
        result.plan.duration, result.plan.length = float(job.duration), float(job.length)
        result.plan.limiting = [_stretch_message(stretch) for stretch in job.limiting]
        del self._jobs[id(handle)]
        self._report()
        if result.success:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return result

    def _log_failure(self, job: Job, error: Exception) -> None:
        log = self._node.get_logger()
        if not isinstance(error, GantryError):
            log.error("".join(traceback.format_exception(error)))
        elif job.canceled == GONE or (job.started and not job.canceled):
            log.warning(f"goal aborted: {error}")
        elif job.moves and not job.canceled:
            self._runtime.note_refusal(self._node, str(error)[:500])

    def _work_of(self, kind: Any, goal: Any, job: Job) -> Callable[[], None]:
        if kind is action.RunProgram:
            files = dict(zip(goal.file_names, goal.file_texts, strict=False))
            source = Source(goal.text, goal.name[:100], files)
            return partial(self._runner.run, job, source, goal.paused)
        segments = [goal.segment] if kind is action.Move else goal.segments
        return partial(self._runner.follow, job, partial(_read_path, segments), goal.options)

    def _report(self) -> None:
        with self._reporting:
            for job, kind, handle in list(self._jobs.values()):
                if job.started:
                    handle.publish_feedback(_feedback(kind, job))
            self._publish_status()

    def _publish_status(self) -> None:
        if self._override is None:
            return
        speed, paused = self._override
        status = msg.MotionStatus(speed=float(speed), paused=paused, busy=bool(self._jobs))
        status.program, status.line, status.step = self._runner.place
        if status != self._status:
            self._status = status
            self._statuses.publish(status)

    def _watch_override(self, snapshot: Snapshot) -> None:
        if (override := (snapshot.override, snapshot.paused)) != self._override:
            self._override = override
            self._report()

    def _restore_override(self, status: Status | None) -> None:
        """A restarted cycle process must not run faster than it was last told."""
        was_online, self._online = self._online, status is not None
        if self._online and not was_online and self._override:
            self._link.send(Override(speed=self._override[0]))

    async def _set_speed(self, request: Any, response: Any) -> Any:
        outcome = await self._runtime.call(Override(speed=request.speed))
        response.success, response.message = outcome.succeeded, outcome.message
        return response

    async def _plan_route(self, request: Any, response: Any) -> Any:
        job = Job(time.monotonic(), moves=False, routes=True)
        try:
            await self._runtime.awaitable(in_thread(partial(self._route, job, request, response)))
            response.success = True
        except Exception as error:
            response.message = str(error)
            self._log_failure(job, error)
        return response

    def _route(self, job: Job, request: Any, response: Any) -> None:
        (move,) = _read_path([request.segment])
        segments, plan, line = self._runner.route(job, move, request.options, request.clearance)
        trajectory = plan.trajectory
        self._markers.preview(line)
        response.segments = [segment_message(segment) for segment in segments]
        response.points = [Point(x=x, y=y, z=z) for x, y, z in line.tolist()]
        response.plan.duration, response.plan.length = float(trajectory.duration), plan.length
        response.plan.limiting = [_stretch_message(stretch) for stretch in trajectory.limiting]

    async def _steer(self, verb: str, _: Any, response: Any) -> Any:
        try:
            ticket = self._runner.steer(verb)
        except Refused as refusal:
            response.message = str(refusal)
            return response
        outcome = await self._runtime.awaitable(ticket.outcome)
        response.success, response.message = outcome.succeeded, outcome.message
        return response


def _read_path(segments: Sequence[Any]) -> list[Segment]:
    try:
        return [segment_of(segment) for segment in segments]
    except ValueError as error:
        raise Refused(str(error)) from None


def _stretch_message(stretch: Any) -> Any:
    start, end = float(stretch.start), float(stretch.end)
    return msg.Stretch(start=start, end=end, axis=stretch.axis or "", limit=stretch.limit)


def _feedback(kind: Any, job: Job) -> Any:
    feedback = kind.Feedback(progress=float(job.progress))
    if kind is action.RunProgram:
        feedback.line, feedback.step = job.label
    else:
        feedback.segment = job.segment
        if stretch := job.stretch:
            feedback.limiting = _stretch_message(stretch)
    return feedback


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("motion", WATCHING))
    MotionNode(runtime)
    runtime.spin(stop)
