"""The action servo/guarded_move."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from festo_gantry.action import GuardedMove
from geometry_msgs.msg import Vector3, Wrench, WrenchStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from festo_driver.control.probe import Guard, Sample
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import GantryError, MotionFailed, Refused
from festo_driver.messages.conversions import force_and_torque
from festo_driver.nodes.shared.leases import GONE, Leases
from festo_driver.nodes.shared.live_input import sent_at
from festo_driver.nodes.shared.motion_action import RESULT_LIFETIME
from festo_driver.nodes.shared.runtime import Runtime, arrival_of, stamp_of
from festo_driver.nodes.shared.solver import Solver
from festo_driver.services.guarded_move import PERIOD, GuardedRun

# Queued, so that a short peak is not lost behind the next sample.
_EVERY_SAMPLE = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)


@dataclass
class _Served:
    goal: GuardedMove.Goal
    run: GuardedRun
    subscription: Any
    handle: ServerGoalHandle | None = None


class GuardedMoveAction:
    def __init__(self, runtime: Runtime, node: Node, solver: Solver) -> None:
        self._runtime, self._node, self._solver = runtime, node, solver
        self._served: _Served | None = None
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
        if served := self._served:
            served.run.history.append(snapshot)

    async def _decide(self, goal: GuardedMove.Goal) -> GoalResponse:
        try:
            if self._served:
                raise Refused("a guarded move is running; wait for it, or stop it first")
            self._served = served = self._prepare(goal)
            if reason := await self._runtime.awaitable(served.run.begin()):
                self._close()
                raise Refused(reason)
        except GantryError as refusal:
            self._runtime.note_refusal(self._node, str(refusal))
            await self._runtime.next_cycle()  # so that the status explains the answer
            return GoalResponse.REJECT
        self._timer.reset()
        return GoalResponse.ACCEPT

    def _prepare(self, goal: GuardedMove.Goal) -> _Served:
        guard = Guard(goal.topic, goal.max_distance, goal.speed, goal.force, goal.torque, goal.tare)
        direction = goal.direction.x, goal.direction.y, goal.direction.z
        link, soon = self._runtime.link, self._runtime.executor.create_task
        run = GuardedRun(link, self._solver, guard, direction, goal.frame_id, soon)
        try:
            subscription = self._node.create_subscription(
                WrenchStamped, goal.topic, partial(_feel, run), _EVERY_SAMPLE
            )
        except (InvalidTopicNameException, ValueError, RuntimeError):
            raise Refused(f"{goal.topic[:60]!r} is no topic for WrenchStamped") from None
        return _Served(goal, run, subscription)

    def _step(self) -> None:
        if (served := self._served) and served.handle:
            served.run.step()
            served.handle.publish_feedback(GuardedMove.Feedback(progress=served.run.progress))
        elif served and served.run.outcome.done():
            self._close()  # rclpy drops a goal whose acceptance could not be sent

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if self._served and self._served.goal is handle.request:
            self._served.run.brake("canceled")
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> GuardedMove.Result:
        if (served := self._served) is None or served.goal is not handle.request:
            handle.abort()
            return GuardedMove.Result(message="the servo node was too busy to begin")
        served.handle, run = handle, served.run
        self._leases.watch(handle, lambda: run.brake(GONE))
        await self._runtime.awaitable(run.outcome)
        result = self._result_of(run)
        self._close()
        if result.success:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            self._node.get_logger().warning(f"guarded move aborted: {result.message}")
            handle.abort()
        return result

    def _result_of(self, run: GuardedRun) -> GuardedMove.Result:
        try:
            touch = run.touch()
        except MotionFailed as failure:
            return GuardedMove.Result(message=str(failure))
        force, torque = (Vector3(x=x, y=y, z=z) for x, y, z in touch.wrench.reshape(2, 3).tolist())
        result = GuardedMove.Result(
            success=True,
            message="contact",
            contact=self._solver.forward(touch.positions, "tool0"),
            positions=touch.positions,
            distance=touch.distance,
            wrench=Wrench(force=force, torque=torque),
        )
        result.contact.header.stamp = stamp_of(touch.time)
        return result

    def _close(self) -> None:
        self._timer.cancel()
        if self._served:
            self._node.destroy_subscription(self._served.subscription)
        self._served = None


def _feel(run: GuardedRun, message: WrenchStamped, info: dict[str, Any]) -> None:
    time = sent_at(message.header.stamp, arrival_of(info["received_timestamp"]))
    run.feel(Sample(time, np.array(force_and_torque(message.wrench))))
