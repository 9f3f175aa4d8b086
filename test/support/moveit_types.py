"""Stand-ins for MoveIt's IK, FK and scene services (moveit_msgs 2.6.0), for the tests only.

They are built on first use. In a sourced ROS installation the real package is used, and the
test is skipped if it is absent.
"""

from pathlib import Path

import pytest

from festo_driver import rostypes

DEFINITIONS = [Path(__file__).parent / "interfaces"]


def activate() -> None:
    """Make `moveit_msgs`, and the project's own types, usable in this process."""
    rostypes.activate(DEFINITIONS)
    pytest.importorskip("moveit_msgs.srv")


def environment() -> dict[str, str]:
    """The environment for a child process that finds `moveit_msgs` installed."""
    activate()
    return rostypes.environment(DEFINITIONS)
