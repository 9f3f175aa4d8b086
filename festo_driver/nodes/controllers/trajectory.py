"""joint_trajectory_controller, as ros2_controllers has it on Jazzy.

A goal is rejected, without disturbing a running one, for:

- a position beyond `range` by half of `tolerance.goal`, between points too;
- over 95 % of the `hard` velocity or acceleration, after a tenth more time; jerk is not checked;
- over 120,000 points or 24 h, a stamp 600 s ahead, or one so old that the trajectory has ended;
- a final velocity above 1e-5;
- unknown, repeated or missing joints, arrays of the wrong length, NaN, efforts other than 0,
  multi-DOF points, or times that are negative or do not rise;
- a stop, a switch-off or a fault that came while it was being read. A cancel waits for the reading.

In a goal, a tolerance above 0 overrides the default, 0 keeps it and -1 removes the check. Any other
value or an unknown joint discards them all, with a warning. Those of acceleration have no effect.
The result comes at standstill, with the details in `error_string`:

- 0: succeeded or canceled.
- -1: replaced, by a topic message too; or stopped, switched off or deactivated.
- -4: a path tolerance was passed, or the hardware faulted.
- -5: not within the goal tolerance when the goal time ran out.

These parameters apply from the next goal; the others are read-only:

- the keys of `trajectory_controller` in robot.yaml, with `goal_time` as `constraints.goal_time`,
  where 0 means 60 s;
- `constraints.JOINT.goal`, by default `tolerance.goal`, and `constraints.JOINT.trajectory`; 0
  checks nothing;
- `constraints.stopped_velocity_tolerance`, where 0 means each joint's `tolerance.standstill`.
"""

import math
import time

from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState, SpeedScalingFactor
from control_msgs.srv import QueryTrajectoryState
from msgspec.structs import replace
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from trajectory_msgs.msg import JointTrajectory

from festo_driver.cell.model import gantry_of
from festo_driver.config import JOINT_NAMES
from festo_driver.control.commands import FollowPath, Motion, QueryPath, SetSpeed, Tolerances
from festo_driver.control.safety.interlock import SHORTEST_STANDSTILL
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.cycle.link import OFFLINE, Ticket
from festo_driver.cycle.messages import Snapshot, Status
from festo_driver.errors import Refused
from festo_driver.messages import trajectories as messages
from festo_driver.messages.conversions import LATCHED, seconds_of
from festo_driver.nodes.controllers.controller import Controller, Lifecycle
from festo_driver.nodes.shared.inbox import Inbox, Origin
from festo_driver.nodes.shared.markers import Markers
from festo_driver.nodes.shared.motion_action import FEEDBACK_RATE, MotionAction
from festo_driver.nodes.shared.runtime import Runtime, monotonic_of, stamp_of
from festo_driver.services.trajectories import LONGEST_GOAL_TIME, require_start_soon

PLUGIN = "joint_trajectory_controller/JointTrajectoryController"


def _is_one_lasting_point(message: JointTrajectory) -> bool:
    points = message.points
    return len(points) == 1 and seconds_of(points[0].time_from_start) >= SHORTEST_STANDSTILL


