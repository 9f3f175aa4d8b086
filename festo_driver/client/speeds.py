"""Tells a fast stream, which the driver slows down, from one whose unit was forgotten."""

from collections.abc import Mapping

from festo_driver.client.backend import Backend
from festo_driver.formats.quantities import FAR_BEYOND, SPEED, TURNING_SPEED, is_linear
from festo_kinematics import JOINT_NAMES

# Millimetres and degrees are mostly typed as this or more. Less need not wait for the limits.
_SUSPECT = 1.0


def require_plausible_jog(backend: Backend, velocities: Mapping[str, float]) -> None:
    for name, value in velocities.items():
        if name in JOINT_NAMES:
            _require_plausible(backend, value, (name,), f"the velocity of {name}")


def require_plausible_twist(backend: Backend, linear: float, angular: float) -> None:
    _require_plausible(backend, linear, JOINT_NAMES[:3], "the linear velocity")
    _require_plausible(backend, angular, JOINT_NAMES[3:], "the angular velocity")


def _require_plausible(backend: Backend, value: float, joints: tuple[str, ...], what: str) -> None:
    if abs(value) >= _SUSPECT:
        limits = backend.velocity_limits()
        fastest = max(limit for name, limit in limits.items() if name.endswith(joints))
        kind = SPEED if is_linear(joints[0]) else TURNING_SPEED
        kind.up_to(FAR_BEYOND * fastest).require_plausible(value, what)
