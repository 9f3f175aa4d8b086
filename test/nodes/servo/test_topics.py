"""The streaming and correction topics, over real DDS."""

import math
import time

import numpy as np
import pytest
from control_msgs.msg import JointJog
from festo_gantry.msg import CorrectionState
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState

from festo_driver.client import Refused
from festo_driver.messages.conversions import pose_message, time_message
from festo_kinematics import pose_from_xyz_rpy
from support.live import settles, wait_for
from support.streaming import (
    GANTRY,
    pause,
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


def pose(matrix, w=None):
    message = PoseStamped(pose=pose_message(matrix))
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


def test_a_joint_jog_that_is_too_fast_says_so_and_ends_with_a_stop(stack):
    with sending(stack, "servo/joint_jog", JointJog(joint_names=["joint_rotx"], velocities=[-9.0])):
        wait_for(lambda: stack.robot.stream_status().limit == "speed of joint_rotx")
        stack.robot.stop()
        wait_for(lambda: "began before" in stack.robot.stream_status().dropped)
        assert stays_at_rest(stack)
    pause()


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
