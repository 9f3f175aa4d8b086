"""The streaming and correction topics, over real DDS."""

import contextlib
import math
import os
import signal
import time

import numpy as np
import pytest
from control_msgs.msg import JointJog
from festo_gantry.msg import CorrectionState
from festo_gantry.srv import ForwardKinematics, InverseKinematics, Jacobian
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from festo_driver.cell.model import mounts_of
from festo_driver.client import Refused
from festo_driver.cycle.wall_clock import wall_clock_offset
from festo_driver.messages.conversions import matrix_of, pose_message, time_message
from festo_driver.nodes.shared import taking
from festo_kinematics import pose_from_xyz_rpy
from support import tf
from support.live import STREAM_TIMEOUT, is_alive, settles, wait_for
from support.rig import SHIPPED
from support.streaming import (
    GANTRY,
    repeating,
    sending,
    stays_at_rest,
    tool,
    unstopped_stack,  # noqa: F401
    wait_for_speed,
)


def twist(x=0.02, frame="", stamp=0.0):
    message = TwistStamped()
    message.twist.linear.x, message.header.frame_id = x, frame
    message.header.stamp = time_message(stamp)
    return message


def shifted(x):
    return pose_from_xyz_rpy((x, 0, 0), (0, 0, 0))


def pose(matrix, w=None, frame="", stamp=0.0):
    message = PoseStamped(pose=pose_message(matrix))
    message.header.frame_id, message.header.stamp = frame, time_message(stamp)
    if w is not None:
        message.pose.orientation.w = w
    return message


@pytest.mark.parametrize("frame", ["base_link", "camera"])
def test_a_twist_moves_the_tool_along_its_frame_and_silence_brakes(stack, frame):
    axes = np.eye(3) if frame == "base_link" else tool(stack)[:3, :3]
    with repeating(lambda: stack.robot.twist((0.03, 0, 0.02), frame=frame)):
        wait_for_speed(stack, axes @ (0.03, 0, 0.02))
        wait_for(lambda: stack.robot.stream_status().active)
    stack.wait_for_rest()


def test_a_pose_is_reached(stack):
    target = np.add(stack.position, (0.02, -0.02, 0.01, 0.1, 0.2, -0.1))
    with sending(stack, "servo/pose", pose(GANTRY.forward(target))):
        wait_for(lambda: abs(tool(stack) - GANTRY.forward(target)).max() < 1e-4, "the pose")


def test_a_twist_and_a_correction_take_the_axes_of_any_frame(stack):
    turned = pose_from_xyz_rpy((0.3, 0.2, 0.1), (0, 0, math.pi / 2))
    tf.fix(stack, "base_link", "room", turned)
    tf.fix(stack, "lens", "camera", turned)
    for frame, axes in (
        ("dh_base", (0, -1, 0)),
        ("room", (0, -1, 0)),
        ("lens", tool(stack)[:3, 1]),
    ):
        with sending(stack, "servo/twist", twist(0.02, frame)):
            wait_for_speed(stack, np.multiply(0.02, axes))
        stack.wait_for_rest()
    start = tool(stack)[:3, 3]
    with sending(stack, "correction/cartesian", pose(shifted(0.002), frame="room")):
        settles(lambda: tool(stack)[:3, 3], start + np.array((0, -0.002, 0)), 2e-5)
    settles(lambda: tool(stack)[:3, 3], start, 2e-5)


def test_a_frame_that_moves_is_followed_until_it_is_stale(stack):
    start = tool(stack)
    with sending(stack, "servo/pose", pose(start, frame="belt")):
        with tf.moving(stack, "belt", "base_link", lambda time: shifted(min(0.03 * time, 0.03))):
            settles(lambda: tool(stack), shifted(0.03) @ start, 1e-4)
        wait_for(lambda: "'belt' is stale" in stack.robot.stream_status().dropped, "staleness")
    with sending(stack, "servo/pose", pose(start, frame="belt")):
        assert stays_at_rest(stack)


def test_a_pose_in_the_camera_is_where_the_camera_was_at_the_stamp(stack):
    """Taken as of now, it would move on with the camera, and the robot would overshoot."""
    target = shifted(0.01) @ tool(stack)
    publisher = stack.ros.publisher(PoseStamped, "servo/pose")

    def look():
        stamp = time.time() - 0.3
        seen = np.linalg.solve(stack.robot.pose_at(stamp, "camera"), target)
        publisher.publish(pose(seen, frame="camera", stamp=stamp))

    stack.sim.start_trace()
    with repeating(look):
        settles(lambda: tool(stack), target, 1e-4)
        assert stays_at_rest(stack)
    assert GANTRY.forward(stack.trace()[1])[:, 0, 3].max() < target[0, 3] + 0.003


def test_such_a_pose_may_be_repeated_with_its_stamp_but_not_without_one(stack):
    ahead, start = np.linalg.solve(mounts_of(SHIPPED)["camera"], shifted(0.01)), tool(stack)
    stamp = time.time()
    with sending(stack, "servo/pose", pose(ahead, frame="camera")):
        wait_for(lambda: "for ever" in stack.robot.stream_status().dropped, "the refusal")
        assert stays_at_rest(stack)
    wait_for(lambda: time.time() > stamp + STREAM_TIMEOUT, "the stamp to be stale")
    with sending(stack, "servo/pose", pose(ahead, frame="camera", stamp=stamp)):
        settles(lambda: tool(stack), start @ shifted(0.01), 2e-4)


