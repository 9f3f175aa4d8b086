"""MoveIt's parameters: the files in config/moveit/, plus all that follows from robot.yaml."""

from typing import Any

import xacro
import yaml

from festo_driver.cell.model import urdf_of
from festo_driver.config import JOINT_NAMES, RobotConfig
from festo_driver.launching.moveit_scene import with_outline
from festo_driver.support.resources import share_dir

GROUP = "manipulator"
CONTROLLER = "joint_trajectory_controller"
# OMPL checks for collisions at least this often, in metres or radians.
COLLISION_STEP = 0.005
# MoveIt's start tolerance as a share of ours, since it checked no path from where the robot is.
START_SHARE = 0.1
# Pilz refuses what passes a joint's acceleration, and its blends and arcs need more than its lines.
CARTESIAN_SHARE = 0.5

Parameters = dict[str, Any]


def model_parameters(config: RobotConfig) -> Parameters:
    """What every MoveIt node needs."""
    urdf, srdf = with_outline(urdf_of(config), _srdf(config), config)
    return {
        "robot_description": urdf,
        "robot_description_semantic": srdf,
        "robot_description_kinematics": _shipped("kinematics"),
        "robot_description_planning": _limits(config),
    }


def move_group_parameters(config: RobotConfig) -> Parameters:
    parameters = _shipped("move_group")
    parameters["moveit_simple_controller_manager"][CONTROLLER]["joints"] = list(JOINT_NAMES)
    parameters["trajectory_execution"]["allowed_start_tolerance_joints"] = {
        joint.name: START_SHARE * joint.tolerance.start for joint in config.axes
    }
    ompl = _shipped("ompl")
    extent = sum(joint.range[1] - joint.range[0] for joint in config.axes)
    ompl[GROUP]["longest_valid_segment_fraction"] = COLLISION_STEP / extent
    return {**parameters, "ompl": ompl, "pilz_industrial_motion_planner": _shipped("pilz")}


def servo_parameters(config: RobotConfig | None = None) -> Parameters:
    servo = _shipped("servo")
    # Servo does not look at the measured robot, and would run ahead of one whose speed is capped.
    share = config.speed_cap if config else 1.0
    servo["scale"] = {kind: share * speed for kind, speed in servo["scale"].items()}
    smoothing = {"update_period": servo["publish_period"], "planning_group_name": GROUP}
    # Servo solves IK for each small step, which the planners' epsilon would swallow.
    kinematics = {"robot_description_kinematics": {GROUP: {"epsilon": 1e-6}}}
    return {"moveit_servo": servo, **smoothing, **kinematics}


def _limits(config: RobotConfig) -> Parameters:
    joints: Parameters = {joint.name: {} for joint in config.axes}
    for joint in config.axes:
        for kind, limit in joint.planning:
            joints[joint.name] |= {f"has_{kind}_limits": True, f"max_{kind}": limit}
    linear = [joint.planning for joint in config.axes if joint.linear]
    acceleration = CARTESIAN_SHARE * min(limits.acceleration for limits in linear)
    return {
        "joint_limits": joints,
        "cartesian_limits": {
            "max_trans_vel": min(limits.velocity for limits in linear),
            "max_trans_acc": acceleration,
            "max_trans_dec": -acceleration,
            "max_rot_vel": min(j.planning.velocity for j in config.axes if not j.linear),
        },
    }


def _srdf(config: RobotConfig) -> str:
    mappings = {
        "prefix": config.frame_prefix,
        "home": " ".join(str(joint.homing.park) for joint in config.axes),
        "middle": " ".join(str(sum(joint.range) / 2) for joint in config.axes),
    }
    file = share_dir() / "config" / "moveit" / "gantry.srdf.xacro"
    return str(xacro.process_file(file, mappings=mappings).toxml())


def _shipped(name: str) -> Parameters:
    return dict(yaml.safe_load((share_dir() / "config" / "moveit" / f"{name}.yaml").read_bytes()))
