"""Goals of a robot in virtual time."""

from collections.abc import Callable
from concurrent.futures import Future

from festo_driver.client.backend import Progress, Result
from festo_driver.client.state import Contact, PlanReport, Stretch
from festo_driver.control.commands import Cancel, Motion
from festo_driver.control.probe import Sample
from festo_driver.cycle.link import Ticket
from festo_driver.cycle.messages import NoteRefusal, Snapshot
from festo_driver.errors import GantryError, MotionFailed, Refused
from festo_driver.services.guarded_move import PERIOD, GuardedRun
from festo_driver.services.job import Job
from festo_driver.services.kinematics import Kinematics
from festo_driver.virtual.link import VirtualLink


def refuse(link: VirtualLink, reason: object) -> Refused:
    """The status shows it, as it shows a node's refusal."""
    link.send(NoteRefusal(str(reason)))
    return Refused(str(reason))


class CommandGoal:
    """One command to the cycle."""

    def __init__(self, link: VirtualLink, command: Callable[[], Motion], reports: bool) -> None:
        self._link, self._command, self._reports = link, command, reports
        self._ticket: Ticket | None = None
        self._share = 0.0

    def send(self) -> None:
        try:
            self._ticket = self._link.send(self._command())
        except GantryError as error:
            raise refuse(self._link, error) from None
        if (reason := self._ticket.refusal.result()) is not None:
            raise Refused(reason)

    def ask_to_cancel(self) -> None:
        self._link.post(lambda: self._ticket and self._link.send(Cancel(self._ticket.number)))

    @property
    def progress(self) -> Progress:
        if self._reports and self._ticket and self._link.snapshot.ticket == self._ticket.number:
            self._share = self._link.snapshot.progress
        return Progress(self._share)

    @property
    def result(self) -> Result | None:
        if self._ticket is None:
            return Result(False)
        if not self._ticket.outcome.done():
            return None
        outcome = self._ticket.outcome.result()
        return Result(outcome.succeeded, outcome.message)

    def has_ended(self) -> bool:
        return self.result is not None


class JobGoal:
    """A path or a program."""

    def __init__(self, link: VirtualLink, job: Job, work: Callable[[], None]) -> None:
        self._link, self._job, self._work = link, job, work
        self._future: Future[None] | None = None

    def send(self) -> None:
        self._future = self._link.spawn(self._run)

    def _run(self) -> None:
        try:
            self._work()
        except GantryError as error:
            if self._job.moves and self._job.refused:
                refuse(self._link, error)
            raise

    def ask_to_cancel(self) -> None:
        self._job.cancel("canceled")

    @property
    def progress(self) -> Progress | None:
        if not (job := self._job).started:
            return None
        limiting = Stretch._of(job.stretch) if job.stretch else None
        return Progress(float(job.progress), limiting, *job.label)

    @property
    def result(self) -> Result | None:
        if self._future is None:
            return Result(False)
        if not self._future.done():
            return None
        job, error = self._job, self._future.exception()
        limiting, summary = tuple(map(Stretch._of, job.limiting)), "" if error else job.summary
        plan = PlanReport(float(job.duration), float(job.length), limiting, summary)
        if error is None:
            return Result(True, plan=plan)
        return Result(False, str(error), job.refused, job.line_of(error), plan)

    def has_ended(self) -> bool:
        return self._future is None or self._future.done()


class GuardedGoal:
    """Whatever the topic, it feels with the simulator's sensor at the flange."""

    def __init__(
        self, link: VirtualLink, kinematics: Kinematics, prepare: Callable[[], GuardedRun]
    ) -> None:
        self._link, self._kinematics, self._prepare = link, kinematics, prepare
        self._run: GuardedRun | None = None
        self._next_step = 0.0

    def send(self) -> None:
        try:
            run = self._prepare()
        except GantryError as error:
            raise refuse(self._link, error) from None
        if reason := run.begin().result():
            raise Refused(reason)
        self._run, listeners = run, self._link.on_snapshot
        listeners.append(self._serve)
        run.outcome.add_done_callback(
            lambda _: self._link.post(lambda: listeners.remove(self._serve))
        )

    def _serve(self, snapshot: Snapshot) -> None:
        assert self._run
        now = self._link.now()
        self._run.history.append(snapshot)
        self._run.feel(Sample(now, self._link.simulator.sense_wrench()))
        if now >= self._next_step:
            self._next_step = now + PERIOD
            self._run.step()

    def ask_to_cancel(self) -> None:
        self._link.post(lambda: self._run.brake("canceled") if self._run else None)

    @property
    def progress(self) -> Progress | None:
        return Progress(self._run.progress) if self._run else None

    @property
    def result(self) -> Result | None:
        if self._run is None:
            return Result(False)
        if not self._run.outcome.done():
            return None
        try:
            time, joints, distance, wrench = self._run.touch()
        except MotionFailed as failure:
            return Result(False, str(failure))
        pose = self._kinematics.pose_of(joints, "tool0")
        return Result(True, contact=Contact._of(time, pose, joints, distance, wrench.tolist()))

    def has_ended(self) -> bool:
        return self._run is None or self._run.outcome.done()