def test_the_pose_at_a_stamp_is_the_true_one_at_200_mm_a_second(stack):
    start = stack.position
    stack.sim.start_trace()
    for way in (0.2, -0.2):
        stack.robot.move_joints((way, 0, 0, 0, 0, 0), relative=True, speed=0.4)
    times, joints = stack.trace()
    fast = np.flatnonzero(abs(np.diff(joints[:, 0]) / np.diff(times)) > 0.199)[::20]
    truths = GANTRY.forward(joints[fast]) @ mounts_of(SHIPPED)["camera"]
    stamps = [time_message(each + wall_clock_offset()) for each in times[fast]]
    found = np.array([stack.robot.pose_at(stamp, frame="camera") for stamp in stamps])
    errors = np.linalg.norm((found - truths)[:, :3, 3], axis=1)
    print(f"{len(errors)} poses: median {np.median(errors):.2e}, worst {errors.max():.2e} m")
    assert np.percentile(errors, 75) < 5e-5  # the rest is for the machine's stalls
    assert stack.robot.pose_at(time.time()) == pytest.approx(GANTRY.forward(start), abs=2e-4)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [((0,), "is zero"), ((math.nan,), "not nan"), (("now",), "not 'now'"), ((1e9,), "too old")],
)
def test_a_stamp_that_has_no_pose_is_refused(stack, arguments, reason):
    with pytest.raises(Refused, match=reason):
        stack.robot.pose_at(*arguments)


def test_the_kinematics_services_take_any_frame(stack):
    table, tip = (pose_from_xyz_rpy((0.1, 0.02, z), (0.1, 0.2, 0.3)) for z in (0.4, 0.05))
    tf.fix(stack, "table", "base_link", table)
    tf.fix(stack, "tip", "tool0", tip)
    q, call = [0.5, 0.6, 0.3, 0.2, 0.4, 0.1], stack.ros.call
    found = call(ForwardKinematics, "kinematics/forward", positions=q, frame="tip").pose.pose
    assert matrix_of(found) == pytest.approx(GANTRY.forward(q) @ tip)
    target = pose(np.linalg.solve(table, GANTRY.forward(q) @ tip), frame="table")
    inverse = call(InverseKinematics, "kinematics/inverse", pose=target, seed=q, frame="tip")
    assert list(inverse.solutions[0].positions) == pytest.approx(q)
    jacobian = call(Jacobian, "kinematics/jacobian", positions=q, expressed_in="table").jacobian
    axes = np.kron(np.eye(2), table[:3, :3])
    assert axes @ jacobian.reshape(6, 6) == pytest.approx(GANTRY.jacobian(q))


def test_a_joint_jog_that_is_too_fast_says_so_and_ends_with_a_stop(stack):
    with sending(stack, "servo/joint_jog", JointJog(joint_names=["joint_rotx"], velocities=[-9.0])):
        wait_for(lambda: stack.robot.stream_status().limit == "speed of joint_rotx")
        stack.robot.stop()
        wait_for(lambda: "began before" in stack.robot.stream_status().dropped)
        assert stays_at_rest(stack)


@pytest.mark.parametrize(
    ("topic", "message", "reason"),
    [
        ("twist", twist(math.nan), "NaN"),
        ("twist", twist(frame="odom"), "unknown frame 'odom'"),
        ("twist", twist(stamp=time.time() - 5), "a stamp is more than"),
        ("pose", pose(np.eye(4), w=0.0), "is zero"),
        ("pose", pose(pose_from_xyz_rpy((100, 200, 700), (math.pi, 0, 0))), "send metres"),
        ("joint_jog", JointJog(joint_names=["elbow"], velocities=[0.1]), "unknown joint"),
        ("joint_jog", JointJog(joint_names=["joint_x"], displacements=[0.1]), "0 velocities"),
    ],
)
def test_a_bad_command_is_dropped_and_reported(stack, topic, message, reason):
    before = stack.position
    with sending(stack, f"servo/{topic}", message):
        wait_for(lambda: reason in stack.robot.stream_status().dropped, reason)
        wait_for(lambda: reason in stack.robot.status().last_refusal, reason)
    assert stack.position == pytest.approx(before, abs=1e-4)


def test_the_client_refuses_a_twist_that_is_no_vector(stack):
    with pytest.raises(Refused, match="linear must be three finite numbers"):
        stack.robot.twist((1, 2))


