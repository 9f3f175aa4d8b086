"""Timing of a straight line in joint space, on which all joints start and finish together."""

import math

import numpy as np

from ..inputs import Array
from ..ramps import Ramps
from .hermite import Hermite

# Rounding in the knots, divided by the cube of a shorter phase, would show as jerk.
_SHORTEST_PHASE = 1e-3
# For the same reason, the limits are never used to the last digit.
_HEADROOM = 1 - 1e-6
_JERK_SIGNS = np.array([1.0, 0.0, -1.0, 0.0, -1.0, 0.0, 1.0])


def time_straight(
    start: Array, end: Array, table: Array, least_time: float, trapezoid: bool
) -> tuple[Hermite, float]:
    """The motion, and its duration without a jerk limit. At top speed it would take `least_time`.

    A knot holds one acceleration, so a trapezoid's steps become ramps of the shortest phase.
    """
    step = end - start
    distance = float(abs(step).max())
    if distance < 1e-12:
        hold = np.zeros((3, 2, len(start)))
        hold[0] = start, end
        return Hermite(np.array([0.0, _SHORTEST_PHASE]), hold), 0.0
    velocity, acceleration, jerk = (_HEADROOM * distance / (abs(step) / table).max(axis=1)).tolist()
    if least_time:
        velocity = min(velocity, distance / least_time)

    top_speed = min(velocity, math.sqrt(distance * acceleration))
    speeding, passing = top_speed / acceleration, distance / top_speed
    if trapezoid:
        phases = [_SHORTEST_PHASE, speeding - _SHORTEST_PHASE, passing - speeding - _SHORTEST_PHASE]
    else:
        phases = _jerk_limited_phases(distance, velocity, acceleration, jerk)
    times, progress = _profile(*phases)
    states = progress[:, :, None] * step
    states[0] += start
    states[0, -1] = end
    return Hermite(times, states), speeding + passing


def _jerk_limited_phases(
    distance: float, velocity: float, acceleration: float, jerk: float
) -> list[float]:
    """How long the acceleration ramps, how long it holds, and how long the speed holds."""
    # In units of the distance and of the time to the first limit, so that ruckig's absolute
    # tolerances suit a micrometre as well as a metre.
    unit = max(distance / velocity, math.sqrt(distance / acceleration), math.cbrt(distance / jerk))
    ramps = Ramps(
        [velocity * unit / distance],
        [acceleration * unit**2 / distance],
        [jerk * unit**3 / distance],
    )
    if not ramps.plan(([0.0], [0.0], [0.0]), [1.0]):
        raise ValueError(f"no timing was found for a move of {distance:g}")
    phases = ramps.phases
    ramp = phases[0] * unit
    return [ramp, phases[1] * unit, phases[3] * unit]


def _profile(ramp: float, hold: float, cruise: float) -> tuple[Array, Array]:
    """Times, and the progress from 0 to 1 with its two derivatives. Longer phases are gentler."""
    ramp, hold, cruise = (
        whole_microseconds(max(phase, _SHORTEST_PHASE)) if phase > 1e-9 else 0.0
        for phase in (max(ramp, _SHORTEST_PHASE), hold, cruise)
    )
    jerk = 1 / (ramp * (ramp + hold) * (2 * ramp + hold + cruise))
    rows = [(0.0, 0.0, 0.0, 0.0)]
    spans = (ramp, hold, ramp, cruise, ramp, hold, ramp)
    for span, j in zip(spans, (jerk * _JERK_SIGNS).tolist(), strict=True):
        if span:
            t, s, v, a = rows[-1]
            s += span * (v + span * (a / 2 + span * j / 6))
            rows.append((t + span, s, v + span * (a + span * j / 2), a + span * j))
    rows[-1] = (rows[-1][0], 1.0, 0.0, 0.0)
    columns = np.array(rows).T
    return columns[0], columns[1:]


def whole_microseconds(seconds: float) -> float:
    """Rounded up, so that a knot's time survives a ROS time stamp unchanged."""
    return math.ceil(seconds * 1e6 - 1e-4) / 1e6
