"""An action whose goal is one command to the cycle."""

import inspect
import time
from collections.abc import Awaitable, Callable
from typing import Any

from msgspec.structs import replace
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.node import Node

from festo_driver.control.commands import Cancel, Ending, FollowPath, Motion, Outcome
from festo_driver.cycle.link import Ticket
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import GantryError
from festo_driver.nodes.shared.leases import GONE, Leases
from festo_driver.nodes.shared.runtime import Runtime

FEEDBACK_RATE = 20.0
RESULT_LIFETIME = 120
# A goal can have waited unseen only if the executor was busy for longer than this.
_BUSY = 0.1


class TimedServer(ActionServer):
    """Knows since when a goal may have been here: rclpy tells no time, and reads for seconds."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.arrivals: dict[int, float] = {}  # by the identity of the goal's request
        self._looked_at = self._arrival = time.monotonic()
        self._backlog = False
        super().__init__(*arguments, **options)

    def add_to_wait_set(self, wait_set: Any) -> None:
        self._backlog |= time.monotonic() - self._looked_at > _BUSY
        super().add_to_wait_set(wait_set)

    def is_ready(self, wait_set: Any) -> bool:
        ready = bool(super().is_ready(wait_set))
        self._looked_at = time.monotonic()
        self._note_waiting(ready)
        return ready

    def take_data(self) -> Any:
        data = super().take_data()
        self._note_waiting("goal" in data)
        if "goal" in data:
            self.arrivals[id(data["goal"][1].goal)] = self._arrival
        return data

    def _note_waiting(self, maybe_a_goal: bool) -> None:
        self._backlog &= maybe_a_goal
        if not self._backlog:
            self._arrival = self._looked_at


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
        transit_of: Callable[[Any], float] = lambda _: 0.0,
    ) -> None:
        """`command_of` raises GantryError to reject a goal; `transit_of` is its time under way."""
        self._transit_of = transit_of
        self._runtime, self._node = runtime, node
        self._command_of, self._feedback_of, self._on_start = command_of, feedback_of, on_start
        self._result_of = result_of or (
            lambda outcome: action_type.Result(success=outcome.succeeded, message=outcome.message)
        )
        self._tickets: dict[int, Ticket] = {}  # by the identity of the goal's request
        self._running: dict[int, ServerGoalHandle] = {}  # by ticket
        self._leases, self._abandoned = Leases(node), set[int]()
        runtime.on_snapshot(self._publish_feedback, FEEDBACK_RATE)
        self._server = TimedServer(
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
        asked_at = self._server.arrivals.pop(id(goal)) - self._transit_of(goal)
        try:
            command = self._command_of(goal)
            if inspect.isawaitable(command):
                command = await command
        except GantryError as refusal:
            runtime.note_refusal(self._node, str(refusal))
            await runtime.next_cycle()  # so that the status explains the answer when it comes
            return GoalResponse.REJECT
        if isinstance(command, FollowPath):
            command = replace(command, asked_at=asked_at)
        before = runtime.link.status
        ticket = runtime.link.send(command)
        if (reason := await runtime.awaitable(ticket.refusal)) is not None:
            # The hardware node logs a reason only when it changes.
            if runtime.link.status is None or (before and before.last_refusal == reason):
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
        number = self._tickets[id(handle.request)].number
        self._running[number] = handle
        self._leases.watch(handle, lambda: self._abandon(number))
        handle.execute()

    def _abandon(self, number: int) -> None:
        self._abandoned.add(number)
        self._runtime.link.send(Cancel(number))

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if ticket := self._tickets.get(id(handle.request)):
            self._runtime.link.send(Cancel(ticket.number))
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Any:
        ticket = self._tickets[id(handle.request)]
        outcome = await self._runtime.awaitable(ticket.outcome)
        del self._tickets[id(handle.request)], self._running[ticket.number]
        if outcome.ending is Ending.CANCELED and not handle.is_cancel_requested:
            why = GONE if ticket.number in self._abandoned else "the controller was deactivated"
            outcome = Outcome(ticket.number, Ending.STOPPED, why)
        self._abandoned.discard(ticket.number)
        if outcome.succeeded:
            handle.succeed()
        elif outcome.ending is Ending.CANCELED:
            handle.canceled()
        else:
            if outcome.ending is not Ending.REPLACED:
                self._node.get_logger().warning(f"goal aborted: {outcome.message}")
            handle.abort()
        return self._result_of(outcome)

    def _publish_feedback(self, snapshot: Snapshot) -> None:
        if handle := self._running.get(snapshot.ticket):
            handle.publish_feedback(self._feedback_of(snapshot))