def test_corrections_are_shown_while_listening_and_applied_after(stack):
    def listen_only(value):
        parameters = [Parameter("listen_only", value=value).to_parameter_msg()]
        stack.ros.call(SetParameters, "correction/set_parameters", parameters=parameters)

    start, shift = tool(stack)[:3, 3], (0.002, 0.0, -0.003)
    offset = pose(pose_from_xyz_rpy(shift, (0, 0, 0)))
    turn = JointState(name=["joint_rotx"], position=[0.01])
    listen_only(True)
    with (
        stack.ros.listening(CorrectionState, "correction/state") as states,
        sending(stack, "correction/cartesian", offset),
        sending(stack, "correction/joints", turn),
    ):
        wait_for(lambda: states and abs(states[-1].preview[2] - 0.003) < 1e-6, "the preview")
        assert tool(stack)[:3, 3] == pytest.approx(start, abs=2e-5)
        rotx = stack.position[5]
        listen_only(False)
        settles(lambda: tool(stack)[:3, 3], start + shift, 2e-5)
        settles(lambda: stack.position[5], rotx + 0.01, 2e-4)
    settles(lambda: tool(stack)[:3, 3], start, 2e-5)


@pytest.fixture
def new_publisher(stack):
    """Makes one more publisher, and returns a function that sends a speed through it."""
    node = stack.ros.node
    with contextlib.ExitStack() as cleanup:

        def make():
            publisher = node.create_publisher(TwistStamped, "servo/twist", 10)
            cleanup.callback(node.destroy_publisher, publisher)
            wait_for(publisher.get_subscription_count, "the servo node")
            return lambda x: publisher.publish(twist(x))

        yield make


def get_going(stack, send, speed):
    with repeating(lambda: send(speed)):
        wait_for_speed(stack, (speed, 0, 0))


def is_held(stack, send):
    """The status shows the refusal of this very command: a bad one has gone before it."""
    wait_for(lambda: send(math.nan) or "NaN" in stack.robot.stream_status().dropped, "NaN")
    with repeating(lambda: send(0.02)):
        wait_for(lambda: "NaN" not in stack.robot.stream_status().dropped, "an answer")
        return "began before" in stack.robot.stream_status().dropped and stays_at_rest(stack, 0.2)


def test_a_message_is_taken_with_the_id_that_the_graph_gives_its_publisher(stack):
    """This guards the layout of the structures."""
    node = stack.ros.node
    subscription = node.create_subscription(TwistStamped, "layout", print, 10)
    subscription._executor_event = True
    publisher = stack.ros.publisher(TwistStamped, "layout")
    assert taking.take(subscription) is None
    for x in (1.0, 2.0):
        publisher.publish(twist(x))
    first, second = (wait_for(lambda: taking.take(subscription)) for _ in range(2))
    (endpoint,) = wait_for(lambda: node.get_publishers_info_by_topic(subscription.topic_name))
    assert first.publisher == second.publisher == bytes(endpoint.endpoint_gid)
    assert (first.follows_others, second.follows_others) == (False, True)
    assert 0 <= second.arrival - first.arrival < 30
    assert deserialize_message(second.data, TwistStamped) == twist(2.0)


def test_only_its_own_zero_or_the_operator_releases_a_publisher(stack, new_publisher):
    old, idle, new = new_publisher(), new_publisher(), new_publisher()
    with repeating(lambda: idle(0.0), 0.005):
        get_going(stack, old, 0.03)
        stack.wait_for_rest()  # it has timed out
        stack.robot.stop()
    stack.robot.run_program("version: 1\nsteps:\n  - wait: 0.01\n")
    stack.robot.ready()
    assert is_held(stack, old)
    stack.robot.jog({"joint_y": 0.02}, 0.1)
    get_going(stack, new, -0.02)
    stack.robot.stop()
    assert is_held(stack, old)
    stack.robot.resume()
    get_going(stack, old, -0.03)
    old(0.0)


def test_a_zero_is_not_lost_behind_later_messages(stack, new_publisher):
    send, other = new_publisher(), new_publisher()
    get_going(stack, send, 0.02)
    stack.robot.stop()
    servo = stack.pid_of("processes.hardware")
    os.kill(servo, signal.SIGSTOP)
    try:
        for each, x in [(send, 0.0), (other, 0.0), (send, 0.01), (send, 0.02), (other, 0.0)]:
            each(x)
    finally:
        os.kill(servo, signal.SIGCONT)
    get_going(stack, send, -0.02)
    send(0.0)


@pytest.mark.parametrize("names", [["processes.hardware"], ["cycle.main", "processes.hardware"]])
def test_a_restart_does_not_release_a_silent_publisher(stack, new_publisher, names):
    send, other = new_publisher(), new_publisher()
    get_going(stack, send, 0.02)
    stack.robot.stop()
    stack.robot.disable()
    for pid in (pids := [stack.pid_of(name) for name in names]):
        os.kill(pid, signal.SIGKILL)
    wait_for(lambda: not any(map(is_alive, pids)), "their end")
    wait_for(lambda: "hardware" in stack.cycle_status.clients, "the servo node")
    # It has found this process, and so the silent publisher, before the robot gets ready.
    with repeating(lambda: other(math.nan)):
        wait_for(lambda: "NaN" in stack.cycle_status.last_refusal, "discovery")
    assert stays_at_rest(stack, 0.3)
    wait_for(lambda: stack.robot.status().state == stack.cycle_status.state.value != "starting")
    stack.robot.ready()
    assert is_held(stack, send)
