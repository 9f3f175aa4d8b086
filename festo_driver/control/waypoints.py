"""From the points of a goal to a checked spline. This is too slow for the cycle: nodes run it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from festo_driver.config import JOINT_NAMES, Joint
from festo_driver.control.envelope import Envelope
from festo_driver.control.spline import AXES, Array, Spline
from festo_driver.errors import Refused

MAX_POINTS = 120_000
MAX_DURATION = 24 * 3600.0
# Planners leave rounding errors in a final velocity that is meant to be zero.
ZERO_VELOCITY = 1e-5
# A spline needs two knots, so a lone point is held for this long.
_INSTANT = 1e-6


@dataclass(frozen=True)
class Waypoints:
    """Arrays are shaped (point, name). A derivative that a point lacks is a row of NaN."""

    names: Sequence[str]
    times: Array
    positions: Array
    velocities: Array
    accelerations: Array

    @property
    def held_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis, name in enumerate(JOINT_NAMES) if name not in self.names)

    @property
    def quintic_start(self) -> bool:
        return not (np.isnan(self.velocities[0, 0]) or np.isnan(self.accelerations[0, 0]))


def axes_named(names: Sequence[str]) -> list[int]:
    """The index of each named joint. Unknown and repeated names are refused."""
    for index, name in enumerate(names):
        if name not in JOINT_NAMES:
            raise Refused(f"unknown joint {name[:60]!r}; the joints are {', '.join(JOINT_NAMES)}")
        if name in names[:index]:
            raise Refused(f"{name} is named twice")
    return [JOINT_NAMES.index(name) for name in names]


def build_spline(
    points: Waypoints, joints: Sequence[Joint], here: Sequence[float], may_end_moving: bool = False
) -> Spline:
    """Join the points, or refuse them. `here` only shapes the slope at the first point."""
    axes = axes_named(points.names)
    keep = _distinct_points(points)
    times = points.times[keep]
    positions, velocities, accelerations = np.zeros((3, len(times), AXES))
    positions[:, axes] = points.positions[keep]
    velocities[:, axes] = points.velocities[keep]
    accelerations[:, axes] = points.accelerations[keep]
    with np.errstate(all="ignore"):  # huge values overflow, and are then refused by the envelope
        missing = np.isnan(velocities)
        if missing.any():
            velocities[missing] = _slopes(times, positions, np.array(here))[missing]
            accelerations[missing] = np.nan
        knots = [times, positions, velocities, accelerations]
        if np.abs(velocities[-1]).max() <= ZERO_VELOCITY:
            velocities[-1] = 0.0
        elif may_end_moving:
            knots = _append(knots, *_stop_after(positions[-1], velocities[-1], joints))
        else:
            axis = int(np.abs(velocities[-1]).argmax())
            raise Refused(
                f"{joints[axis].name} ends at {joints[axis].show(velocities[-1, axis], '/s')}; "
                "the last point must be at rest"
            )
        if len(knots[0]) == 1:
            knots = _append(knots, _INSTANT, positions[-1])
        spline = Spline.through(*knots)
        Envelope(joints).check(spline, axes)
    return spline


def _distinct_points(points: Waypoints) -> NDArray[np.bool_]:
    """Check the times, and mark the points to keep: planners repeat one where two plans meet."""
    times = points.times
    if times[0] < 0:
        raise Refused(f"the first point's time_from_start is negative: {times[0]:g} s")
    if times[-1] > MAX_DURATION:
        raise Refused(f"the trajectory lasts {times[-1]:g} s; the limit is {MAX_DURATION:g} s")
    steps = np.diff(times)
    repeated = (steps == 0) & (points.positions[1:] == points.positions[:-1]).all(axis=1)
    if (wrong := np.flatnonzero((steps <= 0) & ~repeated)).size:
        index = wrong[0] + 1
        raise Refused(
            f"time_from_start must rise, but point {index} has {times[index]:g} s "
            f"after {times[index - 1]:g} s"
        )
    return np.append(~repeated, True)


def _slopes(times: Array, positions: Array, here: Array) -> Array:
    """Velocities for points that have none: smooth, at rest at both ends, never overshooting.

    Each is that of the parabola through three points, limited as in Hyman's monotone filter.
    """
    led_in = times[0] > 0
    if led_in:
        times, positions = np.append(0.0, times), np.vstack((here, positions))
    spans = np.diff(times)[:, None]
    secants = np.diff(positions, axis=0) / spans
    before, after = secants[:-1], secants[1:]
    parabolic = (before * spans[1:] + after * spans[:-1]) / (spans[1:] + spans[:-1])
    bound = np.where(before * after > 0, 3 * np.minimum(abs(before), abs(after)), 0.0)
    slopes = np.zeros_like(positions)
    slopes[1:-1] = parabolic.clip(-bound, bound)
    return slopes[1:] if led_in else slopes


def _stop_after(position: Array, velocity: Array, joints: Sequence[Joint]) -> tuple[float, Array]:
    """How long a straight stop takes and where it ends: harder where an end of travel is near."""
    lower, upper = np.array([joint.range for joint in joints]).T
    planning, hard = np.array([(j.planning.acceleration, j.hard.acceleration) for j in joints]).T
    speed = np.abs(velocity)
    room = np.where(velocity > 0, upper - position, position - lower)
    longest = (2 * room[speed > 0] / speed[speed > 0]).min()
    duration = max(min((speed / planning).max(), longest), (speed / (0.9 * hard)).max())
    return float(duration), position + velocity * duration / 2


def _append(knots: list[Array], duration: float, position: Array) -> list[Array]:
    """Add a knot at rest. It has no accelerations, so that a stop brakes evenly."""
    times, positions, velocities, accelerations = knots
    return [
        np.append(times, times[-1] + duration),
        np.vstack((positions, position)),
        np.vstack((velocities, np.zeros(AXES))),
        np.vstack((accelerations, np.full(AXES, np.nan))),
    ]


def integrate(points: Waypoints, here: Sequence[float]) -> Waypoints:
    """Fill in missing positions and velocities by the trapezoid rule, from rest at `here`."""
    positions, velocities = points.positions.copy(), points.velocities.copy()
    time, position = 0.0, np.array(here)
    velocity = acceleration = np.zeros(len(here))
    for index, given in enumerate(points.accelerations):
        span, time = points.times[index] - time, points.times[index]
        if np.isnan(positions[index, 0]):
            if np.isnan(velocities[index, 0]):
                if np.isnan(given[0]):
                    raise Refused(f"point {index} is empty")
                velocities[index] = velocity + (acceleration + given) * span / 2
            positions[index] = position + (velocity + velocities[index]) * span / 2
        position = positions[index]
        velocity, acceleration = np.nan_to_num(velocities[index]), np.nan_to_num(given)
    return Waypoints(points.names, points.times, positions, velocities, points.accelerations)
