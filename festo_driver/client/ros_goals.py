"""Goals that go over ROS, and what becomes of them when a node dies."""

import math
import time
from typing import Any

from action_msgs.msg import GoalStatus
from festo_gantry import msg
from rclpy.action.client import ClientGoalHandle

from festo_driver.client.backend import Progress, Result
from festo_driver.client.connection import Connection
from festo_driver.client.state import Contact, MotionStatus, PlanReport, Stretch
from festo_driver.errors import NotConnected, Refused
from festo_driver.messages.conversions import LATCHED, force_and_torque, matrix_of, seconds_of

# A trajectory is read and checked before its goal is answered.
ANSWER_TIME = 120.0
_ABANDONED = 3.0


def motion_status(connection: Connection) -> MotionStatus:
    return MotionStatus._of(connection.latest(msg.MotionStatus, "motion/status", LATCHED, math.inf))


class RosGoal:
    def __init__(self, connection: Connection, kind: Any, name: str, goal: Any) -> None:
        connection.action(kind, name)  # so that no goal is kept for an action that is missing
        self._connection, self._action, self._goal = connection, (kind, name), goal
        self._id = connection.new_goal_id()
        self._answer: Any = None
        self._handle: Any = None
        self._feedback: Any = None
        self._coming: Any = None  # the future of the result
        self._result: Result | None = None
        self._unwanted = False
        self._unable_since: float | None = None

    def send(self) -> None:
        connection, (kind, name) = self._connection, self._action
        earlier_refusal = connection.status().last_refusal
        goal, self._goal = self._goal, None
        client = connection.action(kind, name)
        self._answer = client.send_goal_async(goal, self._keep_feedback, self._id)
        self._answer.add_done_callback(self._ask_for_result)
        if not connection.wait_for(lambda: self._coming or self._result, ANSWER_TIME):
            self._unwanted = True
            raise NotConnected(f"{name} did not answer the goal; stop the robot to be sure")
        if self._coming is None:
            reason = connection.refusal_after(earlier_refusal)
            raise Refused(reason or f"the driver is {connection.status().state}")

    def _keep_feedback(self, message: Any) -> None:
        self._feedback = message.feedback

    def _ask_for_result(self, answer: Any) -> None:
        if not answer.result().accepted:
            self._result = Result(False, "the driver rejected this motion")
            return
        self._handle = answer.result()
        self._coming = self._handle.get_result_async()
        if self._unwanted:
            self.ask_to_cancel()

    def ask_to_cancel(self) -> None:
        self._unwanted = True
        if self._coming is not None and not self.result:
            self._handle.cancel_goal_async()

    def cancel_again(self) -> None:
        """Through a connection that has been reopened, on which the result can arrive."""
        if self._answer and not self.result:
            self._handle = ClientGoalHandle(self._connection.action(*self._action), self._id, None)
            self._handle.cancel_goal_async()
            self._coming = self._handle.get_result_async()

    @property
    def progress(self) -> Progress | None:
        if (feedback := self._feedback) is None:
            return None
        share, stretch = getattr(feedback, "progress", 0.0), getattr(feedback, "limiting", None)
        line, step = getattr(feedback, "line", 0), getattr(feedback, "step", "")
        return Progress(float(share), stretch and Stretch._of(stretch), line, step)

    @property
    def result(self) -> Result | None:
        if self._result is None and self._coming and self._coming.done():
            answer = self._coming.result()
            succeeded, message = answer.status == GoalStatus.STATUS_SUCCEEDED, answer.result
            reason = getattr(message, "message", "") or getattr(message, "error_string", "")
            reason = reason or ("" if succeeded else "the driver no longer knows this motion")
            self._result = Result(succeeded, reason, **self._details(message))
        return self._result

    def _details(self, message: Any) -> dict[str, Any]:
        return {}

    def has_ended(self) -> bool:
        """A node that died sends no result."""
        if self.result or not self._answer:
            return True
        if not (reason := self._why_no_result()):
            self._unable_since = None
        elif self._unable_since is None:
            self._unable_since = time.monotonic()
        elif time.monotonic() - self._unable_since > _ABANDONED:
            self._result = Result(False, reason)
        return bool(self.result)

    def _why_no_result(self) -> str:
        status = self._connection.status()
        if status.state not in ("fault", "offline"):
            return ""
        return status.last_fault or "the driver went offline"


class PlannedGoal(RosGoal):
    def send(self) -> None:
        motion_status(self._connection)
        super().send()

    def _details(self, message: Any) -> dict[str, Any]:
        plan, summary = message.plan, message.message if message.success else ""
        limiting = tuple(map(Stretch._of, plan.limiting))
        return {
            "refused": message.refused,
            "line": getattr(message, "line", 0),
            "plan": PlanReport(plan.duration, plan.length, limiting, summary),
        }

    def _why_no_result(self) -> str:
        self._connection.status()  # raises if the whole driver is gone
        if self._coming is None or motion_status(self._connection).busy:
            return ""
        return "the motion node ended during this motion"


class GuardedGoal(RosGoal):
    def _details(self, message: Any) -> dict[str, Any]:
        if not message.success:
            return {}
        time, pose = seconds_of(message.contact.header.stamp), matrix_of(message.contact.pose)
        wrench = force_and_torque(message.wrench)
        return {"contact": Contact._of(time, pose, message.positions, message.distance, wrench)}

    def _why_no_result(self) -> str:
        streaming = self._connection.status().active_source == "stream"
        return super()._why_no_result() or ("" if streaming else "the servo node ended")
