"""Two robots in one ROS domain."""

import contextlib

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

import live
from festo_driver.model import gantry_of
from festo_kinematics import pose_from_quaternion
from live import LiveStack, wait_for
from rig import MIDDLE, SHIPPED

TARGET = (0.7, 0.4, 0.2, 0.3, -0.4, 0.5)


def robot(name):
    return LiveStack(namespace=name, arguments=[f"--frame-prefix={name}_"])


def tool_pose(messages, name):
    """By the newest transforms; None until the chain is whole."""
    parents = {t.child_frame_id: t for message in list(messages) for t in message.transforms}
    pose, frame = np.eye(4), f"{name}_tool0"
    while frame in parents:
        shift, turn = parents[frame].transform.translation, parents[frame].transform.rotation
        step = pose_from_quaternion((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w))
        pose, frame = step @ pose, parents[frame].header.frame_id
    return pose if frame == f"{name}_base_link" else None


def test_two_robots_move_stop_and_publish_frames_apart(monkeypatch):
    with robot("left") as left:
        monkeypatch.setattr(live, "own_domain", lambda: contextlib.nullcontext(left.domain))
        with robot("right") as right:
            left.robot.ready()
            assert not right.powered.any()
            right.robot.ready()
            motion = left.robot.follow_trajectory([2.0], [TARGET], wait=False)
            wait_for(lambda: left.velocity[0] > 0.02, "motion")
            right.robot.stop()
            right.sim.inject("door-open")
            motion.wait()
            assert left.position == pytest.approx(TARGET, abs=1e-4)
            assert right.position == pytest.approx(MIDDLE, abs=1e-4)
            assert left.powered.all()
            assert not right.powered.any()

            latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            with (
                left.ros.listening(TFMessage, "/tf_static", latched) as fixed,
                left.ros.listening(TFMessage, "/tf") as moving,
            ):
                names = ("left", "right")
                wait_for(lambda: all(tool_pose(fixed + moving, n) is not None for n in names), "TF")
            for name, stack in zip(names, (left, right), strict=True):
                truth = gantry_of(SHIPPED).forward(stack.position)
                assert tool_pose(fixed + moving, name) == pytest.approx(truth, abs=2e-4)
