"""Each feature of the controller once, as another node sees it."""

import time
from pathlib import Path

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance, JointTrajectoryControllerState, SpeedScalingFactor
from control_msgs.srv import QueryTrajectoryState
from controller_manager_msgs.srv import SwitchController
from festo_gantry.msg import HardwareStatus
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectoryPoint

from festo_driver.client.action_client import LockedActionClient
from festo_driver.config import JOINT_NAMES
from festo_driver.messages.conversions import LATCHED, seconds_of, time_message
from festo_driver.messages.trajectories import transit_time
from support.goals import HERE, THERE, Result, X, near, time_optimal, trajectory
from support.live import LiveStack, for_large_messages, result_of, wait_for
from support.rig import per_axis

NODE = "joint_trajectory_controller"
ACTION = f"{NODE}/follow_joint_trajectory"
AT_GOAL = per_axis(0.1, 0.05)


@pytest.fixture(scope="module")
def shared_stack():
    with LiveStack(env=for_large_messages()) as stack:
        yield stack


def send(stack, message, on_feedback=None, **fields):
    goal = FollowJointTrajectory.Goal(trajectory=message, **fields)
    return stack.ros.send_goal(FollowJointTrajectory, ACTION, goal, on_feedback)


def ending(handle):
    assert handle.accepted
    answer = result_of(handle.get_result_async())
    return answer.status, answer.result.error_code


SUCCEEDED = GoalStatus.STATUS_SUCCEEDED, Result.SUCCESSFUL
ABORTED = GoalStatus.STATUS_ABORTED, Result.INVALID_GOAL


def step(stack, distance=0.02):
    """A target along x, on the side with more room."""
    position = stack.position
    return position + (distance if position[0] < 0.6 else -distance) * X


def under_way(stack):
    handle = send(stack, trajectory([20.0], [step(stack, 0.4)]))
    wait_for(lambda: abs(stack.velocity[0]) > 2e-3, "motion")
    return handle


def publish(stack, message):
    stack.ros.publisher(JointTrajectory, f"{NODE}/joint_trajectory").publish(message)


def assert_refused(stack, reason):
    wait_for(lambda: reason in stack.robot.status().last_refusal, "the reason in the status")
    wait_for(lambda: reason in stack.log, "the reason in the log")


