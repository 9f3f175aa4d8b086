"""Streamed joint commands that need no controller switch."""

import math
import time
from collections.abc import Sequence

from builtin_interfaces.msg import Time
from control_msgs.msg import JointJog
from sensor_msgs.msg import JointState

from festo_driver.control.commands import Stream
from festo_driver.control.waypoints import axes_named
from festo_driver.errors import Refused
from festo_driver.nodes.runtime import Runtime, monotonic_of


class ServoNode:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._node = node = runtime.node("servo")
        node.create_subscription(JointJog, "~/joint_jog", self._jog, 1)
        if not runtime.stack.controllers:
            node.create_subscription(JointState, "hardware/joint_commands", self._follow, 1)

    def _jog(self, message: JointJog) -> None:
        stamp, names = message.header.stamp, message.joint_names
        self._stream("servo/joint_jog", stamp, names, (), message.velocities)

    def _follow(self, message: JointState) -> None:
        """ros2_control sends NaN for each interface that no controller has written yet."""
        values = (message.position, message.velocity)
        if not all(math.isnan(value) for each in values for value in each):
            topic, stamp = "hardware/joint_commands", message.header.stamp
            self._stream(topic, stamp, message.name, *values, skip_nan=True)

    def _stream(
        self,
        topic: str,
        stamp: Time,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        skip_nan: bool = False,
    ) -> None:
        try:
            self._require_fresh(topic, stamp)
            axes = axes_named(names)
            if {len(positions), len(velocities)} - {0} != {len(names)}:
                raise Refused(f"{topic} needs one value for each of its {len(names)} joint names")
        except Refused as refusal:
            self._runtime.note_refusal(self._node, str(refusal))
            return
        values = (
            {i: v for i, v in zip(axes, each, strict=False) if not (skip_nan and math.isnan(v))}
            for each in (positions, velocities)
        )
        self._runtime.link.send(Stream(topic, *values))

    def _require_fresh(self, topic: str, stamp: Time) -> None:
        timeout = self._runtime.config.cycle.stream_timeout
        if (sent := monotonic_of(stamp)) is not None and abs(time.monotonic() - sent) > timeout:
            raise Refused(
                f"a stamp on {topic} is more than {timeout:g} s from now; "
                "synchronise the clocks, or send a zero stamp"
            )
