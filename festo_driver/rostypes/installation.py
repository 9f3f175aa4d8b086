"""Which ROS this process has: the wheels, or a sourced installation."""

import os
import sys
import sysconfig
from pathlib import Path

from festo_driver.rostypes.errors import TypesError


def wheel_versions() -> list[str]:
    """Name and version of each installed wheel that the generated code depends on."""
    # Reading folder names is many times quicker than importlib.metadata, and every start pays.
    site_packages = Path(sysconfig.get_path("platlib"))
    return sorted(
        found.stem
        for pattern in ("ros_rclpy", "ros_rosidl_*", "ros_*_msgs", "ros_fastcdr", "numpy")
        for found in site_packages.glob(f"{pattern}-*.dist-info")
    )


def sourced_prefix_of(package: str) -> Path | None:
    """Where a sourced installation or workspace has `package`, the wheels' prefix aside."""
    for entry in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        prefix = Path(entry)
        marker = prefix / "share" / "ament_index" / "resource_index" / "packages" / package
        if marker.exists() and not (_has_wheels() and prefix.samefile(sys.prefix)):
            return prefix
    return None


def uses_wheels() -> bool:
    """True if the types are ours to build, False if a sourced workspace provides them."""
    sourced_ros = sourced_prefix_of("rclpy")
    if sourced_ros and _has_wheels():
        raise TypesError(
            f"ROS from {sourced_ros} is sourced, and {sys.prefix} has ROS wheels; they cannot be "
            "mixed: use a shell without the one, or a Python without the other"
        )
    if sourced_prefix_of("festo_gantry"):
        return False
    if sourced_ros:
        raise TypesError(
            f"ROS from {sourced_ros} is sourced, but no workspace with festo_gantry: "
            "run `colcon build`, then `source install/setup.bash`"
        )
    if not _has_wheels():
        raise TypesError(
            f"{sys.prefix} has no ROS: run `make setup`, pip install festo_gantry's wheel into "
            "a virtual environment, or source a colcon workspace that has it"
        )
    return True


def _has_wheels() -> bool:
    return any(Path(sysconfig.get_path("platlib")).glob("ros_rclpy-*.dist-info"))
