"""Inverse kinematics of the wrist: the angles for which Rz(q4) Ry(q5) Rz(q6) is a given rotation.

A rotation fixes the sum q4 + q6 well everywhere, and q4 itself only through the heading in which
the tool leans. An error in q4 that q6 makes up for misses the rotation by that error times
sin q5. So q4 has a *slack* of tolerance / sin q5 about the heading: next to nothing when the tool
is tilted, and unbounded when it points down. Spending that slack on staying at the seed and within
the limits treats the singularity, its neighbourhood and rounding at the limits by one rule.
"""

import math
from collections.abc import Sequence

import numpy as np

from .inputs import Array
from .limits import ROUNDING, clip

Angles = tuple[float, float, float]
Rows = Sequence[Sequence[float]]

# Of two equally near solutions the one with the larger q6 comes first, whatever the rounding.
_TIE_BREAK = 1e-9


class Wrist:
    """Solves for (q4, q5, q6) within their limits."""

    def __init__(self, lower: Sequence[float], upper: Sequence[float]) -> None:
        self._lower, self._upper = tuple(lower), tuple(upper)

    def solutions(self, rotation: Rows, seed: Sequence[float], tolerance: float) -> list[Angles]:
        """Every solution, nearest the seed first."""
        (low4, low5, low6), (high4, high5, high6) = self._lower, self._upper
        seed4, seed5, seed6 = seed
        lean_x, lean_y, upright, angle_sum = _lean_and_sum(rotation)
        lean = math.hypot(lean_x, lean_y)
        if lean <= tolerance:
            slack, headings = math.inf, [seed4]
        else:
            slack = tolerance / lean
            # Each half turn of ROTZ is the other branch, with q5 negated.
            headings = _repeats(math.atan2(lean_y, lean_x), math.pi, low4 - slack, high4 + slack)

        found = []
        for total in _repeats(
            angle_sum, math.tau, low4 + low6 - ROUNDING, high4 + high6 + ROUNDING
        ):
            for heading in headings:
                wanted = seed4 if abs(seed4 - heading) <= slack else heading
                q4 = clip(clip(wanted, total - high6, total - low6), low4, high4)
                if abs(q4 - heading) > slack:
                    continue
                q5 = math.atan2(lean_x * math.cos(q4) + lean_y * math.sin(q4), upright)
                if low5 - ROUNDING <= q5 <= high5 + ROUNDING:
                    found.append((q4, clip(q5, low5, high5), clip(total - q4, low6, high6)))
        if len(found) > 1:
            origin = (seed4, seed5, seed6 + _TIE_BREAK)
            found.sort(key=lambda angles: math.dist(angles, origin))
        return found

    def nearest_solutions(self, rotations: Array, seeds: Array, tolerance: float) -> Array:
        """The first of `solutions` for each rotation of a batch, or NaN where there is none."""
        (low4, low5, low6), (high4, high5, high6) = self._lower, self._upper
        seed4, seed5, seed6 = np.ascontiguousarray(seeds.T)
        (r00, r01, lean_x), (r10, r11, lean_y), (_, _, upright) = np.ascontiguousarray(
            rotations.transpose(1, 2, 0)
        )
        lean = np.hypot(lean_x, lean_y)
        singular = lean <= tolerance
        slack = tolerance / np.maximum(lean, tolerance)
        headings = [
            np.where(singular, seed4, heading)
            for heading in _batch_repeats(
                np.arctan2(lean_y, lean_x), math.pi, low4 - slack, high4 + slack
            )
        ]
        slack[singular] = math.inf
        angle_sum = np.arctan2(r10 - r01, r00 + r11)

        best = np.full((3, len(rotations)), math.nan)
        best_distance = np.full(len(rotations), math.inf)
        highest_total = high4 + high6 + ROUNDING
        for total in _batch_repeats(angle_sum, math.tau, low4 + low6 - ROUNDING, highest_total):
            for heading in headings:
                wanted = np.where(abs(seed4 - heading) <= slack, seed4, heading)
                q4 = wanted.clip(total - high6, total - low6).clip(low4, high4)
                q5 = np.arctan2(lean_x * np.cos(q4) + lean_y * np.sin(q4), upright)
                valid = (total <= highest_total) & (abs(q4 - heading) <= slack)
                valid &= (low5 - ROUNDING <= q5) & (q5 <= high5 + ROUNDING)
                q5, q6 = q5.clip(low5, high5), (total - q4).clip(low6, high6)
                distance = (q4 - seed4) ** 2 + (q5 - seed5) ** 2 + (q6 - seed6 - _TIE_BREAK) ** 2
                better = valid & (distance < best_distance)
                best = np.where(better, (q4, q5, q6), best)
                best_distance = np.where(better, distance, best_distance)
        return best.T

    def nearest_miss(self, rotation: Rows, tolerance: float) -> Angles:
        """The angles that exceed the limits least, to explain why there is no solution."""
        (low4, _, low6), (high4, _, high6) = self._lower, self._upper
        middle4, middle6 = (low4 + high4) / 2, (low6 + high6) / 2
        lean_x, lean_y, upright, angle_sum = _lean_and_sum(rotation)
        if math.hypot(lean_x, lean_y) <= tolerance:
            headings = [clip(_turn_near(angle_sum - middle6, middle4), low4, high4)]
        else:
            heading = math.atan2(lean_y, lean_x)
            headings = [_turn_near(heading, middle4), _turn_near(heading + math.pi, middle4)]
        branches = [
            (
                q4,
                math.atan2(lean_x * math.cos(q4) + lean_y * math.sin(q4), upright),
                _turn_near(angle_sum - q4, middle6),
            )
            for q4 in headings
        ]
        return min(branches, key=self._excess)

    def _excess(self, angles: Angles) -> float:
        return math.dist(angles, list(map(clip, angles, self._lower, self._upper)))


def _lean_and_sum(rotation: Rows) -> tuple[float, float, float, float]:
    """The three components of the tool's axis, and q4 + q6."""
    first, second, third = rotation[:3]
    return first[2], second[2], third[2], math.atan2(second[0] - first[1], first[0] + second[1])


def _repeats(angle: float, period: float, low: float, high: float) -> list[float]:
    """Every angle + k * period from `low` to `high`."""
    first, last = math.ceil((low - angle) / period), math.floor((high - angle) / period)
    return [angle + count * period for count in range(first, last + 1)]


def _batch_repeats(
    angles: Array, period: float, low: Array | float, high: Array | float
) -> list[Array]:
    """As `_repeats`. Rows with fewer repeats than others run on past `high`."""
    first, last = np.ceil((low - angles) / period), np.floor((high - angles) / period)
    most = int(np.max(last - first, initial=0.0)) + 1
    return [angles + (first + count) * period for count in range(most)]


def _turn_near(angle: float, middle: float) -> float:
    return middle + math.remainder(angle - middle, math.tau)
