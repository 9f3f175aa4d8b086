"""Plan and execute with MoveIt, through pymoveit2. Needs moveit.launch.py and `festo ready`."""

import sys

import rclpy
from pymoveit2 import MoveIt2

from festo_kinematics import JOINT_NAMES

rclpy.init()
node = rclpy.create_node("moveit_goal")
moveit = MoveIt2(node, list(JOINT_NAMES), "base_link", "tool0", group_name="manipulator")
moveit.max_velocity = moveit.max_acceleration = 0.5
down = (1.0, 0.0, 0.0, 0.0)  # there, a wider tolerance lets the wrist spin
moveit.move_to_pose(position=(0.1, 0.0, 0.6), quat_xyzw=down, tolerance_orientation=1e-5)
sys.exit(0 if moveit.wait_until_executed() else "MoveIt failed; see its log and `festo status`")
