"""The one place where a plan becomes a command for the cycle."""

import math
from typing import TYPE_CHECKING

from festo_driver.calibration.shaping import spline_of
from festo_driver.config import RobotConfig
from festo_driver.control.commands import FollowPath, Tolerances

if TYPE_CHECKING:
    from festo_kinematics.planning import Trajectory


def command_of(trajectory: "Trajectory", config: RobotConfig) -> FollowPath:
    """The command must start and end where the plan does; it may take longer."""
    return FollowPath(spline_of(trajectory, config), tolerances_of(config), quintic_start=True)


def tolerances_of(config: RobotConfig) -> Tolerances:
    unchecked = (math.inf,) * len(config.axes)
    return Tolerances(
        path_position=unchecked,  # the following error is watched for every motion
        path_velocity=unchecked,
        goal_position=tuple(joint.tolerance.goal for joint in config.axes),
        goal_velocity=tuple(joint.tolerance.standstill for joint in config.axes),
        goal_time=config.trajectory_controller.goal_time,
    )
