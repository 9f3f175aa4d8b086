"""The hardware node: the robot's state, and switching it on, off and home."""

import math
import time
from array import array
from collections import deque
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from festo_gantry.action import Home, ProfileMove
from festo_gantry.msg import AxisStatus, HardwareStatus
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from festo_driver.cell.process import CTRL_Z, StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.config import JOINT_NAMES
from festo_driver.control import commands
from festo_driver.control.power import State
from festo_driver.cycle.messages import EVERY_CYCLE, Hello, Snapshot, Status
from festo_driver.messages.conversions import LATCHED
from festo_driver.nodes.hardware.diagnostics import Diagnostics
from festo_driver.nodes.shared.motion_action import MotionAction
from festo_driver.nodes.shared.runtime import Runtime, stamp_of
from festo_driver.services.commands import SWITCHES, home, profile_move


class HardwareNode:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._node = node = runtime.node("hardware")
        self._joint_state = JointState(name=JOINT_NAMES)
        self._joint_states = node.create_publisher(JointState, "joint_states", 10)
        self._servo_states = node.create_publisher(JointState, "moveit_servo/joint_states", 10)
        self._statuses = node.create_publisher(HardwareStatus, "~/status", LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._diagnose = Diagnostics(runtime.config, runtime.stack.namespace)
        self._status: Status | None = None
        # A refused stream must not flood the log: more than this many a second are left out.
        self._refusal_times = deque([-math.inf], maxlen=30)
        self._homing: tuple[int, ...] = ()
        for name, command in SWITCHES.items():
            handler = partial(self._trigger, command)
            node.create_service(Trigger, f"~/{name}", handler, callback_group=runtime.group)
        action = partial(MotionAction, runtime, node)
        action(Home, "~/home", self._home, self._homing_feedback, on_start=self._note_homing)
        action(ProfileMove, "~/profile_move", _profile_move, _profile_feedback)
        runtime.timer(node, 1.0, self._publish_slow_topics)
        self._measured_at = 0.0
        # Straight from the link's thread: the executor would add a wake-up to every cycle.
        runtime.link.on_snapshot.append(self._publish_joint_state)
        runtime.on_status(self._take_status)

    def _publish_joint_state(self, snapshot: Snapshot) -> None:
        if not snapshot.valid or snapshot.measured_at == self._measured_at:
            return
        message, self._measured_at = self._joint_state, snapshot.measured_at
        for_servo = self._servo_states.get_subscription_count()
        if for_servo or self._joint_states.get_subscription_count():
            message.header.stamp = stamp_of(snapshot.measured_at)
            message.position = array("d", snapshot.measured)
            message.velocity = array("d", snapshot.velocity)
            self._joint_states.publish(message)
        if for_servo:
            self._servo_states.publish(_for_moveit_servo(message))

    async def _trigger(
        self, command: commands.Command, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        outcome = await self._runtime.call(command)
        response.success, response.message = outcome.succeeded, outcome.message
        return response

    def _home(self, goal: Home.Goal) -> commands.Home:
        return home(goal.joint_names)

    def _note_homing(self, command: commands.Motion, _: object) -> None:
        assert isinstance(command, commands.Home)
        self._homing = command.axes

    def _homing_feedback(self, _: Snapshot) -> Home.Feedback:
        axes = self._status.axes if self._status else ()
        left = [i for i, axis in enumerate(axes) if i in self._homing and not axis.homed]
        return Home.Feedback(remaining=[JOINT_NAMES[index] for index in left])

    def _take_status(self, _: Status | None) -> None:
        # The latest, because the executor does not keep its tasks in order.
        before, self._status = self._status, self._runtime.link.status
        if self._status != before:
            self._log_change(before, self._status)
            self._statuses.publish(self._status_message())

    def _log_change(self, before: Status | None, now: Status | None) -> None:
        log = self._node.get_logger()
        if now is None:
            if before and before.state is State.ENABLED:
                log.warning("the cycle process is gone")
            return
        if now.last_refusal and now.last_refusal != (before and before.last_refusal):
            self._refusal_times.append(time.monotonic())
            if self._refusal_times[-1] - self._refusal_times[0] > 1.0:
                log.warning(f"refused: {now.last_refusal}")
        if before and (before.state, before.last_fault) == (now.state, now.last_fault):
            return
        if now.state is State.FAULT:
            log.error(f"fault: {now.last_fault}")
        elif now.state in (State.DISABLED, State.ENABLED):
            log.info(f"the motors are {'on' if now.state is State.ENABLED else 'off'}")

    def explain_ctrl_z(self) -> None:
        """The cycle brakes by itself, but must not wait for a terminal."""
        self._node.get_logger().warning(CTRL_Z)

    def _publish_slow_topics(self) -> None:
        message = self._status_message()
        self._statuses.publish(message)
        entries = self._diagnose(self._status, self._runtime.link.statistics)
        self._diagnostics.publish(DiagnosticArray(header=message.header, status=entries))

    def _status_message(self) -> HardwareStatus:
        config, status = self._runtime.config, self._status
        message = HardwareStatus(
            state=HardwareStatus.OFFLINE, simulated=config.simulated, speed_cap=config.speed_cap
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.axes = [AxisStatus(name=j.name, node_id=j.drive.node_id) for j in config.axes]
        if status is None:
            return message
        message.state, message.ready = status.state.value, status.ready
        message.active_source = status.source
        message.last_fault, message.last_refusal = status.last_fault, status.last_refusal
        for out, axis in zip(message.axes, status.axes, strict=True):
            for field in axis.__struct_fields__:
                setattr(out, field, getattr(axis, field))
        return message


def _profile_move(goal: ProfileMove.Goal) -> commands.ProfileMove:
    return profile_move(goal.joint_names, goal.positions, goal.relative, goal.speed)


def _profile_feedback(snapshot: Snapshot) -> ProfileMove.Feedback:
    return ProfileMove.Feedback(progress=snapshot.progress)


def _for_moveit_servo(state: JointState) -> JointState:
    """Servo starts only once a value changes, and to it NaN always has.

    With joint_roty at exactly 0 it halts, whatever its thresholds; so that gets a nanoradian.
    """
    position, roty = array("d", state.position), JOINT_NAMES.index("joint_roty")
    position[roty] = position[roty] or 1e-9
    return JointState(
        header=state.header,
        name=state.name,
        position=position,
        velocity=state.velocity,
        effort=[math.nan] * len(position),
    )


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("hardware", EVERY_CYCLE, essential=True))
    runtime.spin(stop, HardwareNode(runtime).explain_ctrl_z)
