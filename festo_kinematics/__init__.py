"""Kinematics of the Festo gantry, in metres and radians. Needs NumPy and nothing else."""

from .chain import DHChain, DHLink
from .gantry import Gantry
from .limits import JOINT_NAMES, Unreachable
from .poses import pose_from_quaternion, pose_from_xyz_rpy, quaternion_of

__all__ = [
    "JOINT_NAMES",
    "DHChain",
    "DHLink",
    "Gantry",
    "Unreachable",
    "pose_from_quaternion",
    "pose_from_xyz_rpy",
    "quaternion_of",
]
