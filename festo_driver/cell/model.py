"""The kinematic model and the URDF that a configuration describes."""

import tempfile
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import NDArray

from festo_driver.cell.calibration_file import load_calibration
from festo_driver.config import JOINT_NAMES, Pose, RobotConfig
from festo_driver.support.resources import share_dir
from festo_kinematics import Gantry, pose_from_xyz_rpy
from festo_kinematics.calibration.model import CalibratedGantry
from festo_kinematics.keep_out import Box, KeepOut


def gantry_of(config: RobotConfig, as_drawn: bool = False) -> Gantry:
    """As calibrated, if it is. `config` must have passed `calibrated`, as a stack's has."""
    geometry, calibration = config.geometry, load_calibration(config)
    tool = calibration.tool or geometry.tool
    drawing = (
        [joint.range[0] for joint in config.axes],
        [joint.range[1] for joint in config.axes],
        pose_from_xyz_rpy(geometry.dh_base.xyz, geometry.dh_base.rpy),
        geometry.flange_offset,
        pose_from_xyz_rpy(tool.xyz, tool.rpy),
    )
    if as_drawn or calibration.geometry is None:
        return Gantry(*drawing)
    origins = [calibration.geometry[name] for name in JOINT_NAMES]
    return CalibratedGantry(*drawing, origins=[pose_from_xyz_rpy(o.xyz, o.rpy) for o in origins])


def keep_out_of(config: RobotConfig, gantry: Gantry) -> KeepOut:
    workspace = config.workspace
    return KeepOut(
        gantry,
        [Box(name, box.lower, box.upper) for name, box in workspace.keep_out.items()],
        workspace.floor,
        tool_radius=workspace.tool_radius,
        column_half_width=workspace.column_half_width,
    )


def tool_of(config: RobotConfig) -> Pose:
    """In flange: as calibrated, or else as configured."""
    return load_calibration(config).tool or config.geometry.tool


def camera_of(config: RobotConfig) -> Pose:
    """In flange: as calibrated, or else as configured."""
    return load_calibration(config).camera or config.geometry.camera


def mounts_of(config: RobotConfig) -> dict[str, NDArray[np.float64]]:
    """The frames that travel with the tool, each as a pose in tool0."""
    tool, camera = tool_of(config), camera_of(config)
    flange = np.linalg.inv(pose_from_xyz_rpy(tool.xyz, tool.rpy))
    return {
        "tool0": np.eye(4),
        "flange": flange,
        "camera": flange @ pose_from_xyz_rpy(camera.xyz, camera.rpy),
    }


def urdf_of(config: RobotConfig, **arguments: str) -> str:
    """`arguments` are further xacro arguments."""
    import xacro  # only the processes that publish the description pay for it

    with tempfile.TemporaryDirectory() as folder:
        # xacro reads only plain UTF-8 YAML and knows no defaults, so it gets a tidied copy.
        tidied = Path(folder, "robot.yaml")
        content = config.model_dump(mode="json")
        content["geometry"]["camera"] = camera_of(config).model_dump(mode="json")
        content["geometry"]["tool"] = tool_of(config).model_dump(mode="json")
        for name, origin in (load_calibration(config).geometry or {}).items():
            content["joints"][name]["origin"] = origin.model_dump(mode="json")
        tidied.write_text(yaml.safe_dump(content))
        mappings = {"config": str(tidied), "prefix": config.frame_prefix, **arguments}
        document = xacro.process_file(share_dir() / "urdf" / "gantry.urdf.xacro", mappings=mappings)
    return str(document.toxml())
