"""Where a robot's own data lives."""

import os
from pathlib import Path

from festo_driver.config import RobotConfig
from festo_driver.errors import GantryError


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
