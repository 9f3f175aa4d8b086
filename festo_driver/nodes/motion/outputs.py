"""Grippers and other outputs: a service switches each, and a topic may confirm it."""

import time
from functools import partial

from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from festo_driver.config import Output
from festo_driver.errors import GantryError
from festo_driver.messages.conversions import LATCHED, NEWEST
from festo_driver.services.runner import Waiter

# A server that has just started may hear a request before it has discovered where to answer.
FIRST_CALL_TRIES = 4


class Outputs:
    """Its methods block, so they are for a goal's own thread."""

    def __init__(self, node: Node, outputs: dict[str, Output]) -> None:
        self._outputs = outputs
        self._clients = {n: node.create_client(SetBool, o.service) for n, o in outputs.items()}
        self._answering: set[str] = set()
        self._states: dict[str, bool] = {}
        for name, output in outputs.items():
            # One subscriber gets a state that was latched earlier, the other any live publisher.
            for qos in (LATCHED, NEWEST) if output.confirmation else ():
                node.create_subscription(Bool, output.confirmation, partial(self._keep, name), qos)

    def _keep(self, name: str, message: Bool) -> None:
        self._states[name] = message.data

    def require(self, name: str, wait: Waiter) -> None:
        output = self._outputs[name]
        self._answering.discard(name)  # it may have been restarted since the last program
        if not wait(self._clients[name].service_is_ready, output.timeout):
            raise GantryError(
                f"the output {name} needs the std_srvs/SetBool service {output.service}, "
                "which nothing offers; start its driver"
            )

    def switch(self, name: str, on: bool, wait: Waiter) -> None:
        output = self._outputs[name]
        for _ in range(1 if name in self._answering else FIRST_CALL_TRIES):
            end = time.monotonic() + output.timeout
            if response := self._call(name, on, wait):
                break
        else:
            self._answering.discard(name)
            raise GantryError(f"{output.service} did not answer within {output.timeout:g} s")
        self._answering.add(name)
        if not response.success:
            reason = " ".join(response.message.split())[:200]
            raise GantryError(f"{output.service} failed: {reason or 'it gave no reason'}")
        left = end - time.monotonic()
        if output.confirmation and not wait(lambda: self._states.get(name) == on, left):
            raise GantryError(
                f"{output.confirmation} did not confirm that {name} is {'on' if on else 'off'} "
                f"within {output.timeout:g} s"
            )

    def _call(self, name: str, on: bool, wait: Waiter) -> SetBool.Response | None:
        client = self._clients[name]
        answer = client.call_async(SetBool.Request(data=on))
        try:
            return answer.result() if wait(answer.done, self._outputs[name].timeout) else None
        finally:
            if not answer.done():
                client.remove_pending_request(answer)
