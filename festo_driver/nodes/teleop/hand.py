"""What all inputs share: the way from a deflection to the cycle."""

import math
from collections.abc import Sequence

from rclpy.node import Node

from festo_driver.control.commands import Ending, Mount, Outcome, Twist
from festo_driver.launching.teleop import TURN_PER_METRE
from festo_driver.nodes.shared.runtime import Runtime

CENTRED = (0.0,) * 6


class Hand:
    def __init__(self, runtime: Runtime, node: Node, sender: str, speed: float) -> None:
        self._runtime, self._node, self._sender = runtime, node, sender
        self.full_scale = (speed,) * 3 + (speed * TURN_PER_METRE,) * 3
        self._grips = 0
        # Held, and the robot has neither refused nor been stopped since.
        self.has_grip = False

    def grip(self) -> None:
        self._grips += 1
        self.has_grip = True
        self.steer(CENTRED)  # a new decision, for the restart interlock

    def let_go(self) -> None:
        if self.has_grip:
            self.has_grip = False
            self.steer(CENTRED)

    def steer(self, deflection: Sequence[float], mount: Mount = None) -> None:
        """Shifts, then turns; a length of 1 is full speed. More is scaled, in its direction."""
        excess = max(math.hypot(*deflection[:3]), math.hypot(*deflection[3:]), 1.0)
        x, y, z, a, b, c = (
            float(share / excess * full)
            for share, full in zip(deflection, self.full_scale, strict=True)
        )
        outcome = self._runtime.link.send(Twist(self._sender, (x, y, z, a, b, c), mount)).outcome
        grip = self._grips
        outcome.add_done_callback(lambda done: self._note(grip, done.result()))

    def _note(self, grip: int, outcome: Outcome) -> None:
        if grip == self._grips and outcome.ending not in (Ending.SUCCEEDED, Ending.REPLACED):
            self.has_grip = False

    def complain(self, reason: object) -> None:
        self._runtime.note_refusal(self._node, f"{self._sender}: {reason}")
