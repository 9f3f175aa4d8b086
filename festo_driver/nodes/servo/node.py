"""The servo node: twists, poses and joint velocities from other nodes, live."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from control_msgs.msg import JointJog
from festo_gantry.msg import ServoStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from msgspec.structs import replace
from sensor_msgs.msg import JointState

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.control.commands import Stream, Twist
from festo_driver.control.paths.spline import Array
from festo_driver.control.sources.stream import TILT_LIMIT
from festo_driver.cycle.messages import WATCHING, Hello, Snapshot
from festo_driver.errors import Refused
from festo_driver.messages.conversions import LATCHED
from festo_driver.nodes.servo.correction import CorrectionNode
from festo_driver.nodes.servo.guarded_move import GuardedMoveAction
from festo_driver.nodes.shared.inbox import Inbox, Origin, is_zero_twist
from festo_driver.nodes.shared.live_input import LiveInput
from festo_driver.nodes.shared.runtime import Runtime, stamp_of
from festo_driver.nodes.shared.solver import Solver
from festo_driver.services.commands import by_axis, jog, require_finite
from festo_kinematics.servoing import nearest_joints

# Metres. A pose that the robot misses by more is a mistake, such as millimetres, and no target.
FAR_OUT_OF_REACH = 1.0


class ServoNode:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._input, self._solver = runtime, LiveInput(runtime), Solver(runtime)
        self._node = runtime.node("servo", start_parameter_services=False)
        self._last_targets: dict[str, tuple[float, Array]] = {}  # by sender
        self._dropped = ""
        self._shown: tuple[bool, str, str] | None = None
        self._statuses = self._node.create_publisher(ServoStatus, "~/status", LATCHED)
        self._listen(TwistStamped, "servo/twist", self._twist, is_zero_twist)
        self._listen(PoseStamped, "servo/pose", self._pose)
        self._listen(JointJog, "servo/joint_jog", self._jog, _is_zero_jog)
        if not runtime.stack.controllers:
            self._listen(JointState, "hardware/joint_commands", self._joint_commands)
        GuardedMoveAction(runtime, self._node, self._solver)
        runtime.link.on_snapshot.append(self._publish_status)

    def _listen(
        self,
        kind: Any,
        topic: str,
        read: Callable[[str, Any], Stream | Twist],
        is_zero: Callable[[Any], bool] | None = None,
    ) -> None:
        def take(message: Any, origin: Origin) -> None:
            try:
                self._input.require_fresh(self._sending_stamp(message), origin.arrival)
                command = replace(read(origin.sender, message), since=origin.since)
            except (Refused, ValueError) as error:
                self._dropped = f"{topic}: {error}"
                self._runtime.note_refusal(self._node, self._dropped)
            else:
                refusal = self._runtime.link.send(command).refusal
                refusal.add_done_callback(lambda done: self._note_answer(done.result()))

        Inbox(self._runtime, self._node, kind, topic, take, is_zero)

    def _sending_stamp(self, message: Any) -> Time:
        """That of a pose in a frame on the robot says where the frame was, and may be old."""
        stamp: Time = message.header.stamp
        frame = message.header.frame_id
        if not (isinstance(message, PoseStamped) and self._runtime.frames.rides(frame)):
            return stamp
        if not (stamp.sec or stamp.nanosec):
            raise Refused(
                f"a pose in {frame[:60]!r} would move on with the robot for ever; "
                "give it the stamp of the picture or moment that it is from"
            )
        return Time()

    def _note_answer(self, refusal: str | None) -> None:
        self._dropped = refusal or ""

    def _twist(self, sender: str, message: TwistStamped) -> Twist:
        v, w = message.twist.linear, message.twist.angular
        require_finite(values := (v.x, v.y, v.z, w.x, w.y, w.z))
        header = message.header
        return Twist(sender, *self._input.for_the_cycle(values, header.frame_id, header.stamp))

    def _pose(self, sender: str, message: PoseStamped) -> Stream:
        pose = self._solver.in_base(message)
        oldest = time.monotonic() - self._runtime.config.cycle.stream_timeout
        self._last_targets = recent = {k: v for k, v in self._last_targets.items() if v[0] > oldest}
        seed = recent[sender][1] if sender in recent else np.array(self._solver.present)
        gantry = self._solver.gantry
        target, tilt_left_out = nearest_joints(gantry, pose, seed)
        reached, note = gantry.forward(target), TILT_LIMIT * tilt_left_out
        if math.dist(reached[:3, 3], pose[:3, 3]) > FAR_OUT_OF_REACH:
            raise Refused(f"a pose is more than {FAR_OUT_OF_REACH:g} m out of reach; send metres")
        recent[sender] = time.monotonic(), target
        if not np.allclose(reached, pose, rtol=0, atol=1e-3):
            at_limit = np.flatnonzero((target <= gantry.lower) | (target >= gantry.upper))
            names = [self._runtime.config.axes[axis].name for axis in at_limit]
            note = f"range of {', '.join(names)}" if names else note
        return Stream(sender, dict(enumerate(target.tolist())), {}, together=True, note=note)

    def _jog(self, sender: str, message: JointJog) -> Stream:
        return jog(sender, message.joint_names, message.velocities)

    def _joint_commands(self, sender: str, message: JointState) -> Stream:
        """ros2_control sends NaN for each interface that no controller has written yet."""
        given = (
            by_axis(message.name, values, what) if values else {}
            for values, what in ((message.position, "positions"), (message.velocity, "velocities"))
        )
        positions, velocities = ({i: v for i, v in g.items() if not math.isnan(v)} for g in given)
        return Stream(sender, positions, velocities, repeats=True)

    def _publish_status(self, snapshot: Snapshot) -> None:
        status = self._runtime.link.status
        now = bool(status and status.source == "stream"), snapshot.limit, self._dropped
        if now != self._shown:
            self._shown = now
            message = ServoStatus(active=now[0], limit=now[1], dropped=now[2])
            message.header.stamp = stamp_of(snapshot.time)
            self._statuses.publish(message)


def _is_zero_jog(message: JointJog) -> bool:
    return bool(message.velocities) and not any(message.velocities)


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("servo", WATCHING))
    ServoNode(runtime)
    CorrectionNode(runtime)
    runtime.spin(stop)
