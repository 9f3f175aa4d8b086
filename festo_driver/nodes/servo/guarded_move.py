"""The action servo/guarded_move. It runs as a stream, so the cycle brakes if this node hangs."""

import time
from collections import deque
from concurrent.futures import Future
from typing import Any

import numpy as np
from festo_gantry.action import GuardedMove
from geometry_msgs.msg import Vector3, Wrench, WrenchStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from festo_driver.control.commands import Cancel, Ending, Outcome, Twist
from festo_driver.control.paths.spline import Array
from festo_driver.control.probe import Guard, Probe, Sample
from festo_driver.cycle.link import OFFLINE
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import GantryError, MotionFailed, Refused
from festo_driver.messages.conversions import force_and_torque
from festo_driver.nodes.shared.leases import GONE, Leases
from festo_driver.nodes.shared.live_input import sent_at
from festo_driver.nodes.shared.motion_action import RESULT_LIFETIME
from festo_driver.nodes.shared.runtime import Runtime, arrival_of, stamp_of
from festo_driver.nodes.shared.solver import Solver

PERIOD = 0.02
_SENDER = "guarded move"
# Enough snapshots to look back over the longest stop.
_HISTORY = 5000
# Queued, so that a short peak is not lost behind the next sample.
_EVERY_SAMPLE = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)


class GuardedMoveAction:
    def __init__(self, runtime: Runtime, node: Node, solver: Solver) -> None:
        self._runtime, self._node, self._solver = runtime, node, solver
        self._run: _Run | None = None
        self._leases = Leases(node)
        self._timer = runtime.timer(node, PERIOD, self._step)
        self._timer.cancel()
        runtime.link.on_snapshot.append(self._keep)
        ActionServer(
            node,
            GuardedMove,
            "~/guarded_move",
            self._execute,
            goal_callback=self._decide,
            cancel_callback=self._cancel,
            callback_group=runtime.group,
            result_timeout=RESULT_LIFETIME,
        )

    def _keep(self, snapshot: Snapshot) -> None:
        if run := self._run:
            run.history.append(snapshot)

    async def _decide(self, goal: GuardedMove.Goal) -> GoalResponse:
        try:
            if self._run:
                raise Refused("a guarded move is running; wait for it, or stop it first")
            self._run = run = _Run(self._runtime, self._solver, goal)
            try:
                await run.begin(self._node)
            except GantryError:
                self._close()
                raise
        except GantryError as refusal:
            self._runtime.note_refusal(self._node, str(refusal))
            await self._runtime.next_cycle()  # so that the status explains the answer
            return GoalResponse.REJECT
        self._timer.reset()
        return GoalResponse.ACCEPT

    def _step(self) -> None:
        if (run := self._run) and run.handle:
            run.step()
        elif run and run.outcome.done():
            self._close()  # rclpy drops a goal whose acceptance could not be sent

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if self._run and self._run.goal is handle.request:
            self._run.brake("canceled")
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> GuardedMove.Result:
        if (run := self._run) is None or run.goal is not handle.request:
            handle.abort()
            return GuardedMove.Result(message="the servo node was too busy to begin")
        run.handle = handle
        self._leases.watch(handle, lambda: run.brake(GONE))
        result = run.result(await self._runtime.awaitable(run.outcome))
        self._close()
        if result.success:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            self._node.get_logger().warning(f"guarded move aborted: {result.message}")
            handle.abort()
        return result

    def _close(self) -> None:
        self._timer.cancel()
        if self._run and self._run.subscription:
            self._node.destroy_subscription(self._run.subscription)
        self._run = None


