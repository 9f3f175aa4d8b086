"""Turns a law's twist into joint velocities, also with the tool pointing straight down.

There, servo/twist leaves out any tilt across ROTY, as it cannot know how far the tilt will go. A
visual servo does know, so it can swing ROTZ to the side that the tool must lean to.
"""

import math

import numpy as np

from festo_driver.cell.rigid import Array, pose_of
from festo_driver.vision.arm import Arm

ROTZ, ROTY, ROTX = 3, 4, 5
# Radians. The direction of a smaller tilt is mostly noise, and no reason to swing.
SMALLEST_TILT = 4e-4
# A law's estimate of the goal is wrong by less than this share of the turn that is left.
_DOUBT = 0.1
# The measured tilt also varies, by less than this, with the marker's place in the image.
_PLACE_DOUBT = 3e-3
# Up to this tilt, a goal that ROTZ cannot face is reached by leaning ROTY the other way.
_MOST_TILT_TO_FLIP = math.sin(math.radians(25))


def joint_velocities(
    arm: Arm, q: Array, jacobian: Array, twist: Array, pivot: Array, gain: float, most: Array
) -> Array:
    """`twist` is for a gain of 1/s, and `most` bounds each joint's speed.

    Where the wrist turns otherwise than asked, the slides keep `pivot` on course in the image.
    """
    displaced = math.hypot(*twist[:3] + np.cross(twist[3:], pivot)) / math.hypot(*pivot)
    doubt = SMALLEST_TILT + _DOUBT * math.hypot(*twist[3:]) + min(2 * displaced, _PLACE_DOUBT)
    wrist = _within(gain * _wrist_steps(arm, q, jacobian[3:, 3:], twist[3:], doubt), most[3:])
    missing = gain * twist[3:] - jacobian[3:, 3:] @ wrist
    linear = gain * twist[:3] + np.cross(missing, pivot) - jacobian[:3, 3:] @ wrist
    return _within(np.concatenate((np.linalg.solve(jacobian[:3, :3], linear), wrist)), most)


def _within(velocities: Array, most: Array) -> Array:
    return velocities / max(float((abs(velocities) / most).max()), 1.0)


def _wrist_steps(arm: Arm, q: Array, axes: Array, turn: Array, doubt: float) -> Array:
    vertical, tilt_axis, tool_axis = axes.T
    across = np.cross(tilt_axis, vertical)
    wanted = pose_of((0, 0, 0), turn)[:3, :3] @ tool_axis
    along, sideways, height = (float(wanted @ axis) for axis in (across, tilt_axis, vertical))
    sine, cosine = float(tool_axis @ across), float(tool_axis @ vertical)
    tilt, spin = math.hypot(along, sideways), float(turn @ tool_axis)

    # ROTX counters a swing, so its range bounds the swing too.
    lever = max(cosine, 0.01)
    least = max(arm.lower[ROTZ] - q[ROTZ], (q[ROTX] + spin - arm.upper[ROTX]) / lever)
    greatest = min(arm.upper[ROTZ] - q[ROTZ], (q[ROTX] + spin - arm.lower[ROTX]) / lever)
    swing = math.remainder(math.atan2(sideways, along), math.pi)
    if not least <= swing <= greatest and tilt < _MOST_TILT_TO_FLIP:
        other = swing - math.copysign(math.pi, swing)
        swing = other if least <= other <= greatest else swing
    swing *= max(tilt - doubt, 0.0) / max(tilt, abs(sine), doubt)
    swing = min(max(swing, least), greatest)
    lean = math.atan2(along, height) - math.atan2(sine, cosine)
    return np.array((swing, lean, spin - cosine * swing))
