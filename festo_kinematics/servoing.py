"""Local kinematics for live steering: never a wrist flip, and no fuss at the singularity.

Near q5 = 0 the wrist can turn about ROTZ's axis and tilt about ROTY's. A tilt across ROTY needs
ROTZ and ROTX to counter-rotate, without bound as q5 vanishes. Only that one component is damped.
"""

import math

import numpy as np

from .gantry import Gantry
from .inputs import Array

# Values of sin q5. Beyond NEAR_SINGULAR every twist is exact.
NEAR_SINGULAR = 0.1
DAMPING = 0.02
# A target that is tilted less than this is no reason to swing ROTZ round.
SMALLEST_SWING_TILT = math.radians(1.0)


def _cross(a: Array, b: Array) -> Array:
    """np.cross takes ten times as long for one pair."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array((ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx))


def jacobian_at(gantry: Gantry, q: Array, mount: Array | None) -> Array:
    """For twists of the frame `mount` (a pose in tool0) in its own axes; None for base axes."""
    if mount is None:
        return gantry.jacobian(q)
    jacobian = gantry.jacobian(q, "tool")
    x, y, z = mount[:3, 3].tolist()
    linear = jacobian[:3] + np.array(((0.0, z, -y), (-z, 0.0, x), (y, -x, 0.0))) @ jacobian[3:]
    into_mount = mount[:3, :3].T
    return np.vstack((into_mount @ linear, into_mount @ jacobian[3:]))


def joint_rates(jacobian: Array, twist: Array, least: Array, most: Array) -> tuple[Array, float]:
    """Joint velocities for a twist, and the rate of tilt that they leave out.

    Near the singularity ROTX does the turning while it is within `least` and `most`, and ROTZ the
    rest. Those bounds choose between equal solutions; they do not limit the result.
    """
    vertical, tilt_axis, tool_axis = jacobian[3:, 3:].T
    across = _cross(tilt_axis, vertical)
    cosine, sine = float(tool_axis @ vertical), float(tool_axis @ across)
    turn, tilt_across = float(twist[3:] @ vertical), float(twist[3:] @ across)
    if abs(sine) >= NEAR_SINGULAR:
        rotx = tilt_across / sine
    else:
        damping = DAMPING**2 * (1 - (sine / NEAR_SINGULAR) ** 2)
        rotx = (sine * tilt_across + damping * turn / cosine) / (sine**2 + damping)
        low, high = sorted(((turn - most[3]) / cosine, (turn - least[3]) / cosine))
        rotx = min(max(min(max(rotx, low), high), least[5]), most[5])
    roty = float(twist[3:] @ tilt_axis) - rotx * float(tool_axis @ tilt_axis)
    wrist = np.array((turn - cosine * rotx, roty, rotx))
    linear = np.linalg.solve(jacobian[:3, :3], twist[:3] - jacobian[:3, 3:] @ wrist)
    return np.concatenate((linear, wrist)), abs(tilt_across - sine * rotx)


def nearest_joints(gantry: Gantry, pose: Array, seed: Array) -> tuple[Array, bool]:
    """Joints within the limits that come as near to a pose of tool0 as the seed's branch can.

    The flag says that a tilt was left out.
    """
    q = np.clip(seed, gantry.lower, gantry.upper)
    for _ in range(2):  # the second pass is for a calibrated wrist, whose axes are not quite square
        left_out = _aim(gantry, pose, q)
        _spin(gantry, pose, q)
    gap = pose[:3, 3] - gantry.forward(q)[:3, 3]
    q[:3] += np.linalg.solve(gantry.jacobian(q)[:3, :3], gap)
    return q.clip(gantry.lower, gantry.upper), left_out


def _aim(gantry: Gantry, pose: Array, q: Array) -> bool:
    """Set ROTZ and ROTY so that ROTX's axis points where the pose needs it."""
    vertical, tilt_axis, tool_axis = gantry.jacobian(q)[3:, 3:].T
    across = _cross(tilt_axis, vertical)
    wanted = pose[:3, :3] @ gantry.forward(q)[:3, :3].T @ tool_axis
    along, sideways, height = (float(wanted @ axis) for axis in (across, tilt_axis, vertical))
    swing = 0.0
    if math.hypot(along, sideways) > math.sin(SMALLEST_SWING_TILT):
        swing = math.remainder(math.atan2(sideways, along), math.pi)
        # Upright, the tool may lean either way: take the side for which ROTZ has room.
        if not gantry.lower[3] <= q[3] + swing <= gantry.upper[3] and abs(q[4]) < NEAR_SINGULAR:
            swing -= math.copysign(math.pi, swing)
        swing = min(max(swing, gantry.lower[3] - q[3]), gantry.upper[3] - q[3])
    lean = math.atan2(along * math.cos(swing) + sideways * math.sin(swing), height)
    present = math.atan2(float(tool_axis @ across), float(tool_axis @ vertical))
    q[3:] += swing, lean - present, -swing
    q[4] = min(max(q[4], gantry.lower[4]), gantry.upper[4])
    return abs(sideways * math.cos(swing) - along * math.sin(swing)) > 1e-3


def _spin(gantry: Gantry, pose: Array, q: Array) -> None:
    """Set ROTX for what is left; where it runs out with the tool upright, ROTZ goes on."""
    rest = pose[:3, :3] @ gantry.forward(q)[:3, :3].T
    twice_sine = np.array(
        (rest[2, 1] - rest[1, 2], rest[0, 2] - rest[2, 0], rest[1, 0] - rest[0, 1])
    )
    wanted = q[5] + math.atan2(twice_sine @ gantry.jacobian(q)[3:, 5], rest.trace() - 1)
    q[5] = min(max(wanted, gantry.lower[5]), gantry.upper[5])
    if abs(q[4]) < SMALLEST_SWING_TILT:
        q[3] = min(max(q[3] + wanted - q[5], gantry.lower[3]), gantry.upper[3])
