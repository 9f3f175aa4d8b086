"""Where a robot's own data lives, and the calibration file in it."""

import os
from pathlib import Path
from typing import Literal

import yaml
from pydantic import Field

from festo_driver import userfiles
from festo_driver.config import Pose, RobotConfig
from festo_driver.errors import GantryError
from festo_driver.userfiles import Section


def default_data_dir(simulated: bool, namespace: str) -> Path:
    """What was taught or measured on the simulator never reaches the real robot."""
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return home / "festo_gantry" / ("simulator" if simulated else "robot") / namespace


def data_file(config: RobotConfig, name: str, create_folder: bool = False) -> Path:
    if config.data_dir is None:
        raise GantryError("this configuration has no data_dir")
    if create_folder:
        try:
            config.data_dir.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise GantryError(f"{config.data_dir}: cannot be made: {error.strerror}") from None
    return config.data_dir / name


class Calibration(Section):
    version: Literal[1] = Field(description="The version of this format.")
    camera: Pose | None = Field(default=None, description="Replaces geometry.camera.")


def load_calibration(config: RobotConfig) -> Calibration:
    if config.data_dir is None or not (path := data_file(config, "calibration.yaml")).exists():
        return Calibration(version=1)
    return userfiles.load(path, Calibration)


def save_calibration(config: RobotConfig, calibration: Calibration) -> Path:
    """The file before it is kept beside it. The stack reads the new one at its next start."""
    path = data_file(config, "calibration.yaml", create_folder=True)
    if path.exists():
        userfiles.write_atomically(path.with_suffix(".previous.yaml"), userfiles.read_text(path))
    content = calibration.model_dump(mode="json", exclude_none=True)
    userfiles.write_atomically(path, yaml.safe_dump(content, sort_keys=False))
    return path
