"""Motions that the motion node plans and runs."""

import math
from typing import Any

from festo_gantry import msg

from festo_driver.client.connection import STATUS_DELAY, Connection
from festo_driver.client.motion import Motion
from festo_driver.client.state import MotionStatus, PlanReport, Stretch
from festo_driver.errors import MotionFailed, ProgramError, Refused
from festo_driver.messages.conversions import LATCHED


def motion_status(connection: Connection) -> MotionStatus:
    return MotionStatus._of(connection.latest(msg.MotionStatus, "motion/status", LATCHED, math.inf))


def steer(connection: Connection, verb: str) -> None:
    """Pause, resume or step, and return once the status shows it."""
    before = motion_status(connection)
    connection.trigger("motion", verb)

    def shown() -> bool:
        now = motion_status(connection)
        return now != before if verb == "step" else now.paused == (verb == "pause")

    connection.wait_for(shown, STATUS_DELAY)


class PlannedMotion(Motion):
    """It has been planned and has started; one that cannot start raises Refused instead."""

    def _send(self, kind: Any, name: str, goal: Any) -> None:
        connection = self._connection
        motion_status(connection)
        super()._send(kind, name, goal)
        self._interruptibly(
            lambda: connection.wait_for(lambda: self._feedback or self._ended(), None)
        )
        if self._outcome and self._outcome.refused:
            raise self._refusal(self._outcome)

    def _refusal(self, outcome: Any) -> Refused:
        return Refused(outcome.message)

    def _why_no_result(self) -> str:
        self._connection.status()  # raises if the whole driver is gone
        if self._result is None or motion_status(self._connection).busy:
            return ""
        return "the motion node ended during this motion"

    @property
    def _outcome(self) -> Any:
        return self._result.result().result if self._result.done() else None

    @property
    def plan(self) -> PlanReport:
        """Known once the motion has ended."""
        if self._outcome is None:
            raise MotionFailed("the plan is reported at the motion's end; wait for it first")
        plan = self._outcome.plan
        summary = self._outcome.message if self._outcome.success else ""
        return PlanReport(
            plan.duration, plan.length, tuple(map(Stretch._of, plan.limiting)), summary
        )

    @property
    def limiting(self) -> Stretch | None:
        """What sets the pace of a move or a path now."""
        stretch = getattr(self._feedback, "limiting", None)
        return Stretch._of(stretch) if stretch and not self.done else None


class ProgramRun(PlannedMotion):
    """A program that has passed its check."""

    def _refusal(self, outcome: Any) -> Refused:
        return ProgramError(outcome.message, outcome.line)

    @property
    def line(self) -> int:
        """Of the step that runs or comes next; after a failure, of the step that failed."""
        failed_at = self._outcome.line if self._outcome else 0
        return int(failed_at or (self._feedback.line if self._feedback else 0))

    @property
    def description(self) -> str:
        """That step in words."""
        return str(self._feedback.step) if self._feedback else ""

    @property
    def paused(self) -> bool:
        status = motion_status(self._connection)
        # The line comes on another topic, and must not be the one from before the pause.
        return status.paused and status.line == self.line and not self.done

    def pause(self) -> None:
        """Slow to a halt on the path."""
        steer(self._connection, "pause")

    def step(self) -> None:
        """Run until the next step would begin, and pause there. It does not wait for that."""
        steer(self._connection, "step")

    def resume(self) -> None:
        steer(self._connection, "resume")