class _Run:
    """One goal. `outcome` is that of its stream, and comes when the robot stands still."""

    def __init__(self, runtime: Runtime, solver: Solver, goal: GuardedMove.Goal) -> None:
        self._runtime, self._solver, self.goal = runtime, solver, goal
        guard = Guard(goal.topic, goal.max_distance, goal.speed, goal.force, goal.torque, goal.tare)
        self._probe = Probe(guard, runtime.config.cycle.stream_timeout, time.monotonic())
        direction = _unit(goal.direction)
        if (snapshot := runtime.link.snapshot) is None:
            raise Refused(OFFLINE)
        if runtime.link.status and (source := runtime.link.status.source) != "hold":
            raise Refused(f"the robot is busy ({source}); wait for it, or stop it first")
        self.history = deque([snapshot], maxlen=_HISTORY)
        start = solver.gantry.forward(snapshot.position)
        axes = solver.frames.pose_for(goal.frame_id, snapshot.position)
        self._start, self._direction = start[:3, 3], axes[:3, :3] @ direction
        self.handle: ServerGoalHandle | None = None
        self.subscription: Any = None
        self.outcome: Future[Outcome] = Future()
        self._ticket = 0
        self._braking_for = ""
        self._contact: Sample | None = None

    async def begin(self, node: Node) -> None:
        """Claim the robot, at standstill."""
        try:
            self.subscription = node.create_subscription(
                WrenchStamped, self.goal.topic, self._feel, _EVERY_SAMPLE
            )
        except (InvalidTopicNameException, ValueError, RuntimeError):
            raise Refused(f"{self.goal.topic[:60]!r} is no topic for WrenchStamped") from None
        # A goal is a new decision, so the restart interlock is not meant for it.
        self._runtime.link.send(Twist(_SENDER, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)))
        if reason := await self._runtime.awaitable(self._send(0.0)):
            raise Refused(reason)

    def _send(self, speed: float) -> Future[str | None]:
        x, y, z = (speed * self._direction).tolist()
        ticket = self._runtime.link.send(Twist(_SENDER, (x, y, z, 0.0, 0.0, 0.0), hold=True))
        self._ticket = ticket.number
        ticket.outcome.add_done_callback(
            lambda done: self._runtime.executor.create_task(self._take_outcome, done.result())
        )
        return ticket.refusal

    def _take_outcome(self, outcome: Outcome) -> None:
        if outcome.ending is Ending.REPLACED or self.outcome.done():
            return
        if outcome.ending is not Ending.REFUSED:
            self.outcome.set_result(outcome)
            self.brake("")  # a command that was already on its way may have begun a new stream
        else:
            # The last command that counted still runs, and its outcome is yet to come.
            self.brake(outcome.message)

    def step(self) -> None:
        snapshot = self.history[-1]
        if self._braking_for or self.outcome.done():
            return
        distance = self._distance(snapshot.position)
        try:
            self._send(self._probe.speed(time.monotonic(), distance, snapshot.limit))
        except MotionFailed as failure:
            self.brake(str(failure))
        if self.handle:
            progress = min(max(distance / self.goal.max_distance, 0.0), 1.0)
            self.handle.publish_feedback(GuardedMove.Feedback(progress=progress))

    def _feel(self, message: WrenchStamped, info: dict[str, Any]) -> None:
        if self._braking_for:
            return
        wrench = np.array(force_and_torque(message.wrench))
        sample = Sample(
            sent_at(message.header.stamp, arrival_of(info["received_timestamp"])), wrench
        )
        try:
            self._contact = self._probe.feel(time.monotonic(), sample)
        except MotionFailed as failure:
            self.brake(str(failure))
        if self._contact:
            self.brake("contact")

    def brake(self, reason: str) -> None:
        self._braking_for = self._braking_for or reason
        self._runtime.link.send(Cancel(self._ticket))

    def _distance(self, joints: list[float]) -> float:
        return float((self._solver.gantry.forward(joints)[:3, 3] - self._start) @ self._direction)

    def result(self, outcome: Outcome) -> GuardedMove.Result:
        if outcome.ending is Ending.SUCCEEDED:
            late = "the servo node was too slow to keep the move going"
            return GuardedMove.Result(message=self._braking_for or late)
        if outcome.ending is not Ending.CANCELED:
            return GuardedMove.Result(message=outcome.message)
        if self._contact is None:
            return GuardedMove.Result(message=self._braking_for)
        history = self.history.copy()
        times, positions = [s.time for s in history], np.array([s.position for s in history])
        joints = [float(np.interp(self._contact.time, times, column)) for column in positions.T]
        force, torque = (
            Vector3(x=x, y=y, z=z) for x, y, z in self._contact.wrench.reshape(2, 3).tolist()
        )
        result = GuardedMove.Result(
            success=True,
            message="contact",
            contact=self._solver.forward(joints, "tool0"),
            positions=joints,
            distance=self._distance(joints),
            wrench=Wrench(force=force, torque=torque),
        )
        result.contact.header.stamp = stamp_of(self._contact.time)
        return result


def _unit(vector: Vector3) -> Array:
    values = np.array((vector.x, vector.y, vector.z))
    if not 1e-9 < abs(values).max() < 1e9:
        raise Refused(f"the direction must be finite and not zero, not {values.tolist()}")
    unit: Array = values / np.linalg.norm(values)
    return unit
