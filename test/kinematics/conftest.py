"""The shipped configuration and a changed one, as a Gantry and as a URDF."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xacro
import yaml

from festo_kinematics import JOINT_NAMES, Gantry, pose_from_xyz_rpy
from support import ROOT

SHIPPED_CONFIG = ROOT / "config" / "robot.yaml"


@dataclass
class Robot:
    config_path: Path

    def __post_init__(self):
        self.config = yaml.safe_load(self.config_path.read_text())
        geometry = self.config["geometry"]
        lower, upper = np.transpose([self.config["joints"][name]["range"] for name in JOINT_NAMES])
        self.gantry = Gantry(
            lower,
            upper,
            base=pose_from_xyz_rpy(**geometry["dh_base"]),
            flange_offset=geometry["flange_offset"],
            tool=pose_from_xyz_rpy(**geometry["tool"]),
        )

    def urdf(self, **arguments):
        if self.config_path != SHIPPED_CONFIG:
            arguments["config"] = str(self.config_path)
        source = str(ROOT / "urdf" / "gantry.urdf.xacro")
        return xacro.process_file(source, mappings=arguments).toxml()

    def random_joints(self, count):
        return np.random.default_rng(1).uniform(self.gantry.lower, self.gantry.upper, (count, 6))


@pytest.fixture(scope="session")
def shipped():
    return Robot(SHIPPED_CONFIG)


@pytest.fixture(scope="session")
def changed(tmp_path_factory):
    """A skewed base, a skewed tool, and lopsided ranges with more than a turn of ROTX."""
    config = yaml.safe_load(SHIPPED_CONFIG.read_text())
    config["geometry"] = {
        "dh_base": {"xyz": [0.3, -0.2, 1.5], "rpy": [3.1, 0.05, 0.4]},
        "flange_offset": 0.13,
        "tool": {"xyz": [0.03, -0.02, 0.15], "rpy": [0.3, -0.7, 1.1]},
    }
    ranges = [[-0.2, 1.5], [0.1, 0.9], [-0.1, 1.0], [-1.0, 2.9], [-1.2, 1.5], [-4.0, 5.0]]
    for name, joint_range in zip(JOINT_NAMES, ranges, strict=True):
        config["joints"][name]["range"] = joint_range
        config["joints"][name]["planning"]["velocity"] /= 2
    path = tmp_path_factory.mktemp("changed") / "robot.yaml"
    path.write_text(yaml.safe_dump(config))
    return Robot(path)


@pytest.fixture(scope="session", params=["shipped", "changed"])
def robot(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def gantry(shipped):
    return shipped.gantry
