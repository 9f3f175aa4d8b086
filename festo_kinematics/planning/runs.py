"""Joins the moves' joint paths into runs: smooth paths that are travelled without a stop.

A blend needs no curve of its own. Both sides are cut back, and the quintic Hermite span between
the two cuts matches their directions and curvatures.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..inputs import Array
from .denoise import denoised
from .errors import PathError
from .hermite import Hermite, Indices, Mask
from .tolerances import JOIN_TOLERANCE

# In radians. Rounding a sharper corner within the tolerance would be no quicker than stopping.
_SHARPEST_JOIN = 0.05
# How far a blend of half-length r strays for a jump in the n-th derivative, over r to the n.
_STRAY_PER_JUMP = (3 / 16, 0.011, 1 / 96)
# Rounding would show as jerk on a span shorter than this.
_SHORTEST_SPAN = 1e-5


@dataclass(frozen=True)
class Piece:
    """The joint path of one move, or of the turn in place before it, over about metres."""

    path: Hermite
    move: int
    blend: float = 0.0
    in_place: bool = False
    denoised: bool = False


@dataclass(frozen=True)
class Run:
    """A path, and for each of its spans the move that it belongs to and whether it is a blend."""

    path: Hermite
    moves: Indices
    blended: Mask


def join(pieces: Sequence[Piece], weights: Array) -> list[Run]:
    """`weights` turn the joints' errors into a bound on the tool's."""
    asked = [0.0, *(_asked_cut(*pair) for pair in pairwise(pieces)), 0.0]
    spare = []
    for piece, head, tail in zip(pieces, asked, asked[1:], strict=False):
        if head + tail > piece.path.end + 1e-9:
            raise PathError(
                f"the blends at its ends, of {head * 1000:.6g} and {tail * 1000:.6g} mm, overlap: "
                f"the move is only {piece.path.end * 1000:.6g} mm long; use smaller blends",
                move=piece.move,
            )
        spare.append((piece.path.end - head - tail) / 2)

    runs, parts, head = [], [], 0.0
    for index, piece in enumerate(pieces):
        tail = asked[index + 1]
        if not tail and index + 1 < len(pieces):
            tail = _unasked_cut(piece, pieces[index + 1], min(spare[index : index + 2]), weights)
        parts.append((piece, _trimmed(piece.path, head, tail)))
        head = tail
        if not tail:
            runs.append(_run(parts, weights))
            parts = []
    return runs


def _asked_cut(before: Piece, after: Piece) -> float:
    return 0.0 if after.in_place or before.blend < _SHORTEST_SPAN else before.blend


def _unasked_cut(before: Piece, after: Piece, most: float, weights: Array) -> float:
    """The longest cut that joins two nearly tangent pieces within the tolerance, or zero."""
    if before.in_place or after.in_place:
        return 0.0
    first, second = before.path, after.path
    if abs(first.states[1, -1] - second.states[1, 0]) @ weights > _SHARPEST_JOIN:
        return 0.0
    ends = first(first.knots[-1:], 4) - second(second.knots[:1], 4)
    kink, bend, twist = (abs(ends[1:, 0]) @ weights * _STRAY_PER_JUMP).tolist()
    # The estimate holds only as far as each side is one polynomial.
    cut = min(most, float(first.spans[-1]), float(second.spans[0]))
    while cut * (kink + cut * (bend + cut * twist)) > JOIN_TOLERANCE:
        cut *= 0.9
    return cut if cut >= _SHORTEST_SPAN else 0.0


def _trimmed(path: Hermite, head: float, tail: float) -> Hermite:
    if not head and not tail:
        return path
    start, end = head, path.end - tail
    if end - start < _SHORTEST_SPAN:
        # The blends meet. An end of the run must stay where it is.
        knots = np.array([0.0 if not head else path.end if not tail else (start + end) / 2])
    else:
        inner = (path.knots > start + _SHORTEST_SPAN) & (path.knots < end - _SHORTEST_SPAN)
        knots = np.concatenate([[start], path.knots[inner], [end]])
    return Hermite(knots, path(knots, 3))


def _run(parts: Sequence[tuple[Piece, Hermite]], weights: Array) -> Run:
    """The run over what is left of each piece."""
    counts = [len(kept.knots) for _, kept in parts]
    starts = np.cumsum([0.0, *(piece.path.end for piece, _ in parts[:-1])])
    knots = np.concatenate([kept.knots for _, kept in parts]) + np.repeat(starts, counts)
    path = Hermite(knots, np.concatenate([kept.states for _, kept in parts], axis=1))
    moves = np.repeat([piece.move for piece, _ in parts], counts)
    # Many short moves ripple as the points of one spline do. The tolerance is spent only once.
    if len(parts) > 1 and not any(piece.denoised for piece, _ in parts):
        path = denoised(path, weights)
    return Run(path, moves[:-1], moves[:-1] != moves[1:])
