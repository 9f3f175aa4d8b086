"""What the nodes of one process share: an executor, the link to the cycle, and an orderly end."""

import contextlib
import gc
import math
import os
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import cached_property
from typing import Any, TypeVar

import rclpy
from builtin_interfaces.msg import Time
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future as RosFuture
from rclpy.timer import Timer

from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.control.commands import Cancel, Disable, Outcome
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import EngineCommand, Hello, NoteRefusal, Snapshot, Status
from festo_driver.cycle.wall_clock import wall_clock_offset
from festo_driver.messages.conversions import seconds_of, time_message
from festo_driver.nodes.shared.executor import LeanExecutor
from festo_driver.support.dead_ports import retire_dead_ports
from festo_driver.support.threads import in_thread

_POLL = 1.0
_PARTING = 0.2  # how long the last results have to leave
_BRAKING_TIME = 4.0
_LAST_TURNS = 50

Value = TypeVar("Value")


class Runtime:
    """One thread runs all callbacks. Those that wait are coroutines, so none delays a stop."""

    def __init__(self, stack: Stack, hello: Hello) -> None:
        self.stack, self.config = stack, stack.load_config()
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        retire_dead_ports(rclpy.get_default_context().get_domain_id())
        self.executor = LeanExecutor()
        self.group = ReentrantCallbackGroup()
        self.link = Link(stack.link_name, hello)
        self.essential = hello.essential
        self._nodes: list[Node] = []

    def node(self, name: str, **options: Any) -> Node:
        self._nodes.append(Node(name, namespace=f"/{self.stack.namespace}", **options))
        self.executor.add_node(self._nodes[-1])
        return self._nodes[-1]

    def timer(self, node: Node, period: float, callback: Callable[[], None]) -> Timer:
        """On the steady clock: a step back of the wall clock would silence an ordinary timer."""
        return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def frame(self, name: str) -> str:
        return self.config.frame_prefix + name

    @cached_property
    def frames(self) -> RobotFrames:
        """On the monotonic clock. A process that asks for them before it spins listens to TF."""
        return RobotFrames(self.config, time.monotonic)

    def on_status(self, callback: Callable[[Status | None], None]) -> None:
        """Have the executor's thread told of each change."""
        self.link.on_status.append(lambda status: self.executor.create_task(callback, status))

    def on_snapshot(self, callback: Callable[[Snapshot], None], rate: float) -> None:
        """On the link's thread, and no more often than that, whatever other nodes get."""
        period = self.config.cycle.period
        gap, last = (Hello("", rate).cycles_between_snapshots(period) - 0.5) * period, -math.inf

        def thinned(snapshot: Snapshot) -> None:
            nonlocal last
            if snapshot.time - last > gap:
                last = snapshot.time
                callback(snapshot)

        self.link.on_snapshot.append(thinned)

    async def awaitable(self, future: Future[Value]) -> Value:
        # The error stays in `future`: rclpy would print one that the end left unread.
        bridge = RosFuture(executor=self.executor)

        def relay(_: Future[Value]) -> None:
            bridge.set_result(None)
            self.executor.wake()

        future.add_done_callback(relay)
        await bridge
        return future.result()

    async def call(self, command: EngineCommand) -> Outcome:
        return await self.awaitable(self.link.send(command).outcome)

    async def next_cycle(self) -> None:
        """By then the cycle has answered all that was sent before."""
        await self.call(Cancel(0))

    def note_refusal(self, node: Node, reason: str) -> None:
        """A rejected goal carries no reason, so it goes to the status and the log."""
        if self.link.status is None or self.link.status.last_refusal == reason:
            node.get_logger().warning(f"refused: {reason}", throttle_duration_sec=1.0)
        else:
            self.link.send(NoteRefusal(reason[:1000]))  # it may quote a name of any length

    def spin(self, stop: StopRequest, on_ctrl_z: Callable[[], object] = lambda: None) -> None:
        with contextlib.ExitStack() as running:
            if "frames" in vars(self):
                from festo_driver.nodes.shared.tf_listener import TfListener

                running.enter_context(TfListener(self, self._nodes[0]).tidying())
            self.executor.neglect_warnings(self._nodes)
            self._wake_on_signals()
            gc.freeze()  # a large goal makes many collections; they need not look at the libraries
            running.enter_context(self.link)
            while not stop.requested:
                self.executor.spin_once(timeout_sec=_POLL)
                if stop.take_ctrl_z():
                    on_ctrl_z()
            if self.essential:
                self._see_the_robot_off()
        self.executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
        rclpy.shutdown()

    def _wake_on_signals(self) -> None:
        """Python runs a signal's handler only once the executor's wait is over."""
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer)

        def relay() -> None:
            while os.read(reader, 1):
                self.executor.create_task(lambda: None)

        in_thread(relay)

    def _see_the_robot_off(self) -> None:
        """Keep serving while it brakes, so that a running goal gets its result."""
        off = self.link.send(Disable()).outcome
        deadline = time.monotonic() + _BRAKING_TIME
        while not off.done() and time.monotonic() < deadline:
            self.executor.spin_once(timeout_sec=_PARTING / 4)
        # A result takes several callbacks to leave, and a stall must not use up their time.
        turns, deadline = 0, time.monotonic() + _PARTING
        while (turns := turns + 1) <= _LAST_TURNS or time.monotonic() < deadline:
            self.executor.spin_once(timeout_sec=_PARTING / _LAST_TURNS)


# The cycle runs on the monotonic clock, which no step of the wall clock disturbs.


def stamp_of(monotonic: float) -> Time:
    return time_message(monotonic + wall_clock_offset())


def arrival_of(received_timestamp: int) -> float:
    """From a message's info, in which some middlewares leave it at zero."""
    return (
        received_timestamp * 1e-9 - wall_clock_offset() if received_timestamp else time.monotonic()
    )


def monotonic_of(stamp: Time) -> float | None:
    """None for a zero stamp, which means now."""
    return seconds_of(stamp) - wall_clock_offset() if stamp.sec or stamp.nanosec else None
