"""Reading trajectory goals, and writing what the controller reports."""

import math
from array import array
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from festo_driver.config import JOINT_NAMES, Joint, TrajectoryController
from festo_driver.control.commands import Ending, FollowPath, Outcome, Tolerances
from festo_driver.control.paths.spline import Array
from festo_driver.control.paths.waypoints import (
    MAX_POINTS,
    Waypoints,
    axes_named,
    integrate,
)
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import Refused
from festo_driver.messages.conversions import duration_message, seconds_of
from festo_driver.services.trajectories import LONGEST_GOAL_TIME, path_through, require_finite_rows

# A large message is under way for a while before ROS shows it: this allows for 100 Mbit/s.
TRANSIT_PER_POINT = 15e-6
_NO_CHECK = -1.0
_Result = FollowJointTrajectory.Result
_CODES = {
    Ending.SUCCEEDED: _Result.SUCCESSFUL,
    Ending.CANCELED: _Result.SUCCESSFUL,
    Ending.OFF_PATH: _Result.PATH_TOLERANCE_VIOLATED,
    Ending.OFF_GOAL: _Result.GOAL_TOLERANCE_VIOLATED,
    # No code means a hardware fault, and this one tells a client that the motion failed under way.
    Ending.FAULT: _Result.PATH_TOLERANCE_VIOLATED,
}


def read_path(
    message: JointTrajectory,
    joints: Sequence[Joint],
    here: Sequence[float],
    settings: TrajectoryController,
    tolerances: Tolerances,
    start_time: float | None,
    streamed: bool,
) -> FollowPath:
    """The command for a message, or Refused. `start_time` is its stamp on the cycle's clock."""
    partial = settings.allow_partial_joints_goal
    points = read_waypoints(message, here, partial, settings.allow_integration_in_goal_trajectories)
    may_end_moving = settings.allow_nonzero_velocity_at_trajectory_end
    return path_through(points, joints, here, may_end_moving, tolerances, start_time, streamed)


def transit_time(message: JointTrajectory) -> float:
    return TRANSIT_PER_POINT * len(message.points)


def read_waypoints(
    message: JointTrajectory, here: Sequence[float], partial: bool, integration: bool
) -> Waypoints:
    names, points = message.joint_names, message.points
    if not names or not points:
        raise Refused(f"the trajectory has no {'points' if names else 'joint names'}")
    if len(points) > MAX_POINTS:
        raise Refused(f"the trajectory has {len(points)} points; the limit is {MAX_POINTS}")
    axes = axes_named(names)
    if len(names) < len(JOINT_NAMES) and not partial:
        absent = ", ".join(name for name in JOINT_NAMES if name not in names)
        raise Refused(f"the trajectory lacks {absent}; name all, or set allow_partial_joints_goal")
    if any(map(any, map(attrgetter("effort"), points))):
        raise Refused(
            "the trajectory has efforts other than 0, but the gantry takes only positions"
        )
    times = np.array([seconds_of(point.time_from_start) for point in points])
    fields = [_read_field(message, name) for name in ("positions", "velocities", "accelerations")]
    waypoints = Waypoints(names, times, *fields)
    lacking = np.flatnonzero(np.isnan(waypoints.positions[:, 0]))
    if not lacking.size:
        return waypoints
    if not integration:
        raise Refused(f"point {lacking[0]} has no positions")
    return integrate(waypoints, [here[axis] for axis in axes])


def _read_field(message: JointTrajectory, field: str) -> Array:
    names = message.joint_names
    rows = list(map(attrgetter(field), message.points))
    lengths = np.fromiter(map(len, rows), int, len(rows))
    given = lengths == len(names)
    if (wrong := np.flatnonzero(~given & (lengths > 0))).size:
        raise Refused(f"point {wrong[0]} has {lengths[wrong[0]]} {field} for {len(names)} joints")
    values = np.full((len(rows), len(names)), np.nan)
    values[given] = np.frombuffer(b"".join(rows)).reshape(-1, len(names))
    require_finite_rows(values, given, field, names)
    return values


def read_tolerances(goal: FollowJointTrajectory.Goal, defaults: Tolerances) -> Tolerances:
    """Above 0 overrides, 0 keeps the default and -1 checks nothing. Others raise ValueError."""
    path = _overlay(goal.path_tolerance, defaults.path_position, defaults.path_velocity)
    end = _overlay(goal.goal_tolerance, defaults.goal_position, defaults.goal_velocity)
    goal_time = _choose(seconds_of(goal.goal_time_tolerance), defaults.goal_time)
    return Tolerances(*path, *end, min(goal_time, LONGEST_GOAL_TIME))


def _overlay(
    given: Sequence[JointTolerance], positions: Sequence[float], velocities: Sequence[float]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    positions, velocities = list(positions), list(velocities)
    for tolerance in given:
        if tolerance.name not in JOINT_NAMES:
            raise ValueError(f"a tolerance names the unknown joint {tolerance.name[:60]!r}")
        axis = JOINT_NAMES.index(tolerance.name)
        positions[axis] = _choose(tolerance.position, positions[axis])
        velocities[axis] = _choose(tolerance.velocity, velocities[axis])
        _choose(tolerance.acceleration, 0.0)  # not measured, but it must be valid
    return tuple(positions), tuple(velocities)


def _choose(value: float, default: float) -> float:
    if value == _NO_CHECK:
        return math.inf
    if not value >= 0:
        raise ValueError(f"a tolerance of {value:g} is not positive, 0 or -1")
    return value or default


def result_of(outcome: Outcome) -> FollowJointTrajectory.Result:
    code = _CODES.get(outcome.ending, _Result.INVALID_GOAL)
    return _Result(error_code=code, error_string=outcome.message)


def tracking_points(snapshot: Snapshot) -> tuple[JointTrajectoryPoint, ...]:
    """The desired state, the actual state, and the first minus the second."""
    desired = snapshot.reference, snapshot.reference_velocity
    actual = snapshot.position, snapshot.velocity
    points = tuple(point_of(*state) for state in (desired, actual, np.subtract(desired, actual)))
    for point in points[:2]:
        point.time_from_start = duration_message(snapshot.time_from_start)
    return points


def point_of(positions: Sequence[float], velocities: Sequence[float]) -> JointTrajectoryPoint:
    return JointTrajectoryPoint(positions=array("d", positions), velocities=array("d", velocities))
