"""The backend of a simulated Robot: what the nodes would do, on a link in virtual time."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from msgspec.structs import asdict, replace

from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.cell.frames.waiting import patiently
from festo_driver.client.script_time import ScriptTime, require_simulated
from festo_driver.client.state import (
    AxisState,
    JointState,
    MotionStatus,
    RobotStatus,
    Route,
    StreamStatus,
    Taught,
)
from festo_driver.client.virtual_goals import CommandGoal, GuardedGoal, JobGoal, refuse
from festo_driver.control.commands import FollowPath, Override, Stream, Twist
from festo_driver.control.paths.waypoints import Waypoints
from festo_driver.control.probe import Guard
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.cycle.link import Ticket
from festo_driver.errors import GantryError, NotConnected, Refused
from festo_driver.programs.cell import Cell
from festo_driver.programs.command import tolerances_of
from festo_driver.programs.segments import PlanOptions, Segment
from festo_driver.programs.source import Source
from festo_driver.services import commands, trajectories
from festo_driver.services.guarded_move import GuardedRun
from festo_driver.services.job import Job
from festo_driver.services.kinematics import Kinematics, feed_measurements
from festo_driver.services.runner import Runner, Waiter
from festo_driver.services.taught_frames import Placements
from festo_driver.services.teaching import Teacher
from festo_driver.virtual.link import VirtualLink
from festo_kinematics.inputs import Array


class Switches(dict[str, bool]):
    """Outputs that switch at once, and never fail."""

    def require(self, name: str, wait: Waiter) -> None:
        """They are always there."""

    def switch(self, name: str, on: bool, wait: Waiter) -> None:
        self[name] = on


class InProcess(ScriptTime):
    """`Backend` says what each method does."""

    def __init__(self, link: VirtualLink) -> None:
        super().__init__(link)
        self._config = link.config
        self._frames = RobotFrames(link.config, link.now)
        feed_measurements(self._frames, link)
        self._kinematics = Kinematics(link.config, link, self._frames)
        self._obstacles = Obstacles(link.config, self._kinematics.gantry)
        self._placements, cell = Placements(link.config, self._frames), Cell(link.config)
        self.outputs = Switches(dict.fromkeys(link.config.outputs, False))
        self._runner = Runner(link, cell, self.outputs)
        self._teacher = Teacher(link, cell, self._publish_frames)
        self._publish_frames()
        self._jobs: list[JobGoal] = []
        self._dropped = ""
        self._since: dict[str, float] = {}  # when each sender last left zero

    @contextlib.contextmanager
    def watch_for_stops(self) -> Iterator[Callable[[], None]]:
        yield partial(self._link.require_no_stop, self.now())

    def status(self) -> RobotStatus:
        self.poll()
        status = self._link.status
        axes = tuple(
            AxisState(joint.name, joint.drive.node_id, **asdict(axis))
            for joint, axis in zip(self._config.axes, status.axes, strict=True)
        )
        shared = (status.state.value, status.ready, status.simulated, status.source)
        return RobotStatus(*shared, status.speed_cap, axes, status.last_fault, status.last_refusal)

    def refusal_after(self, earlier: str) -> str:
        return self._link.status.last_refusal

    def motion_status(self) -> MotionStatus:
        self.poll()
        snapshot, busy = self._link.snapshot, not all(job.has_ended() for job in self._jobs)
        return MotionStatus(snapshot.override, snapshot.paused, busy, *self._runner.place)

    def stream_status(self) -> StreamStatus:
        self.poll()
        link = self._link
        return StreamStatus(link.status.source == "stream", link.snapshot.limit, self._dropped)

    def joints(self) -> JointState:
        link, before = self._link, self._link.snapshot.measured_at
        if not self._is_waiting and not self.wait_for(
            lambda: link.snapshot.valid and link.snapshot.measured_at > before, self.timeout
        ):
            raise NotConnected(f"no measurement within {self.timeout:g} s; a drive is silent")
        snapshot = link.snapshot
        return JointState(snapshot.measured_at, snapshot.measured, tuple(snapshot.velocity))

    def velocity_limits(self) -> Mapping[str, float]:
        return {joint.name: joint.planning.velocity for joint in self._config.axes}

    def switch(self, verb: str) -> None:
        self._finish(self._link.send(commands.SWITCHES[verb]), f"cannot {verb}: ")

    def steer(self, verb: str) -> None:
        try:
            ticket = self._runner.steer(verb)
        except Refused as refusal:
            raise Refused(f"cannot {verb}: {refusal}") from None
        self._finish(ticket, f"cannot {verb}: ")

    def set_speed(self, speed: float) -> None:
        self._finish(self._link.send(Override(speed=speed)))

    def _finish(self, ticket: Ticket, prefix: str = "") -> None:
        self._next_cycle()  # no answer comes sooner on the gantry either
        self.wait_for(ticket.outcome.done, math.inf)
        if not (outcome := ticket.outcome.result()).succeeded:
            raise Refused(prefix + outcome.message)

    def jog(self, velocities: Mapping[str, float]) -> None:
        names, values = list(velocities), list(velocities.values())
        self._stream("servo/joint_jog", lambda sender: commands.jog(sender, names, values))

    def twist(self, values: Sequence[float], frame: str) -> None:
        turned = partial(commands.in_the_cycles_axes, self._frames, values, frame)
        self._stream("servo/twist", lambda sender: Twist(sender, *turned()))

    def _stream(self, topic: str, read: Callable[[str], Stream | Twist]) -> None:
        self._warn_if_time_stands_still()
        try:
            command = read(topic)
        except (Refused, ValueError) as error:
            self._dropped = str(refuse(self._link, f"{topic}: {error}"))
            return
        since = self._since.setdefault(topic, self.now())
        if command.idle:
            del self._since[topic]
        self._dropped = self._link.send(replace(command, since=since)).refusal.result() or ""

    @contextlib.contextmanager
    def _answering(self) -> Iterator[None]:
        """As a service does."""
        self._require_open()
        try:
            with self._waiting():
                yield
        except (GantryError, ValueError, OSError) as error:
            raise Refused(str(error)) from None

    def forward(self, positions: Sequence[float]) -> Array:
        with self._answering():
            return self._kinematics.pose_of(positions, "tool0")

    def inverse(self, pose: Array, seed: Sequence[float]) -> list[list[float]]:
        with self._answering():
            return [row.tolist() for row in self._kinematics.solutions(pose, seed, "tool0")]

    def pose(self, tool: str, frame: str) -> Array:
        with self._answering():
            return self._teacher.pose(tool, frame)

    def pose_at(self, time: float, frame: str, relative_to: str) -> Array:
        require_simulated(time)
        look_up = partial(self._frames.pose, frame, relative_to, time, exactly=True)
        with self._answering():
            return patiently(look_up, self.now, self.sleep)

    def teach(
        self, kind: str, name: str, pose: Array, touches: Sequence[str], tool: str, replace: bool
    ) -> str:
        with self._answering():
            return self._teacher.teach(kind, name, lambda: pose, touches, tool, replace)

    def forget(self, kind: str, name: str) -> None:
        with self._answering():
            self._teacher.forget(kind, name)

    def taught(self) -> Taught:
        with self._answering():
            return Taught._of(self._teacher.entries())

    def _publish_frames(self) -> set[str]:
        if self._placements.update(own_publishers={b""}):
            for name, transform in self._placements.transforms.items():
                self._frames.heard(name, transform)
        return self._placements.left_out

    def route(self, move: Segment, options: PlanOptions, clearance: float) -> Route:
        job = Job(self.now(), moves=False, routes=True)
        with self._answering():
            segments, plan, points = self._runner.route(job, move, options, clearance)
        return Route(tuple(segments), points, float(plan.trajectory.duration), plan.length)

    def home(self, joints: Sequence[str]) -> CommandGoal:
        return CommandGoal(self._link, partial(commands.home, joints), reports=False)

    def profile_move(
        self, targets: Mapping[str, float], relative: bool, speed: float
    ) -> CommandGoal:
        names, positions = list(targets), list(targets.values())
        command = partial(commands.profile_move, names, positions, relative, speed)
        return CommandGoal(self._link, command, reports=True)

    def trajectory(self, points: Waypoints, start_time: float | None) -> CommandGoal:
        require_simulated(start_time or 0.0)
        return CommandGoal(self._link, partial(self._follow, points, start_time), reports=False)

    def _follow(self, points: Waypoints, start_time: float | None) -> FollowPath:
        config, here = self._config, self._link.snapshot.reference
        trajectories.require_start_soon(start_time, self.now())
        may_end_moving = config.trajectory_controller.allow_nonzero_velocity_at_trajectory_end
        path = trajectories.path_through(
            points, config.axes, here, may_end_moving, tolerances_of(config), start_time
        )
        self._obstacles.check_spline(path.spline, path.held_axes, here)
        return path

    def path(self, segments: Sequence[Segment], options: PlanOptions) -> JobGoal:
        job = Job(self.now(), moves=not options.plan_only)
        return self._goal_of(job, partial(self._runner.follow, job, lambda: segments, options))

    def program(self, source: Source, check_only: bool, paused: bool) -> JobGoal:
        job = Job.of_program(self.now(), source.name, check_only)
        return self._goal_of(job, partial(self._runner.run, job, source, paused))

    def _goal_of(self, job: Job, work: Callable[[], None]) -> JobGoal:
        running = [each for each in self._jobs if not each.has_ended()]
        self._jobs = [*running, goal := JobGoal(self._link, job, work)]
        return goal

    def guarded_move(self, guard: Guard, direction: Sequence[float], frame: str) -> GuardedGoal:
        link, kinematics = self._link, self._kinematics
        prepare = partial(GuardedRun, link, kinematics, guard, direction, frame, lambda do: do())
        return GuardedGoal(link, kinematics, prepare)
