"""A motion that has been started."""

import time
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action.client import ClientGoalHandle

from festo_driver.client.connection import Connection
from festo_driver.errors import MotionFailed, NotConnected, Refused

# A trajectory is read and checked before its goal is answered.
ANSWER_TIME = 120.0
CANCEL_TIME = 10.0
_ABANDONED = 3.0


class Motion:
    """Made by a Robot. Ctrl-C while waiting brakes the robot before it reaches your code."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._id = connection.new_goal_id()
        self._answer: Any = None
        self._handle: Any = None
        self._feedback: Any = None
        self._result: Any = None
        self._lost = ""
        self._unwanted = False
        self._unable_since: float | None = None

    def _send(self, kind: Any, name: str, goal: Any) -> None:
        connection, self._action = self._connection, (kind, name)
        client = connection.action(kind, name)
        earlier_refusal = connection.status().last_refusal

        def send_and_wait() -> bool:
            self._answer = client.send_goal_async(goal, self._keep_feedback, self._id)
            self._answer.add_done_callback(self._ask_for_result)
            return connection.wait_for(self._answered, ANSWER_TIME)

        if not self._interruptibly(send_and_wait):
            self._unwanted = True
            raise NotConnected(f"{name} did not answer the goal; stop the robot to be sure")
        if self._result is None:
            reason = connection.refusal_after(earlier_refusal)
            raise Refused(reason or f"the driver is {connection.status().state}")

    def _keep_feedback(self, message: Any) -> None:
        self._feedback = message.feedback

    def _ask_for_result(self, answer: Any) -> None:
        if answer.result().accepted:
            self._handle = answer.result()
            self._result = self._handle.get_result_async()
            if self._unwanted:
                self._ask_to_cancel()

    def _ask_to_cancel(self) -> None:
        self._unwanted = True
        if self._result is not None and not self.done:
            self._handle.cancel_goal_async()

    def _cancel_again(self) -> None:
        """Through a connection that has been reopened, on which the result can arrive."""
        if self._answer and not self.done:
            self._handle = ClientGoalHandle(self._connection.action(*self._action), self._id, None)
            self._handle.cancel_goal_async()
            self._result = self._handle.get_result_async()

    def _answered(self) -> bool:
        return self._result is not None or self._rejected()

    def _rejected(self) -> bool:
        return bool(self._answer and self._answer.done() and not self._answer.result().accepted)

    @property
    def done(self) -> bool:
        return bool(self._lost or self._rejected() or (self._result and self._result.done()))

    @property
    def progress(self) -> float:
        """From 0 to 1, for the motions that report it."""
        if self._result.done() and self._result.result().status == GoalStatus.STATUS_SUCCEEDED:
            return 1.0
        return float(getattr(self._feedback, "progress", 0.0))

    def wait(self, timeout: float | None = None) -> bool:
        """True once the robot has arrived, False if time runs out. Raises MotionFailed."""
        if not self._interruptibly(lambda: self._connection.wait_for(self._ended, timeout)):
            return False
        if self._lost:
            raise MotionFailed(self._lost)
        answer = self._result.result()
        if answer.status != GoalStatus.STATUS_SUCCEEDED:
            result = answer.result
            reason = getattr(result, "message", "") or getattr(result, "error_string", "")
            raise MotionFailed(reason or "the driver no longer knows this motion")
        return True

    def cancel(self) -> None:
        """Brake, and return when the robot stands still."""
        self._ask_to_cancel()
        if self._answer and not self._connection.wait_for(self._ended, CANCEL_TIME):
            raise NotConnected("the cancel was not confirmed; press the emergency stop")

    def _ended(self) -> bool:
        """A node that died sends no result."""
        if self.done:
            return True
        if not (reason := self._why_no_result()):
            self._unable_since = None
        elif self._unable_since is None:
            self._unable_since = time.monotonic()
        elif time.monotonic() - self._unable_since > _ABANDONED:
            self._lost = reason
        return self.done

    def _why_no_result(self) -> str:
        status = self._connection.status()
        if status.state not in ("fault", "offline"):
            return ""
        return status.last_fault or "the driver went offline"

    def _interruptibly(self, wait: Callable[[], bool]) -> bool:
        try:
            return wait()
        except KeyboardInterrupt:
            self.cancel()
            raise
