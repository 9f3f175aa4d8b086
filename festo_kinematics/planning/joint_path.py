"""Timing of a path through joint values, for any chain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import as_vectors
from .curves import distinct_points
from .errors import PathError
from .hermite import Hermite
from .limits import Limits
from .runs import Run
from .timing import time_runs
from .tolerances import MOST_POINTS
from .trajectory import Trajectory


def time_joint_path(
    points: ArrayLike,
    limits: Limits,
    *,
    speed_share: float = 1.0,
    names: Sequence[str] | None = None,
) -> Trajectory:
    """The quickest motion along the cubic spline through (N, joints) points.

    The spline is over the distance between the points. Ranges and obstacles are not checked.
    """
    joints = len(limits.velocity)
    q = np.atleast_2d(as_vectors(points, joints, "points"))
    names = [f"joint {number + 1}" for number in range(joints)] if names is None else names
    if len(names) != joints:
        raise ValueError(f"there are {len(names)} names for {joints} joints")
    if len(q) > MOST_POINTS:
        raise ValueError(f"{len(q)} points are too many; the most is {MOST_POINTS}")
    kept, knots = distinct_points(np.linalg.norm(np.diff(q, axis=0), axis=1))
    if len(kept) < 2:
        raise PathError("the path has zero length; it needs two different points")
    spans = len(kept) - 1
    run = Run(Hermite.through(knots, q[kept]), np.zeros(spans, np.intp), np.zeros(spans, bool))
    return time_runs([run], limits, speed_share, names, np.ones(joints))
