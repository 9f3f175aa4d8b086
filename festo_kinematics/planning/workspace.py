"""Refuses a path that leaves the joints' ranges or meets an obstacle."""

from collections.abc import Sequence

import numpy as np

from ..inputs import Array
from ..keep_out import KeepOut
from .errors import PathError, out_of_range
from .hermite import Indices, subdivide
from .robot import Robot
from .runs import Run
from .tolerances import FIT_TOLERANCE, RANGE_SLACK

# Enough for any span inside the workspace, and a bound on the work for one far outside it.
_MOST_CHORDS = 256


def check_workspace(runs: Sequence[Run], robot: Robot, keep_out: KeepOut | None) -> None:
    chords = [_chord_ends(run, robot.weights) for run in runs]
    q = np.concatenate([joints for joints, _ in chords])
    moves = np.concatenate([moves for _, moves in chords])
    _check_ranges(q, moves, robot)
    if keep_out is not None and (hit := keep_out.first_hit(q, robot.tool)):
        raise PathError(
            str(hit),
            move=int(moves[int(hit.index)]),
            position=np.array(hit.position),
            obstacle=hit.obstacle,
        )


def _chord_ends(run: Run, weights: Array) -> tuple[Array, Indices]:
    """Joint values between which the path is as good as straight, and the move of each."""
    path = run.path
    if not path.states[2].any() and len(path.knots) == 2:
        return path.states[0], run.moves[[0, 0]]
    counts = path.spans * np.sqrt(path.peaks()[1] @ weights / (8 * FIT_TOLERANCE))
    at = subdivide(path.knots, counts.clip(None, _MOST_CHORDS))
    return path(at)[0], run.moves[path.span_at(at)]


def _check_ranges(q: Array, moves: Indices, robot: Robot) -> None:
    """An axis that starts outside its range may stay there or come back."""
    allowed = q.clip(np.minimum(robot.gantry.lower, q[0]), np.maximum(robot.gantry.upper, q[0]))
    outside = abs(q - allowed) > RANGE_SLACK
    if not outside.any():
        return
    row = int(outside.any(axis=1).argmax())
    axes = np.flatnonzero(outside[row])
    step = q[row] - q[row - 1]
    overshoots = (q[row, axes] - allowed[row, axes]) / step[axes]
    axis = int(axes[overshoots.argmax()])
    limit, values = allowed[row, axis], q[moves == moves[row], axis]
    worst = values.max() if q[row, axis] > limit else values.min()
    place = robot.poses(q[row] - min(overshoots.max(), 1.0) * step)[:3, 3]
    raise out_of_range(axis, limit, worst, int(moves[row - 1]), place)
