"""Grippers and other outputs: a service switches each, and a topic may confirm it."""

import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from festo_driver.config import Output
from festo_driver.conversions import LATCHED, NEWEST
from festo_driver.errors import GantryError

# Waits for a condition for at most some seconds, and raises if the program is stopped meanwhile.
Waiter = Callable[[Callable[[], object], float], bool]


class Outputs:
    """Its methods block, so they are for a goal's own thread."""

    def __init__(self, node: Node, outputs: dict[str, Output]) -> None:
        self._outputs = outputs
        self._clients = {n: node.create_client(SetBool, o.service) for n, o in outputs.items()}
        self._states: dict[str, bool] = {}
        for name, output in outputs.items():
            # One subscriber gets a state that was latched earlier, the other any live publisher.
            for qos in (LATCHED, NEWEST) if output.confirmation else ():
                node.create_subscription(Bool, output.confirmation, partial(self._keep, name), qos)

    def _keep(self, name: str, message: Bool) -> None:
        self._states[name] = message.data

    def require(self, name: str, wait: Waiter) -> None:
        output = self._outputs[name]
        if not wait(self._clients[name].service_is_ready, output.timeout):
            raise GantryError(
                f"the output {name} needs the std_srvs/SetBool service {output.service}, "
                "which nothing offers; start its driver"
            )

    def switch(self, name: str, on: bool, wait: Waiter) -> None:
        output, client = self._outputs[name], self._clients[name]
        end = time.monotonic() + output.timeout
        answer = client.call_async(SetBool.Request(data=on))
        try:
            if not wait(answer.done, output.timeout):
                raise GantryError(f"{output.service} did not answer within {output.timeout:g} s")
        finally:
            if not answer.done():
                client.remove_pending_request(answer)
        if not answer.result().success:
            reason = " ".join(answer.result().message.split())[:200]
            raise GantryError(f"{output.service} failed: {reason or 'it gave no reason'}")
        left = end - time.monotonic()
        if output.confirmation and not wait(lambda: self._states.get(name) == on, left):
            raise GantryError(
                f"{output.confirmation} did not confirm that {name} is {'on' if on else 'off'} "
                f"within {output.timeout:g} s"
            )
