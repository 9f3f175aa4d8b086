"""Motions that the driver plans and runs."""

from festo_driver.client.backend import STATUS_DELAY, Backend, Result
from festo_driver.client.motion import Motion
from festo_driver.client.state import PlanReport, Stretch
from festo_driver.errors import MotionFailed, ProgramError, Refused


def steer(backend: Backend, verb: str) -> None:
    """Pause, resume or step, and return once the status shows it."""
    before = backend.motion_status()
    backend.steer(verb)

    def shown() -> bool:
        now = backend.motion_status()
        return now != before if verb == "step" else now.paused == (verb == "pause")

    backend.wait_for(shown, STATUS_DELAY)


class PlannedMotion(Motion):
    """It has been planned and has started; one that cannot start raises Refused instead."""

    def _send(self) -> None:
        super()._send()
        goal = self._goal
        self._interruptibly(
            lambda: self._backend.wait_for(lambda: goal.progress or goal.has_ended(), None)
        )
        if goal.result and goal.result.refused:
            raise self._refusal(goal.result)

    def _refusal(self, result: Result) -> Refused:
        return Refused(result.message)

    @property
    def plan(self) -> PlanReport:
        """Known once the motion has ended."""
        if (result := self._goal.result) is None or result.plan is None:
            raise MotionFailed("the plan is reported at the motion's end; wait for it first")
        return result.plan

    @property
    def limiting(self) -> Stretch | None:
        """What sets the pace of a move or a path now."""
        stretch = self._progress.limiting
        return None if self._goal.result else stretch


class ProgramRun(PlannedMotion):
    """A program that has passed its check."""

    def _refusal(self, result: Result) -> Refused:
        return ProgramError(result.message, result.line)

    @property
    def line(self) -> int:
        """Of the step that runs or comes next; after a failure, of the step that failed."""
        line, result = self._progress.line, self._goal.result
        return (result and result.line) or line

    @property
    def description(self) -> str:
        """That step in words."""
        return self._progress.step

    @property
    def paused(self) -> bool:
        """Whether it waits for `step` or `resume`."""
        status = self._backend.motion_status()
        # The line comes on another topic, and must not be the one from before the pause.
        return status.paused and status.line == self.line and not self._goal.result

    def pause(self) -> None:
        """Slow to a halt on the path."""
        steer(self._backend, "pause")

    def step(self) -> None:
        """Run until the next step would begin, and pause there. It does not wait for that."""
        steer(self._backend, "step")

    def resume(self) -> None:
        """End the pause."""
        steer(self._backend, "resume")
