"""Tells a fast stream, which the driver slows down, from one whose unit was forgotten."""

import functools
import math
from collections.abc import Mapping
from xml.etree import ElementTree

from std_msgs.msg import String

from festo_driver.client.connection import Connection
from festo_driver.formats.quantities import FAR_BEYOND, SPEED, TURNING_SPEED, is_linear
from festo_driver.messages.conversions import LATCHED
from festo_kinematics import JOINT_NAMES

# Millimetres and degrees are mostly typed as this or more. Less need not wait for the limits.
_SUSPECT = 1.0


def require_plausible_jog(connection: Connection, velocities: Mapping[str, float]) -> None:
    for name, value in velocities.items():
        if name in JOINT_NAMES:
            _require_plausible(connection, value, (name,), f"the velocity of {name}")


def require_plausible_twist(connection: Connection, linear: float, angular: float) -> None:
    _require_plausible(connection, linear, JOINT_NAMES[:3], "the linear velocity")
    _require_plausible(connection, angular, JOINT_NAMES[3:], "the angular velocity")


def _require_plausible(
    connection: Connection, value: float, joints: tuple[str, ...], what: str
) -> None:
    if abs(value) >= _SUSPECT:
        limits = _limits_in(connection.latest(String, "robot_description", LATCHED, math.inf).data)
        fastest = max(limit for name, limit in limits.items() if name.endswith(joints))
        kind = SPEED if is_linear(joints[0]) else TURNING_SPEED
        kind.up_to(FAR_BEYOND * fastest).require_plausible(value, what)


@functools.lru_cache(maxsize=1)
def _limits_in(urdf: str) -> dict[str, float]:
    return {
        joint.attrib["name"]: float(limit.attrib["velocity"])
        for joint in ElementTree.fromstring(urdf).findall("joint")
        for limit in joint.findall("limit")
    }
