"""The stock ros2_control and robot_state_publisher beside ours. Run this file on a ROS PC."""

import time

import numpy as np
import psutil
import pytest
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointJog
from controller_manager_msgs.srv import SwitchController
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage

from festo_driver.messages.conversions import seconds_of, time_message
from support import real, samples
from support.goals import HERE, THERE, X, near, trajectory
from support.live import latched, result_of, wait_for
from support.rig import at_planning_limits, per_axis
from support.streaming import sending, stays_at_rest

real.require(
    "controller_manager", "joint_trajectory_controller", "joint_state_topic_hardware_interface"
)

CONTROLLER = "joint_trajectory_controller"
ROUND_TRIP = at_planning_limits([HERE, THERE, HERE])
AT_GOAL = per_axis(0.1, 0.05)


@pytest.fixture(scope="module")
def shared_stack():
    with real.LaunchedStack(arguments=["ros2_control:=true"]) as stack:
        service = "controller_manager/switch_controller"
        fields = {"activate_controllers": [CONTROLLER], "strictness": 2}
        wait_for(lambda: stack.ros.call(SwitchController, service, **fields).ok, "the activation")
        yield stack


def send(stack, message):
    goal = FollowJointTrajectory.Goal(trajectory=message)
    handle = stack.ros.send_goal(
        FollowJointTrajectory, f"{CONTROLLER}/follow_joint_trajectory", goal
    )
    return handle.get_result_async()


def processor_time(stack):
    return sum(
        sum(child.cpu_times()[:2])
        for child in psutil.Process(stack.process.pid).children()
        if "festo_sim" not in child.cmdline()
    )


def measured(stack, slowness):
    """Peak and end errors, the time from the last point to the result, and a core's share."""
    times, positions = ROUND_TRIP.times * slowness, ROUND_TRIP.positions
    velocities, accelerations = (
        ROUND_TRIP.velocities / slowness,
        ROUND_TRIP.accelerations / slowness**2,
    )
    kept = np.diff(times, prepend=-1) > 0
    message = trajectory(times[kept], positions[kept], velocities[kept], accelerations[kept])
    stack.sim.start_trace()
    asked, used = time.monotonic(), processor_time(stack)
    message.header.stamp, start = time_message(time.time() + 0.5), time.monotonic() + 0.5
    answer, answered = send(stack, message), []
    answer.add_done_callback(lambda _: answered.append((time.monotonic(), stack.position)))
    assert result_of(answer).result.error_code == 0
    ((ended, there),) = wait_for(lambda: answered)
    share = (processor_time(stack) - used) / (time.monotonic() - asked)
    moments, truth = stack.trace()
    wanted = CubicHermiteSpline(times[kept], positions[kept], velocities[kept])
    peak = abs(truth - wanted((moments - start).clip(0, times[-1])))[:, :3].max()
    assert near(there, HERE, 2 * AT_GOAL)
    return peak * 1e3, abs(there - HERE)[:3].max() * 1e3, ended - start - times[-1], share


def compare(stack, name):
    for slowness in (1, 3):
        rows = np.array([measured(stack, slowness) for _ in range(5)])
        peak, end, late, share = np.median(rows, axis=0)
        print(
            f"\n{name}, 1/{slowness} of full speed: peak {peak:.3f} mm, end {end:.3f} mm, "
            f"result after {late:.2f} s, {share:.0%} of a core; worst {rows.max(axis=0).round(3)}"
        )


def test_our_controller_runs_the_goals():
    with real.LaunchedStack() as stack:
        compare(stack, "ours")


def test_the_stock_controller_runs_the_same_goals(stack):
    stack.robot.move_joints(HERE)
    compare(stack, "stock")


def test_a_jog_works_beside_the_stock_controller_which_then_goes_on_from_there(stack):
    start = stack.position
    with stack.recording(JointState, "hardware/joint_commands", "commands") as commands:
        with sending(
            stack, "servo/joint_jog", JointJog(joint_names=["joint_y"], velocities=[0.05])
        ):
            wait_for(lambda: stack.position[1] > start[1] + 0.02, "the jog")
        stack.wait_for_rest()
        assert stays_at_rest(stack)
        target = stack.position + 0.1 * X
        assert result_of(send(stack, trajectory([1.0], [target], [0 * X]))).result.error_code == 0
        stack.wait_for_rest()
    assert near(stack.position, target, AT_GOAL)
    samples.save("ros2_control", commands)


def test_a_stop_fails_the_stock_controllers_goal_and_the_next_one_runs(stack):
    start = stack.position
    answer = send(stack, trajectory([3.0], [start + 0.4 * X], [0 * X]))
    wait_for(lambda: stack.velocity[0] > 0.1, "motion")
    stack.robot.stop()
    stopped = stack.position
    assert result_of(answer).result.error_code != 0
    assert stays_at_rest(stack, 1.0) and near(stack.position, stopped, AT_GOAL)
    assert result_of(send(stack, trajectory([2.0], [start], [0 * X]))).result.error_code == 0


def test_the_stock_state_publishers_transforms_are_ours(stack):
    with (
        stack.recording(JointState, "joint_states", "joint_states") as states,
        stack.recording(TFMessage, "/tf", "tf") as moving,
        stack.ros.listening(TFMessage, "/tf_static", latched()) as fixed,
    ):
        wait_for(lambda: states and fixed)
        result_of(send(stack, trajectory([3.0], [[0.9, 0.2, 0.6, 2.0, -1.4, 3.0]], [0 * X])))
    by_stamp = {seconds_of(state.message.header.stamp): state for state in states}
    pairs = [(by_stamp.get(seconds_of(tf.message.transforms[0].header.stamp)), tf) for tf in moving]
    pairs = [pair for pair in pairs if pair[0]][::5]
    assert len(pairs) > 10
    both = [(state.message, tf.message) for state, tf in pairs]
    assert real.distance_from_our_tf(fixed[0], both) < 1e-9
    samples.save(
        "robot_state_publisher", [samples.Sample("tf_static", 0.0, fixed[0]), *sum(pairs, ())]
    )
