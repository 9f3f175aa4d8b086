"""The kinematic model and the URDF that a configuration describes."""

import tempfile
from pathlib import Path

import yaml

from festo_driver.config import RobotConfig
from festo_driver.resources import share_dir
from festo_kinematics import Gantry, pose_from_xyz_rpy


def gantry_of(config: RobotConfig) -> Gantry:
    geometry = config.geometry
    return Gantry(
        [joint.range[0] for joint in config.axes],
        [joint.range[1] for joint in config.axes],
        base=pose_from_xyz_rpy(geometry.dh_base.xyz, geometry.dh_base.rpy),
        flange_offset=geometry.flange_offset,
        tool=pose_from_xyz_rpy(geometry.tool.xyz, geometry.tool.rpy),
    )


def urdf_of(config: RobotConfig, **arguments: str) -> str:
    """`arguments` are further xacro arguments."""
    import xacro  # only the processes that publish the description pay for it

    with tempfile.TemporaryDirectory() as folder:
        # xacro reads only plain UTF-8 YAML and knows no defaults, so it gets a tidied copy.
        tidied = Path(folder, "robot.yaml")
        tidied.write_text(yaml.safe_dump(config.model_dump(mode="json")))
        mappings = {"config": str(tidied), "prefix": config.frame_prefix, **arguments}
        document = xacro.process_file(share_dir() / "urdf" / "gantry.urdf.xacro", mappings=mappings)
    return str(document.toxml())
