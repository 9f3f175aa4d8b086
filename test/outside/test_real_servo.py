"""A real MoveIt Servo steers the simulated robot. Run this file on a ROS PC."""

# ruff: noqa: E402 (MoveIt is imported only once it is known to be there)
import threading
import time

import numpy as np
import pytest
from control_msgs.msg import JointJog
from geometry_msgs.msg import PoseStamped, TwistStamped
from trajectory_msgs.msg import JointTrajectory

from festo_driver.launching.moveit import servo_parameters
from festo_driver.messages.conversions import pose_message
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.poses import pose_error
from support import real, samples
from support.live import wait_for
from support.rig import MIDDLE
from support.streaming import stays_at_rest, tool

real.require("moveit_ros_move_group", "moveit_servo")

from moveit_msgs.msg import ServoStatus
from moveit_msgs.srv import ServoCommandType

SERVO = servo_parameters()["moveit_servo"]
STARTS = {"down": MIDDLE, "tilted": (*MIDDLE[:3], 0.3, 0.6, -0.2)}
KINDS = {
    JointJog: (ServoCommandType.Request.JOINT_JOG, "delta_joint_cmds"),
    TwistStamped: (ServoCommandType.Request.TWIST, "delta_twist_cmds"),
    PoseStamped: (ServoCommandType.Request.POSE, "pose_target_cmds"),
}


@pytest.fixture(scope="module")
def shared_stack():
    with real.LaunchedStack() as stack:
        stack.launch("moveit.launch.py", "rviz:=false", "servo:=true")
        with stack.ros.listening(ServoStatus, "servo_node/status") as statuses:
            wait_for(lambda: statuses, "Servo, beside a robot that stands still")
        yield stack


def let_servo_catch_up():
    """Its windows would otherwise begin with places from the last move."""
    time.sleep(3.0)


@pytest.fixture(params=STARTS)
def start(stack, request):
    stack.robot.move_joints(STARTS[request.param])
    let_servo_catch_up()
    return request.param


def command(stack, name, *phases):
    """Sends each message for its time, and waits until the robot stays at rest."""
    code, topic = KINDS[type(phases[0][0])]
    service = "servo_node/switch_command_type"
    assert stack.ros.call(ServoCommandType, service, command_type=code).success
    publisher = stack.ros.publisher(type(phases[0][0]), f"servo_node/{topic}")
    with stack.recording(JointTrajectory, SERVO["command_out_topic"], name) as windows:
        for message, seconds in phases:
            end = time.monotonic() + seconds
            while (left := end - time.monotonic()) > 0:
                message.header.frame_id = "base_link"
                message.header.stamp = stack.ros.node.get_clock().now().to_msg()
                publisher.publish(message)
                time.sleep(min(left, 0.02))
        stack.wait_for_rest()
    assert stays_at_rest(stack, 1.0)
    if name.endswith("down"):
        samples.save(f"servo_{name.removesuffix(' down')}", windows)


def assert_within_a_twentieth(stack, name, done, asked):
    assert not stack.robot.status().last_refusal
    error = np.linalg.norm(np.subtract(done, asked)) / np.linalg.norm(asked)
    print(f"\nServo, {name}: {error:.2%} off")
    assert error < 0.05


def test_a_twist(stack, start):
    before, twist = tool(stack), TwistStamped()
    twist.twist.linear.x = 1.0
    command(stack, f"twist {start}", (twist, 0.2 / SERVO["scale"]["linear"]), (TwistStamped(), 0.3))
    assert_within_a_twentieth(
        stack, f"twist {start}", pose_error(tool(stack), before), [0.2, *[0] * 5]
    )


def test_a_joint_jog(stack, start):
    before, names = stack.position, ["joint_y", "joint_rotz"]
    jog, still = (JointJog(joint_names=names, velocities=[v, -v]) for v in (1.0, 0.0))
    command(stack, f"jog {start}", (jog, 0.15 / SERVO["scale"]["joint"]), (still, 0.3))
    assert_within_a_twentieth(
        stack, f"jog {start}", stack.position - before, [0, 0.15, 0, -0.15, 0, 0]
    )


def test_a_pose(stack, start):
    before = tool(stack)
    target = pose_from_xyz_rpy((0, 0, 0), (0, 0, 0.1)) @ before
    target[:3, 3] = before[:3, 3] + (0.08, -0.05, 0.03)
    command(stack, f"pose {start}", (PoseStamped(pose=pose_message(target)), 2.5))
    done, asked = pose_error(tool(stack), before), pose_error(target, before)
    assert_within_a_twentieth(stack, f"pose {start}", done, asked)


def test_a_stop_holds_while_the_twist_goes_on_and_a_new_one_works(stack):
    stack.robot.move_joints(MIDDLE)
    let_servo_catch_up()
    twist, stopped = TwistStamped(), []
    twist.twist.linear.x = 1.0

    def stop():
        wait_for(lambda: stack.velocity[0] > 0.05, "motion")
        stack.robot.stop()
        stopped.append(stack.position)

    threading.Thread(target=stop).start()
    command(stack, "stopped", (twist, 2.0))
    assert stack.position == pytest.approx(stopped[0], abs=1e-4)
    command(stack, "still held", (twist, 1.0))
    assert stack.position == pytest.approx(stopped[0], abs=1e-4)
    stack.robot.resume()
    command(stack, "again", (twist, 1.0), (TwistStamped(), 0.3))
    assert stack.position[0] - stopped[0][0] == pytest.approx(0.1, rel=0.05)
