"""What the launch file must know of a controllers file for stock ros2_control."""

import re
from collections.abc import Iterator
from pathlib import Path

from festo_driver.errors import GantryError
from festo_driver.formats import userfiles

_TYPE_KEY = re.compile(r"(?:.*[./])?controller_manager\.ros__parameters\.(\w+)\.type")


def controllers_in(file: Path) -> list[str]:
    matches = map(_TYPE_KEY.fullmatch, _dotted_keys(userfiles.read_yaml(file)))
    if names := [match[1] for match in matches if match]:
        return names
    raise GantryError(f"{file}: no controller has a type under controller_manager: ros__parameters")


def _dotted_keys(mapping: dict[object, object]) -> Iterator[str]:
    """ROS takes nested keys and dotted ones alike."""
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in _dotted_keys(value))
        else:
            yield str(key)
