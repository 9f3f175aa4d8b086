"""Plans a move with a trapezoidal velocity, from any starting velocity."""

import math
from typing import NamedTuple


class Move(NamedTuple):
    target: float
    speed: float
    end_speed: float
    acceleration: float
    deceleration: float


class Phase(NamedTuple):
    """Ramp to `velocity` and hold it, for `duration` in all."""

    velocity: float
    duration: float


def plan(position: float, velocity: float, move: Move, end_speed: float) -> list[Phase]:
    up, down = move.acceleration, move.deceleration
    sign = math.copysign(1.0, move.target - position)
    distance, speed = abs(move.target - position), sign * velocity
    end_speed = min(end_speed, move.speed, math.sqrt(speed**2 + 2 * up * distance))
    if speed < 0 or speed**2 - end_speed**2 > 2 * down * distance + 1e-12:
        stop = Phase(0.0, abs(velocity) / down)
        return [stop, *plan(position + velocity * stop.duration / 2, 0.0, move, end_speed)]
    if not move.speed:
        return [Phase(0.0, math.inf)]
    peak = math.sqrt((2 * up * down * distance + down * speed**2 + up * end_speed**2) / (up + down))
    peak = min(peak, move.speed)
    if not peak:
        return []
    first = abs(peak - speed) / (up if peak > speed else down)
    last = max(peak - end_speed, 0.0) / down
    cruise = (distance - first * (speed + peak) / 2 - last * (peak + end_speed) / 2) / peak
    return [Phase(sign * peak, first + max(cruise, 0.0)), Phase(sign * end_speed, last)]
