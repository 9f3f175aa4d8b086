"""From the points of a goal to a checked spline. This is too slow for the cycle: nodes run it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from festo_driver.config import JOINT_NAMES, Joint
from festo_driver.control.paths.envelope import MOST_STRETCH, Envelope, Excess
from festo_driver.control.paths.interpolation import DENSE_STEP, Knots, readings
from festo_driver.control.paths.spline import AXES, Array, Spline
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
# Points that differ by no more than this, and by half of tolerance.goal, are one point.
_SAME_TIME = 1e-5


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


class Fit(NamedTuple):
    spline: Spline
    stretch: float = 1.0  # its times over those of the points
    reason: str = ""  # the limit that the points' own times would pass
    quintic_start: bool = False
    remark: str = ""


class NoCurve(Refused):
    """The points are sound, but no curve through them at their times keeps the limits."""


def build_spline(
    points: Waypoints,
    joints: Sequence[Joint],
    here: Sequence[float],
    may_end_moving: bool = False,
    streamed: bool = False,
) -> Spline:
    return fit(points, joints, here, may_end_moving, streamed).spline


@np.errstate(all="ignore")  # huge values overflow, and are then refused by the envelope
def fit(
    points: Waypoints,
    joints: Sequence[Joint],
    here: Sequence[float],
    may_end_moving: bool = False,
    streamed: bool = False,
) -> Fit:
    """Join the points with the best curve that keeps the limits, or refuse them."""
    axes, envelope = axes_named(points.names), Envelope(joints)
    knots = knots_of(points, joints)
    envelope.require_in_range(knots.times, knots.positions, axes)

    def finished(reading: Knots) -> Spline:
        return Spline.through(*_ended(reading, joints, may_end_moving, streamed))

    if not np.isnan(knots.velocities).any() and (np.diff(knots.times) > DENSE_STEP).all():
        # Too few points to say what else was meant by velocities that break a limit.
        cubic = knots._replace(accelerations=np.full_like(knots.positions, np.nan))
        excess = envelope.excess(finished(cubic), axes)
        too_fast = (abs(knots.velocities) > MOST_STRETCH * envelope.velocity).any()
        if too_fast or excess.stretch == math.inf:
            raise NoCurve(excess.refusal)
    tried = []
    for reading in readings(knots, joints, np.array(here)):
        spline = finished(reading)
        quintic_start = not np.isnan(reading.accelerations[0]).any()
        tried.append(
            Fit(spline, *envelope.excess(spline, axes), quintic_start, _remark(knots, reading))
        )
        if tried[-1].stretch == 1.0:
            return tried[-1]
    best = min(tried, key=lambda each: each.stretch)
    if best.stretch > MOST_STRETCH:
        raise NoCurve(Excess(best.stretch, best.reason).refusal)
    stretch = best.stretch * (1 + 1e-4)  # the peak was found on a grid
    spline = Spline(best.spline.times * stretch, best.spline.coefficients)
    return best._replace(spline=spline, stretch=stretch)


def _remark(given: Knots, reading: Knots) -> str:
    """Between points that are far apart, other derivatives make a visibly different motion."""
    if len(given.times) == 1 or (np.diff(given.times) <= DENSE_STEP).any():
        return ""
    for name in ("velocities", "accelerations"):
        asked, used = np.nan_to_num(getattr(given, name)), np.nan_to_num(getattr(reading, name))
        changed = (asked != used).any(axis=1) & ~np.isnan(getattr(given, name)[:, 0])
        if changed.any():
            time = given.times[changed][0]
            return f"the {name} at {time:g} s did not fit the positions, and were replaced"
    return ""


def knots_of(points: Waypoints, joints: Sequence[Joint]) -> Knots:
    """With all axes, zero for those left out, and one knot for points that are the same."""
    axes, times = axes_named(points.names), points.times
    if times[0] < 0:
        raise Refused(f"the first point's time_from_start is negative: {times[0]:g} s")
    if times[-1] > MAX_DURATION:
        raise Refused(f"the trajectory lasts {times[-1]:g} s; the limit is {MAX_DURATION:g} s")
    fields = np.zeros((3, len(times), AXES))
    fields[:, :, axes] = points.positions, points.velocities, points.accelerations
    fields[np.isnan(fields).any(axis=2)] = np.nan
    knots = Knots(times, *fields)
    kept = np.flatnonzero(~_repeated(knots, joints))
    if (wrong := np.flatnonzero(np.diff(times[kept]) <= 0)).size:
        before, index = kept[wrong[0] : wrong[0] + 2]
        raise Refused(
            f"time_from_start must rise, but point {index} has {times[index]:g} s "
            f"after {times[before]:g} s"
        )
    return knots.only(kept)


@np.errstate(all="ignore")
def _repeated(knots: Knots, joints: Sequence[Joint]) -> NDArray[np.bool_]:
    """The points that a later one repeats within rounding, as where two plans meet."""
    rows = np.column_stack((knots.times, knots.positions))
    rounding = [_SAME_TIME, *(joint.tolerance.goal / 2 for joint in joints)]
    repeated = np.append((abs(np.diff(rows, axis=0)) <= rounding).all(axis=1), False)
    # Many small steps must not add up to a large one.
    others = np.flatnonzero(~repeated)
    stand_ins = others[others.searchsorted(np.arange(len(rows)))]
    repeated &= (abs(rows - rows[stand_ins]) <= rounding).all(axis=1)
    return repeated


def _ended(
    reading: Knots, joints: Sequence[Joint], may_end_moving: bool, streamed: bool
) -> list[Array]:
    """At least two knots, of which the last is at rest."""
    times, positions, velocities, accelerations = reading
    knots = [times, positions, velocities.copy(), accelerations]
    if np.abs(velocities[-1]).max() <= ZERO_VELOCITY:
        knots[2][-1] = 0.0
    elif may_end_moving or streamed:
        coast = SHORTEST_WINDOW - (times[-1] - times[0]) if streamed else 0.0
        knots = _append_stop(knots, joints, coast)
    else:
        axis = int(np.abs(velocities[-1]).argmax())
        raise Refused(
            f"{joints[axis].name} ends at {joints[axis].show(velocities[-1, axis], '/s')}; "
            "the last point must be at rest"
        )
    return knots if len(knots[0]) > 1 else _append(knots, _INSTANT, np.zeros(AXES))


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
