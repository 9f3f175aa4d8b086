"""calibration.yaml. It lies below the calibration package, because every process reads it."""

from pathlib import Path
from typing import Annotated, Literal, Self

import yaml
from pydantic import Field, model_validator

from festo_driver.cell.storage import data_file
from festo_driver.config import JOINT_NAMES, Pose, RobotConfig
from festo_driver.formats import userfiles
from festo_driver.formats.userfiles import Section, changed
from festo_kinematics.calibration.compliance import SPRINGS

CALIBRATION_FILE = "calibration.yaml"
MOST_STAMP_OFFSET, MOST_LATENCY = 60.0, 2.0
_FURTHEST_ORIGIN = 0.1
_Lever = Annotated[float, Field(ge=-1, le=1)]


class JointGeometry(Pose):
    """`xyz` and `rpy` are the joint's origin in the URDF."""

    scale: float = Field(default=1.0, ge=0.95, le=1.05, description="Replaces drive.scale.")
    zero: float = Field(default=0.0, ge=-0.1, le=0.1, description="Replaces drive.zero.")

    @model_validator(mode="after")
    def _near_the_drawing(self) -> Self:
        if max(map(abs, self.xyz + self.rpy)) > _FURTHEST_ORIGIN:
            raise ValueError(
                f"more than {_FURTHEST_ORIGIN:g} m or rad from the drawing; correct `geometry` "
                "in the configuration first"
            )
        return self


class Stiffness(Section):
    listen_only: bool = Field(default=True, description="Show the compensation, but apply none.")
    payload: float = Field(
        default=0.0, ge=0, le=100, description="Kilograms more than during geometric calibration."
    )
    payload_centre: tuple[_Lever, _Lever, _Lever] = Field(
        default=(0.0, 0.0, 0.0), description="Its centre of mass, in flange."
    )
    wrench_topic: str = Field(
        default="",
        pattern=r"^(/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*)?$",
        max_length=200,
        description="A WrenchStamped topic with the outside force on the tool; empty for none.",
    )
    sensor: Pose | None = Field(
        default=None, description="The wrench's frame in flange, in place of its frame_id."
    )
    springs: dict[str, Annotated[float, Field(ge=0, le=0.01)]]
    column_length: float = Field(ge=0, le=2)
    bridge_offset: float = Field(ge=-1, le=1)

    @model_validator(mode="after")
    def _has_each_spring(self) -> Self:
        if self.springs.keys() != {*SPRINGS}:
            raise ValueError(f"springs must be exactly {', '.join(SPRINGS)}")
        return self


class ColumnMode(Section):
    joint: Literal["joint_x", "joint_y"] = Field(description="The direction of the swing.")
    z: float = Field(ge=-5, le=5, description="The value of joint_z at which it was measured.")
    frequency: float = Field(ge=2, le=100, description="In hertz.")
    damping: float = Field(ge=0, le=0.3, description="As a share of critical damping.")


class Vibration(Section):
    shaping: bool = Field(default=False, description="Shape planned moves against these modes.")
    modes: tuple[ColumnMode, ...] = Field(min_length=1, max_length=64)


class CameraStamps(Section):
    offset: float = Field(
        ge=-MOST_STAMP_OFFSET,
        le=MOST_STAMP_OFFSET,
        description="An image's stamp less its time of exposure, in seconds.",
    )
    latency: float | None = Field(
        default=None,
        ge=0,
        le=MOST_LATENCY,
        description="From exposure to arrival, by which a change of the offset shows.",
    )


class Calibration(Section):
    version: Literal[1] = Field(description="The version of this format.")
    geometry: dict[str, JointGeometry] | None = Field(default=None, description="For each joint.")
    tool: Pose | None = Field(default=None, description="Replaces geometry.tool.")
    camera: Pose | None = Field(default=None, description="Replaces geometry.camera.")
    camera_stamps: CameraStamps | None = None
    stiffness: Stiffness | None = None
    vibration: Vibration | None = None

    @model_validator(mode="after")
    def _has_each_joint(self) -> Self:
        if self.geometry is not None and self.geometry.keys() != {*JOINT_NAMES}:
            raise ValueError(f"geometry must have exactly {', '.join(JOINT_NAMES)}")
        return self


def load_calibration(config: RobotConfig) -> Calibration:
    if config.data_dir is None or not (path := data_file(config, CALIBRATION_FILE)).exists():
        return Calibration(version=1)
    return userfiles.load(path, Calibration)


def stamp_offset_of(config: RobotConfig) -> float:
    stamps = load_calibration(config).camera_stamps
    return stamps.offset if stamps else 0.0


def save_calibration(config: RobotConfig, calibration: Calibration) -> Path:
    """The file before it is kept beside it. The stack reads the new one at its next start."""
    path = data_file(config, CALIBRATION_FILE, create_folder=True)
    if path.exists():
        userfiles.write_atomically(path.with_suffix(".previous.yaml"), userfiles.read_text(path))
    userfiles.write_atomically(path, text_of(calibration))
    return path


def text_of(calibration: Calibration) -> str:
    content = calibration.model_dump(mode="json", exclude_none=True)
    return yaml.safe_dump(content, sort_keys=False, default_flow_style=None)


def update_calibration(config: RobotConfig, **sections: object) -> Path:
    """Replace those sections, or with None remove them, and keep the others."""
    return save_calibration(config, changed(load_calibration(config), **sections))


def calibrated(config: RobotConfig) -> RobotConfig:
    """With each joint counted in true metres and radians, which a URDF cannot do for it.

    The ends of travel and the home switch stay where they physically are, so their values change.
    """
    geometry = load_calibration(config).geometry
    if geometry is None:
        return config
    joints = config.joints.model_dump()
    for name, joint in joints.items():
        drive, homing, measured = joint["drive"], joint["homing"], geometry[name]
        ratio = measured.scale / drive["scale"]
        shift = measured.zero - ratio * drive["zero"]
        joint["range"] = lower, upper = [shift + ratio * end for end in joint["range"]]
        homing["switch_position"] = shift + ratio * homing["switch_position"]
        if not lower < homing["park"] < upper:
            homing["park"] = shift + ratio * homing["park"]
        drive.update(scale=measured.scale, zero=measured.zero)
    return changed(config, joints=joints)
