"""ROS plumbing for the client.

It has a context and a thread of its own, so it neither needs nor disturbs the user's executor.
"""

import math
import os
import secrets
import threading
import time
from collections.abc import Callable
from typing import Any

from festo_gantry.msg import HardwareStatus
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Empty
from std_srvs.srv import Trigger
from unique_identifier_msgs.msg import UUID

from festo_driver.cell.stack import Stack, local_discovery
from festo_driver.client.action_client import LockedActionClient
from festo_driver.client.state import RobotStatus
from festo_driver.cycle.link import is_claimed
from festo_driver.errors import NotConnected, Refused
from festo_driver.messages import leases
from festo_driver.messages.conversions import LATCHED
from festo_driver.support.dead_ports import retire_dead_ports

# The status comes at least once a second.
SILENCE_LIMIT = 5.0
# How long a status takes to follow its answer, while the hardware node is not held up.
_TRAILING = 0.5
_GLANCE = 0.02
_HEARTBEAT = 0.2
# DDS takes a killed server for ready, and loses what is sent before its successor is found.
# These set nothing in motion, so it does no harm if one arrives twice.
_REPEATABLE = ("hardware/stop", "hardware/disable", "hardware/reset")
_REPEAT_AFTER = 3.0


class Connection:
    def __init__(self, namespace: str, timeout: float, leased: bool = True) -> None:
        self._stack, self.timeout = Stack(namespace=namespace), timeout
        self._client = leases.new_client() if leased else None
        if is_claimed(self._stack.simulation_marker):
            os.environ.update(local_discovery())
        self._changed = threading.Condition()
        self._opened: list[tuple[Context, Node, SingleThreadedExecutor, dict[str, Any]]] = []
        self._open()
        self.on_shutdown: Callable[[], None] = lambda: None
        self.on_reopened: Callable[[], None] = lambda: None
        self._latest: dict[str, tuple[float, Any]] = {}
        self.closed = False
        self._thread = threading.Thread(target=self._spin, name="festo client", daemon=True)
        self._thread.start()
        try:
            self.status()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        self._context = Context()
        self._context.init(args=[], initialize_logging=False)
        retire_dead_ports(self._context.get_domain_id())
        self.node = Node(
            f"_festo_client_{secrets.token_hex(4)}",
            namespace=f"/{self._stack.namespace}",
            context=self._context,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._endpoints: dict[str, Any] = {}
        self._opened.append((self._context, self.node, self._executor, self._endpoints))

    def _spin(self) -> None:
        while not self.closed:
            try:
                self._executor.spin_once(timeout_sec=1.0)
            except Exception:
                if self._context.ok():
                    raise
            with self._changed:
                if not (self._context.ok() or self.closed):
                    self._reopen()
                self._changed.notify_all()

    def _reopen(self) -> None:
        """After rclpy.init(), Ctrl-C and SIGTERM shut every context of the process down.

        The old one can still send, but no longer hear.
        """
        self.on_shutdown()
        self._open()
        threading.Thread(target=self.on_reopened, daemon=True).start()

    def close(self) -> None:
        with self._changed:
            if self.closed:
                return
            self.closed = True
        self._executor.create_task(lambda: None)  # merely woken, it would go on waiting for work
        self._thread.join()
        for context, node, executor, endpoints in self._opened:
            for endpoint in endpoints.values():
                if isinstance(endpoint, ActionClient):
                    endpoint.destroy()
            executor.shutdown()
            node.destroy_node()
            context.try_shutdown()

    def wait_for(self, condition: Callable[[], object], timeout: float | None) -> bool:
        end = None if timeout is None else time.monotonic() + timeout
        with self._changed:
            while not condition():
                if self.closed:
                    raise NotConnected("this Robot is closed")
                if end is not None and time.monotonic() >= end:
                    return False
                self._changed.wait(_GLANCE)  # discovery changes without waking the executor
        return True

    def require(self, condition: Callable[[], object], what: str) -> None:
        if not self.wait_for(condition, self.timeout):
            where = self._stack.name.replace("domain", "ROS domain ").replace(
                "/", ", namespace ", 1
            )
            raise NotConnected(
                f"no {what} within {self.timeout:g} s in {where}; "
                "is the driver running (`festo up`)?"
            )

    def _endpoint(self, name: str, create: Callable[[], Any]) -> Any:
        with self._changed:
            self._changed.wait_for(lambda: self.closed or self._context.ok(), self.timeout)
            if self.closed:
                raise NotConnected("this Robot is closed")
            if name not in self._endpoints:
                self._endpoints[name] = create()
            return self._endpoints[name]

    def latest(self, kind: Any, topic: str, qos: Any, max_age: float) -> Any:
        """The newest message on a topic, received at most `max_age` seconds before this call."""

        def keep(message: Any) -> None:
            self._latest[topic] = time.monotonic(), message

        self._endpoint(topic, lambda: self.node.create_subscription(kind, topic, keep, qos))
        oldest = time.monotonic() - max_age
        self.require(lambda: topic in self._latest and self._latest[topic][0] >= oldest, topic)
        return self._latest[topic][1]

    def status(self, max_age: float = SILENCE_LIMIT) -> RobotStatus:
        return RobotStatus._of(self.latest(HardwareStatus, "hardware/status", LATCHED, max_age))

    def wait_for_status(self, condition: Callable[[RobotStatus], object], timeout: float) -> bool:
        return self.wait_for(lambda: condition(self.status()), timeout)

    def refusal_after(self, earlier: str) -> str:
        """Why a command was just refused. `earlier` may be that reason again, or a stale one."""
        if self.status().last_refusal == earlier:
            self.status(max_age=0.0)  # a sign that the hardware node is not held up
            self.wait_for_status(lambda status: status.last_refusal != earlier, _TRAILING)
        return self.status().last_refusal

    def publisher(self, kind: Any, topic: str, qos: Any = 1) -> Any:
        publisher = self._endpoint(topic, lambda: self.node.create_publisher(kind, topic, qos))
        self.require(publisher.get_subscription_count, f"subscriber to {topic}")
        return publisher

    def new_goal_id(self) -> UUID:
        """With it, the goal ends when this connection is lost."""
        if client := self._client:
            topic = leases.topic_of(client)
            self._endpoint(topic, lambda: self._keep_alive(topic))
        return leases.new_goal_id(client)

    def _keep_alive(self, topic: str) -> Any:
        """DDS does that alone, but after a lost packet it may take seconds to say so again."""
        publisher = self.node.create_publisher(Empty, topic, leases.QOS)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        return self.node.create_timer(_HEARTBEAT, lambda: publisher.publish(Empty()), clock=steady)

    def action(self, kind: Any, name: str) -> ActionClient:
        client = self._endpoint(name, lambda: LockedActionClient(self.node, kind, name))
        self.require(client.server_is_ready, f"action {name}")
        return client

    def call(self, kind: Any, name: str, request: Any, timeout: float = 30.0) -> Any:
        client = self._endpoint(name, lambda: self.node.create_client(kind, name))
        self.require(client.service_is_ready, f"service {name}")
        tries = math.ceil(timeout / _REPEAT_AFTER) if name in _REPEATABLE else 1
        sent: list[Any] = []
        try:
            for _ in range(tries):
                with self._changed:
                    sent.append(client.call_async(request))
                if self.wait_for(lambda: any(each.done() for each in sent), timeout / tries):
                    return next(each for each in sent if each.done()).result()
        finally:
            for each in sent:
                client.remove_pending_request(each)
        raise NotConnected(f"{name} did not answer within {timeout:g} s")

    def trigger(self, node: str, verb: str) -> None:
        response = self.call(Trigger, f"{node}/{verb}", Trigger.Request())
        if not response.success:
            raise Refused(f"cannot {verb}: {response.message}")
