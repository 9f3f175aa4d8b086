"""An action whose goal is one command to the cycle."""

import inspect
from collections.abc import Awaitable, Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.node import Node

from festo_driver.control.commands import Cancel, Ending, Motion, Outcome
from festo_driver.cycle.link import Ticket
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import GantryError
from festo_driver.nodes.runtime import Runtime

FEEDBACK_RATE = 20.0
RESULT_LIFETIME = 120


class MotionAction:
    """The cycle decides before the goal is answered, so a bad goal is rejected and not aborted."""

    def __init__(
        self,
        runtime: Runtime,
        node: Node,
        action_type: Any,
        name: str,
        command_of: Callable[[Any], Motion | Awaitable[Motion]],
        feedback_of: Callable[[Snapshot], Any],
        result_of: Callable[[Outcome], Any] | None = None,
        on_start: Callable[[Motion, Ticket], None] = lambda *_: None,
    ) -> None:
        """`command_of` raises GantryError to reject a goal."""
        self._runtime, self._node = runtime, node
        self._command_of, self._feedback_of, self._on_start = command_of, feedback_of, on_start
        self._result_of = result_of or (
            lambda outcome: action_type.Result(success=outcome.succeeded, message=outcome.message)
        )
        self._tickets: dict[int, Ticket] = {}  # by the identity of the goal's request
        self._running: dict[int, ServerGoalHandle] = {}  # by ticket
        self._timer = runtime.timer(node, 1 / FEEDBACK_RATE, self._publish_feedback)
        self._timer.cancel()
        self._server = ActionServer(
            node,
            action_type,
            name,
            self._execute,
            goal_callback=self._decide,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            callback_group=runtime.group,
            result_timeout=RESULT_LIFETIME,
        )

    async def _decide(self, goal: Any) -> GoalResponse:
        runtime = self._runtime
        try:
            command = self._command_of(goal)
            if inspect.isawaitable(command):
                command = await command
        except GantryError as refusal:
            runtime.note_refusal(self._node, str(refusal))
            await runtime.next_cycle()  # so that the status explains the answer when it comes
            return GoalResponse.REJECT
        ticket = runtime.link.send(command)
        if (reason := await runtime.awaitable(ticket.refusal)) is not None:
            if runtime.link.status is None:
                runtime.note_refusal(self._node, reason)
            return GoalResponse.REJECT
        self._tickets[id(goal)] = ticket
        self._on_start(command, ticket)
        runtime.executor.create_task(self._cancel_if_orphaned, goal, ticket)
        return GoalResponse.ACCEPT

    def _cancel_if_orphaned(self, goal: Any, ticket: Ticket) -> None:
        """rclpy drops a goal whose acceptance could not be sent; nobody would watch its motion."""
        if ticket.number not in self._running and id(goal) in self._tickets:
            del self._tickets[id(goal)]
            self._runtime.link.send(Cancel(ticket.number))

    def _accept(self, handle: ServerGoalHandle) -> None:
        self._running[self._tickets[id(handle.request)].number] = handle
        self._timer.reset()
        handle.execute()

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if ticket := self._tickets.get(id(handle.request)):
            self._runtime.link.send(Cancel(ticket.number))
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Any:
        ticket = self._tickets[id(handle.request)]
        outcome = await self._runtime.awaitable(ticket.outcome)
        del self._tickets[id(handle.request)], self._running[ticket.number]
        if not self._running:
            self._timer.cancel()
        if outcome.ending is Ending.CANCELED and not handle.is_cancel_requested:
            outcome = Outcome(ticket.number, Ending.STOPPED, "the controller was deactivated")
        if outcome.succeeded:
            handle.succeed()
        elif outcome.ending is Ending.CANCELED:
            handle.canceled()
        else:
            if outcome.ending is not Ending.REPLACED:
                self._node.get_logger().warning(f"goal aborted: {outcome.message}")
            handle.abort()
        return self._result_of(outcome)

    def _publish_feedback(self) -> None:
        snapshot = self._runtime.link.snapshot
        if snapshot and snapshot.ticket in self._running:
            self._running[snapshot.ticket].publish_feedback(self._feedback_of(snapshot))
