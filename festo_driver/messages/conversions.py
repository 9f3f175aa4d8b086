"""Between ROS messages and plain numbers, for the nodes and the client."""

from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Pose, TransformStamped, Wrench
from numpy.typing import NDArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from festo_kinematics import pose_from_quaternion, quaternion_of

# Matches any publisher, and never queues: an old message is worth less than none.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def seconds_of(time: Time | Duration) -> float:
    return float(time.sec + time.nanosec * 1e-9)


def time_message(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def duration_message(seconds: float) -> Duration:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Duration(sec=whole, nanosec=nanoseconds)


def matrix_of(pose: Pose) -> NDArray[np.float64]:
    """Raises ValueError for NaN or a zero quaternion."""
    p, q = pose.position, pose.orientation
    return pose_from_quaternion((p.x, p.y, p.z), (q.x, q.y, q.z, q.w))


def pose_message(matrix: NDArray[np.float64]) -> Pose:
    pose = Pose()
    p, q = pose.position, pose.orientation
    p.x, p.y, p.z = matrix[:3, 3].tolist()
    q.x, q.y, q.z, q.w = floats(quaternion_of(matrix))
    return pose


def transform_message(frame: str, parent: str, matrix: NDArray[np.float64]) -> TransformStamped:
    stamped = TransformStamped(child_frame_id=frame)
    stamped.header.frame_id, shift = parent, stamped.transform.translation
    shift.x, shift.y, shift.z = matrix[:3, 3].tolist()
    stamped.transform.rotation = pose_message(matrix).orientation
    return stamped


def force_and_torque(wrench: Wrench) -> tuple[float, ...]:
    force, torque = wrench.force, wrench.torque
    return force.x, force.y, force.z, torque.x, torque.y, torque.z


def floats(values: Sequence[float] | NDArray[np.float64]) -> list[float]:
    """Messages refuse integers in a field of floats."""
    return [float(value) for value in values]