class TrajectoryController(Controller):
    def __init__(self, runtime: Runtime) -> None:
        name = "joint_trajectory_controller"
        super().__init__(runtime, name, PLUGIN, "position", Lifecycle.ACTIVE)
        node = self.node
        self._declare_parameters()
        self._obstacles = Obstacles(runtime.config, gantry_of(runtime.config))
        self._markers = Markers(runtime, node)
        self._speed: SetSpeed | None = None
        self._online = False
        MotionAction(
            runtime,
            node,
            FollowJointTrajectory,
            "~/follow_joint_trajectory",
            self._read_goal,
            self._feedback,
            messages.result_of,
            self.started,
            lambda goal: messages.transit_time(goal.trajectory),
        )
        Inbox(
            runtime,
            node,
            JointTrajectory,
            "~/joint_trajectory",
            self._follow_topic,
            reliable=True,
            may_ask_for_rest=_is_one_lasting_point,
        )
        # Only a latched subscriber gets a factor that was set before we started; only a volatile
        # one hears `ros2 topic pub` and other plain publishers.
        for qos in (LATCHED, 1):
            node.create_subscription(SpeedScalingFactor, "~/speed_scaling_input", self._scale, qos)
        node.create_service(
            QueryTrajectoryState, "~/query_state", self._query, callback_group=runtime.group
        )
        self._states = node.create_publisher(
            JointTrajectoryControllerState, "~/controller_state", 10
        )
        runtime.link.on_snapshot.append(self._publish_state)
        runtime.on_status(self._restore_speed)

    def _declare_parameters(self) -> None:
        config = self.runtime.config
        self.declare_fixed("command_interfaces", ["position"])
        self.declare_fixed("state_interfaces", ["position", "velocity"])
        self.declare_fixed("interpolation_method", "splines")
        self.declare_fixed("interpolate_from_desired_state", True)
        self.declare_fixed("action_monitor_rate", FEEDBACK_RATE)
        self.declare_fixed("constraints.decelerate_on_cancel", True)
        settings = config.trajectory_controller
        for name, value in settings:
            text = type(settings).model_fields[name].description or ""
            self._declare("constraints.goal_time" if name == "goal_time" else name, value, text)
        text = "The speed below which a goal has stopped; 0 for each joint's tolerance.standstill."
        self._declare("constraints.stopped_velocity_tolerance", 0.0, text)
        for joint in config.axes:
            self._declare(
                f"constraints.{joint.name}.trajectory", 0.0, "Path tolerance; 0 for none."
            )
            goal = joint.tolerance.goal
            self._declare(f"constraints.{joint.name}.goal", goal, "Goal tolerance; 0 for none.")

    def _declare(self, name: str, value: bool | float, description: str) -> None:
        descriptor = ParameterDescriptor(description=description)
        if not isinstance(value, bool):
            bounds = FloatingPointRange(from_value=0.0, to_value=LONGEST_GOAL_TIME)
            descriptor.floating_point_range = [bounds]
        self.node.declare_parameter(name, value, descriptor)

    def _default_tolerances(self) -> Tolerances:
        def constraint(name: str, if_zero: float) -> float:
            value = self.node.get_parameter(f"constraints.{name}").value
            return float(value) if value > 0 else if_zero

        joints = self.runtime.config.axes
        return Tolerances(
            tuple(constraint(f"{joint.name}.trajectory", math.inf) for joint in joints),
            (math.inf,) * len(joints),
            tuple(constraint(f"{joint.name}.goal", math.inf) for joint in joints),
            tuple(constraint("stopped_velocity_tolerance", j.tolerance.standstill) for j in joints),
            constraint("goal_time", LONGEST_GOAL_TIME),
        )

    def _read_goal(self, goal: FollowJointTrajectory.Goal) -> FollowPath:
        tolerances = self._default_tolerances()
        try:
            tolerances = messages.read_tolerances(goal, tolerances)
        except ValueError as error:
            self.node.get_logger().warning(f"{error}; using the default tolerances")
        try:
            if goal.multi_dof_trajectory.points:
                raise Refused("the gantry has no multi-DOF joints")
            return self._read(goal.trajectory, tolerances, streamed=False)
        finally:
            # rclpy keeps a goal until its result expires. Freeing it need not delay the start.
            self.runtime.executor.create_task(goal.trajectory.points.clear)

    def _follow_topic(self, message: JointTrajectory, origin: Origin) -> None:
        try:
            path = self._read(message, self._default_tolerances(), streamed=True)
            sent = origin.arrival - messages.transit_time(message)
            self.send_streamed(
                replace(path, asked_at=sent, sender=origin.sender, since=origin.since)
            )
        except Refused as refusal:
            self.runtime.note_refusal(self.node, str(refusal))

    def _read(self, message: JointTrajectory, tolerances: Tolerances, streamed: bool) -> FollowPath:
        self.require_switched_on()
        if (snapshot := self.runtime.link.snapshot) is None:
            raise Refused(OFFLINE)
        start_time = monotonic_of(message.header.stamp)
        require_start_soon(start_time, time.monotonic())
        config = self.runtime.config
        allowed = self.node.get_parameters_by_prefix("")
        settings = config.trajectory_controller.model_copy(
            update={name: each.value for name, each in allowed.items() if name.startswith("allow_")}
        )
        path = messages.read_path(
            message, config.axes, snapshot.reference, settings, tolerances, start_time, streamed
        )
        self._obstacles.check_spline(path.spline, path.held_axes, snapshot.reference)
        return path

    def started(self, command: Motion, ticket: Ticket) -> None:
        super().started(command, ticket)
        assert isinstance(command, FollowPath)
        self._markers.show_path(command, ticket)

    def _feedback(self, snapshot: Snapshot) -> FollowJointTrajectory.Feedback:
        feedback = FollowJointTrajectory.Feedback(joint_names=JOINT_NAMES)
        feedback.header.stamp = stamp_of(snapshot.time)
        feedback.desired, feedback.actual, feedback.error = messages.tracking_points(snapshot)
        return feedback

    def _publish_state(self, snapshot: Snapshot) -> None:
        if not (snapshot.valid and self._states.get_subscription_count()):
            return
        state = JointTrajectoryControllerState(
            joint_names=JOINT_NAMES, speed_scaling_factor=snapshot.rate
        )
        state.header.stamp = stamp_of(snapshot.time)
        state.reference, state.feedback, state.error = messages.tracking_points(snapshot)
        state.output = messages.point_of(snapshot.output, snapshot.output_velocity)
        self._states.publish(state)

    def _scale(self, message: SpeedScalingFactor) -> None:
        if message.factor >= 0:
            self._speed = SetSpeed(message.factor)
        self.runtime.link.send(SetSpeed(message.factor))

    def _restore_speed(self, _: Status | None) -> None:
        """A restarted cycle process must not run faster than the last factor said."""
        was_online, self._online = self._online, self.runtime.link.status is not None
        if self._online and not was_online and self._speed:
            self.runtime.link.send(self._speed)

    async def _query(
        self, request: QueryTrajectoryState.Request, response: QueryTrajectoryState.Response
    ) -> QueryTrajectoryState.Response:
        response.name = JOINT_NAMES
        if self.state is not Lifecycle.ACTIVE:
            response.message = f"{self.name} is {self.state.value}"
            return response
        when = monotonic_of(request.time) or time.monotonic()
        outcome = await self.runtime.call(QueryPath(when))
        response.success, response.message = outcome.succeeded, outcome.message
        if outcome.succeeded:
            response.position, response.velocity, response.acceleration = outcome.values
        return response
