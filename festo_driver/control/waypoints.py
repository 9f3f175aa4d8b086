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
# A stream's next window is due within this time, so a shorter one coasts on before it brakes.
SHORTEST_WINDOW = 0.1
# A spline needs two knots, so a lone point is held for this long.
_INSTANT = 1e-6
# In a shorter one, rounding errors would count as acceleration.
_SHORTEST_SEGMENT = 1e-4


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
    points: Waypoints,
    joints: Sequence[Joint],
    here: Sequence[float],
    may_end_moving: bool = False,
    streamed: bool = False,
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
        elif may_end_moving or streamed:
            coast = SHORTEST_WINDOW - (times[-1] - times[0]) if streamed else 0.0
            knots = _append_stop(knots, joints, coast)
        else:
            axis = int(np.abs(velocities[-1]).argmax())
            raise Refused(
                f"{joints[axis].name} ends at {joints[axis].show(velocities[-1, axis], '/s')}; "
                "the last point must be at rest"
            )
        if len(knots[0]) == 1:
            knots = _append(knots, _INSTANT, np.zeros(AXES))
        spline, envelope = Spline.through(*knots), Envelope(joints)
        try:
            envelope.check(spline, axes)
        except Refused:
            if not (missing[:, axes].all() and (gentler := _gentlest(knots, joints))):
                raise
            envelope.check(spline := gentler, axes)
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


def _gentlest(knots: list[Array], joints: Sequence[Joint]) -> Spline | None:
    """The curve of least acceleration through the points, if it is much the same curve.

    Never overshooting a point is hard on a fast, finely sampled path that turns between two.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    times, positions, velocities, _ = knots
    ends = ((1, velocities[0]), (1, velocities[-1]))
    try:
        slopes = CubicSpline(times, positions, bc_type=ends)(times, 1)
    except ValueError:  # values so large that they overflow
        return None
    change = abs(slopes - velocities)
    apart = np.maximum(change[:-1], change[1:]) * np.diff(times)[:, None] / 4
    if not (apart <= [joint.tolerance.start / 2 for joint in joints]).all():
        return None
    return Spline.through(times, positions, slopes)


def _append_stop(knots: list[Array], joints: Sequence[Joint], coast: float) -> list[Array]:
    """Coast, then brake in a straight line: sooner and harder where an end of travel is near."""
    position, velocity = knots[1][-1], knots[2][-1]
    lower, upper = np.array([joint.range for joint in joints]).T
    planning, hard = np.array([(j.planning.acceleration, j.hard.acceleration) for j in joints]).T
    speed = np.abs(velocity)
    room = np.where(velocity > 0, upper - position, position - lower)
    time_left = (room[speed > 0] / speed[speed > 0]).min()
    duration = max(min((speed / planning).max(), 2 * time_left), (speed / (0.9 * hard)).max())
    if (coast := min(coast, time_left - duration / 2)) > _SHORTEST_SEGMENT:
        knots = _append(knots, coast, velocity)
    return _append(knots, max(duration, _SHORTEST_SEGMENT), np.zeros(AXES))


def _append(knots: list[Array], duration: float, velocity: Array) -> list[Array]:
    """Add a knot that is reached at an even acceleration."""
    times, positions, velocities, accelerations = knots
    return [
        np.append(times, times[-1] + duration),
        np.vstack((positions, positions[-1] + (velocities[-1] + velocity) * duration / 2)),
        np.vstack((velocities, velocity)),
        np.vstack((accelerations, np.full(AXES, np.nan))),
    ]


@np.errstate(all="ignore")  # what overflows is refused later, by the envelope
def integrate(points: Waypoints, here: Sequence[float]) -> Waypoints:
    """Fill in missing positions and velocities by the trapezoid rule, from rest at `here`."""
    positions, velocities = points.positions.copy(), points.velocities.copy()
    time, position = 0.0, np.array(here)
    velocity = acceleration = np.zeros(len(here))
    known_accelerations = np.nan_to_num(points.accelerations)
    for index, given in enumerate(points.accelerations):
        span, time = points.times[index] - time, points.times[index]
        if np.isnan(positions[index, 0]):
            if np.isnan(velocities[index, 0]):
                if np.isnan(given[0]):
                    raise Refused(f"point {index} is empty")
                velocities[index] = velocity + (acceleration + given) * span / 2
            positions[index] = position + (velocity + velocities[index]) * span / 2
        position = positions[index]
        velocity = np.zeros(len(here)) if np.isnan(velocities[index, 0]) else velocities[index]
        acceleration = known_accelerations[index]
    return Waypoints(points.names, points.times, positions, velocities, points.accelerations)
