"""What all inputs share: the way from a deflection to the cycle."""

import math
import time
from collections.abc import Sequence

from rclpy.node import Node

from festo_driver.control.commands import Ending, Mount, Outcome, Twist
from festo_driver.launching.teleop import TURN_PER_METRE
from festo_driver.nodes.shared.inbox import Origin
from festo_driver.nodes.shared.runtime import Runtime

CENTRED = (0.0,) * 6


class Hand:
    def __init__(
        self, runtime: Runtime, node: Node, name: str, speed: float, sender: str = ""
    ) -> None:
        self._runtime, self._node, self._name, self._sender = runtime, node, name, sender or name
        self.full_scale = (speed,) * 3 + (speed * TURN_PER_METRE,) * 3
        self._gripped_at: float | None = None

    @property
    def has_grip(self) -> bool:
        """Held, and the robot has neither refused nor been stopped since."""
        snapshot, since = self._runtime.link.snapshot, self._gripped_at
        if since is not None and (snapshot is None or snapshot.stopped_at > since):
            self._gripped_at = None
        return self._gripped_at is not None

    def grip(self) -> None:
        self._gripped_at = time.monotonic()
        self.steer(CENTRED)  # a new decision, for the restart interlock

    def let_go(self) -> None:
        if self.has_grip:
            self._gripped_at = None
            self.steer(CENTRED)

    def steer(
        self, deflection: Sequence[float], mount: Mount = None, origin: Origin | None = None
    ) -> None:
        """Shifts, then turns; a length of 1 is full speed. More is scaled, in its direction."""
        excess = max(math.hypot(*deflection[:3]), math.hypot(*deflection[3:]), 1.0)
        x, y, z, a, b, c = (
            float(share / excess * full)
            for share, full in zip(deflection, self.full_scale, strict=True)
        )
        sender, since = (origin.sender, origin.since) if origin else (self._sender, None)
        ticket = self._runtime.link.send(Twist(sender, (x, y, z, a, b, c), mount, since=since))
        grip = self._gripped_at
        ticket.outcome.add_done_callback(lambda done: self._note(grip, done.result()))

    def _note(self, grip: float | None, outcome: Outcome) -> None:
        if grip == self._gripped_at and outcome.ending not in (Ending.SUCCEEDED, Ending.REPLACED):
            self._gripped_at = None

    def complain(self, reason: object) -> None:
        self._runtime.note_refusal(self._node, f"{self._name}: {reason}")