def set_parameter(stack, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    answer = stack.ros.call(SetParameters, f"{NODE}/set_parameters", parameters=parameters)
    return answer.results[0].successful


def test_a_planned_goal_in_another_joint_order_succeeds_with_feedback(stack):
    times, *fields = time_optimal([stack.position, THERE], 2)
    message = trajectory(times, *(field[:, ::-1] for field in fields), names=JOINT_NAMES[::-1])
    reports = []
    assert ending(send(stack, message, lambda report: reports.append(report.feedback))) == SUCCEEDED
    assert near(stack.position, THERE, AT_GOAL)
    last = reports[-1]
    assert tuple(last.joint_names) == JOINT_NAMES
    assert any(near(r.actual.positions, r.desired.positions, per_axis(2, 0.5)) for r in reports)
    assert any(0 < seconds_of(r.desired.time_from_start) < times[-1] for r in reports)
    assert abs(seconds_of(last.header.stamp) - time.time()) < 60


def test_a_goal_that_is_a_little_too_fast_says_that_it_took_longer(stack):
    target = step(stack, 0.4)
    answer = result_of(send(stack, trajectory([1.0], [target])).get_result_async())
    assert answer.status == GoalStatus.STATUS_SUCCEEDED
    assert "more time to keep the limits: joint_x" in answer.result.error_string
    assert near(stack.position, target, AT_GOAL)


def test_a_cancelled_goal_ends_at_standstill_with_code_zero(stack):
    handle = under_way(stack)
    assert result_of(handle.cancel_goal_async()).goals_canceling
    assert ending(handle) == (GoalStatus.STATUS_CANCELED, Result.SUCCESSFUL)
    assert stack.source == "hold"


def test_a_new_goal_aborts_the_old_one(stack):
    old = under_way(stack)
    new = send(stack, trajectory([0.5], [step(stack)]))
    assert (ending(old), ending(new)) == (ABORTED, SUCCEEDED)


def test_a_topic_message_aborts_the_goal_and_does_not_inherit_its_tolerances(stack):
    target = step(stack)
    tight = [JointTolerance(name="joint_x", position=1e-4, velocity=1e-2)]
    old = send(stack, trajectory([100.0], [stack.position]), path_tolerance=tight)
    publish(stack, trajectory([0.2], [target]))
    assert ending(old) == ABORTED
    wait_for(lambda: near(stack.position, target, AT_GOAL), "the arrival")


def test_bad_goals_are_rejected_with_a_reason_while_the_running_one_goes_on(stack):
    running = under_way(stack)
    late = trajectory([1.0], [HERE])
    late.header.stamp = time_message(time.time() + 3600)
    for message, reason in (
        (trajectory([1.0], [HERE * np.nan]), "nan in its positions"),
        (trajectory([0.0], [step(stack, 0.3)]), "from where joint_x is"),
        (late, "synchronise the clocks"),
    ):
        assert not send(stack, message).accepted
        assert_refused(stack, reason)
    goal = FollowJointTrajectory.Goal(trajectory=trajectory([9.0], [HERE]))
    goal.multi_dof_trajectory.points = [MultiDOFJointTrajectoryPoint()]
    assert not stack.ros.send_goal(FollowJointTrajectory, ACTION, goal).accepted
    assert_refused(stack, "multi-DOF")
    publish(stack, trajectory([]))
    assert_refused(stack, "no points")
    running.cancel_goal_async()
    assert ending(running)[0] == GoalStatus.STATUS_CANCELED


def test_one_illegal_tolerance_discards_all_of_the_goals(stack):
    impossible = [JointTolerance(name="joint_x", position=1e-9)]
    message = trajectory([0.3], [step(stack)])
    violated = GoalStatus.STATUS_ABORTED, Result.PATH_TOLERANCE_VIOLATED
    assert ending(send(stack, message, path_tolerance=impossible)) == violated
    illegal = [JointTolerance(name="elbow")]
    handle = send(stack, message, path_tolerance=impossible, goal_tolerance=illegal)
    assert ending(handle) == SUCCEEDED
    assert "using the default tolerances" in stack.log


def test_parameters_apply_to_the_next_goal(stack):
    partial = trajectory([0.3], [step(stack)[:1]], names=["joint_x"])
    assert not send(stack, partial).accepted
    assert set_parameter(stack, "allow_partial_joints_goal", True)
    assert set_parameter(stack, "constraints.joint_x.trajectory", 1e-9)
    assert ending(send(stack, partial))[1] == Result.PATH_TOLERANCE_VIOLATED
    assert set_parameter(stack, "constraints.joint_x.trajectory", 0.0)
    assert ending(send(stack, partial)) == SUCCEEDED
    assert set_parameter(stack, "allow_partial_joints_goal", False)
    assert not set_parameter(stack, "constraints.goal_time", -1.0)
    assert not set_parameter(stack, "interpolation_method", "none")


def test_query_state_samples_a_stamped_goal_on_the_wall_clock(stack):
    start, target, stamp = stack.position, step(stack, 0.2), time.time() + 30
    message = trajectory([0.0, 2.0], [start, target])
    message.header.stamp = time_message(stamp)
    assert send(stack, message).accepted

    def query(moment):
        return stack.ros.call(
            QueryTrajectoryState, f"{NODE}/query_state", time=time_message(moment)
        )

    answer = query(stamp + 1)
    assert answer.success
    assert tuple(answer.name) == JOINT_NAMES
    assert near(answer.position, (start + target) / 2, AT_GOAL)
    assert not query(stamp + 3).success


@pytest.mark.parametrize("qos", [LATCHED, 1], ids=["latched", "volatile"])
def test_speed_scaling_pauses_a_goal_and_shows_in_the_controller_state(stack, qos):
    ros = stack.ros
    factors = ros.node.create_publisher(SpeedScalingFactor, f"{NODE}/speed_scaling_input", qos)
    with ros.listening(JointTrajectoryControllerState, f"{NODE}/controller_state") as states:

        def scale(factor):
            factors.publish(SpeedScalingFactor(factor=factor))
            return states and states[-1].speed_scaling_factor == factor

        wait_for(lambda: scale(0.0), "the pause")
        start = stack.position
        handle = send(stack, trajectory([0.3], [step(stack)]))
        seen = len(states)
        wait_for(lambda: len(states) > seen + 25)
        assert tuple(states[-1].joint_names) == JOINT_NAMES
        for point in (states[-1].reference, states[-1].feedback, states[-1].output):
            assert near(point.positions, start, AT_GOAL)
        wait_for(lambda: scale(1.0), "full speed")
    assert ending(handle) == SUCCEEDED


def test_deactivation_aborts_the_goal_and_nothing_is_taken_until_activation(stack):
    def switch(**fields):
        name = "controller_manager/switch_controller"
        assert stack.ros.call(SwitchController, name, strictness=2, **fields).ok

    handle = under_way(stack)
    switch(deactivate_controllers=[NODE])
    assert ending(handle) == ABORTED
    stack.wait_for_rest()
    position, message = stack.position, trajectory([0.3], [step(stack)])
    publish(stack, message)
    assert_refused(stack, f"{NODE} is inactive")
    assert not send(stack, message).accepted
    assert not stack.ros.call(QueryTrajectoryState, f"{NODE}/query_state").success
    switch(activate_controllers=[NODE])
    assert near(stack.position, position, AT_GOAL)
    assert ending(send(stack, message)) == SUCCEEDED


def large(stack, points=20_000):
    return trajectory(
        np.arange(points) * 0.01, np.linspace(stack.position, step(stack, 0.4), points)
    )


def while_it_is_read(stack, send_it):
    """Returns once the controller has worked at the message for a while, so that it has it."""
    stat = Path(f"/proc/{stack.pid_of('nodes.controllers')}/stat")

    def cpu_ticks():
        return sum(map(int, stat.read_text().rpartition(") ")[2].split()[11:13]))

    sent = send_it()
    before = cpu_ticks()
    wait_for(lambda: cpu_ticks() > before + 10, "the reading")
    return sent


def test_a_stop_overtakes_a_large_goal_which_then_does_not_start(stack):
    running = under_way(stack)
    client = LockedActionClient(stack.ros.node, FollowJointTrajectory, ACTION)
    wait_for(client.server_is_ready)
    message = large(stack)
    message.points = message.points[1000:]  # so that only the stop can be the reason to refuse it
    goal = FollowJointTrajectory.Goal(trajectory=message)
    answer = while_it_is_read(stack, lambda: client.send_goal_async(goal))
    stack.robot.stop()
    handle = result_of(answer)
    # On a slow enough client the goal is there first, and is then stopped like any other.
    if handle.accepted:
        assert ending(handle) == ABORTED
    else:
        assert_refused(stack, "stopped while this goal was being read")
    assert ending(running) == ABORTED
    assert stack.source == "hold"


def test_a_large_topic_message_does_not_start_after_a_stop_either(stack):
    message = large(stack)
    assert not send(stack, trajectory([])).accepted
    assert_refused(stack, "no points")
    with stack.ros.listening(HardwareStatus, "hardware/status") as seen:
        wait_for(lambda: seen)
        while_it_is_read(stack, lambda: publish(stack, message))
        stack.robot.stop()
        wait_for(
            lambda: any("being read" in s.last_refusal or s.active_source != "hold" for s in seen)
        )
    stack.wait_for_rest()  # the trajectory would outlast our patience


def test_a_large_goal_runs(stack):
    start, stopped, message = stack.position, time.monotonic(), large(stack)
    # A goal counts as sent this long before it came, which must not be before the fixture's stop.
    wait_for(lambda: time.monotonic() > stopped + transit_time(message))
    handle = send(stack, message)
    assert handle.accepted
    wait_for(lambda: abs(stack.position[0] - start[0]) > 2e-4, "motion")
    stack.robot.stop()
    assert ending(handle) == ABORTED


def test_a_stream_of_bare_positions_is_followed_to_its_end(stack):
    target = step(stack, 0.25)
    publish(stack, trajectory([100.0], [stack.position]))  # standstill, for the interlock
    wait_for(lambda: stack.source == "trajectory")

    def next_point():
        # Made from the true position, so that a pause of the machine leaves no gap to jump.
        here = stack.position
        publish(stack, trajectory([0.1], [here + (target - here).clip(-0.02, 0.02)]))
        return near(here, target, AT_GOAL)

    wait_for(next_point, "the arrival")
