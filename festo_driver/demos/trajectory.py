"""The main job from end to end, judged by the simulator's true positions."""

import time
from collections.abc import Sequence

import numpy as np

from festo_driver.cell.stack import Stack
from festo_driver.client import Robot
from festo_driver.config import Joint
from festo_driver.control.paths.spline import Array, Spline
from festo_driver.errors import GantryError
from festo_driver.virtual.remote import remote
from festo_kinematics import pose_from_xyz_rpy

# Position in base_link, then roll, pitch and yaw in degrees. A roll of 180 points the tool down.
POSES = (
    ((-0.3, 0.3, 0.85), (180, 0, 0)),
    ((0.3, 0.2, 0.6), (150, 0, 30)),
    ((0.2, -0.3, 0.8), (170, 30, -40)),
    ((-0.1, 0.0, 0.7), (180, 0, 0)),
)
# Peaks of a quintic from rest to rest over unit distance and time.
_PEAK_VELOCITY, _PEAK_ACCELERATION = 1.875, 5.774
HEAD_START = 0.5


def run(stack: Stack, patience: float = 1.0) -> None:
    """`patience` stretches waits and motion alike, for a slow machine."""
    joints = stack.load_config().axes
    with Robot(stack.namespace, 30 * patience) as robot, remote(stack.namespace) as simulator:
        print("Enabling and homing, Z first", flush=True)
        robot.ready()
        points = np.array(_solve_poses(robot))
        times, at_rest = _timed(points, joints) * patience, np.zeros_like(points)
        print(f"Sending a FollowJointTrajectory goal of {times[-1]:.1f} s", flush=True)
        simulator.start_trace()
        start, epoch_start = (
            clock() + HEAD_START * patience for clock in (time.monotonic, time.time)
        )
        robot.follow_trajectory(times.tolist(), points, at_rest, at_rest, epoch_start)
        trace = np.array(simulator.take_trace())
        if simulator.hard_stop_hits():
            raise GantryError("an axis hit a hard stop")
    wanted = Spline.through(times, points, at_rest, at_rest).sample_many(trace[:, 0] - start)[0]
    errors = abs(trace[:, 1:] - wanted)
    print(f"\n{'Against the true position':<26}{'peak tracking error':>21}{'end error':>14}")
    for joint, peak, end in zip(joints, errors.max(axis=0), errors[-1], strict=True):
        print(f"  {joint.name:<24}{joint.show(peak):>21}{joint.show(end):>14}")
    if any(end > joint.tolerance.goal for joint, end in zip(joints, errors[-1], strict=True)):
        raise GantryError("the goal succeeded, but the robot is not there")
    print("\nThe goal succeeded.", flush=True)


def _solve_poses(robot: Robot) -> list[Sequence[float]]:
    points: list[Sequence[float]] = [robot.joints().positions]
    print("Solving poses through kinematics/inverse")
    for position, angles in POSES:
        pose = pose_from_xyz_rpy(position, np.radians(angles))
        points.append(robot.inverse(pose, seed=points[-1])[0])
        print(f"  {position!s:<19} -> {' '.join(f'{value:7.3f}' for value in points[-1])}")
    return points


def _timed(points: Array, joints: Sequence[Joint]) -> Array:
    """Each leg as quick as the planning limits allow."""
    ways = abs(np.diff(points, axis=0))
    velocity, acceleration = np.array(
        [(j.planning.velocity, j.planning.acceleration) for j in joints]
    ).T
    legs = np.maximum(
        _PEAK_VELOCITY * ways / velocity, np.sqrt(_PEAK_ACCELERATION * ways / acceleration)
    )
    return np.append(0.0, legs.max(axis=1).cumsum())
