"""From a trajectory's points to a command for the cycle."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from festo_driver.config import Joint
from festo_driver.control.commands import FollowPath, Tolerances
from festo_driver.control.paths.spline import Array, Spline
from festo_driver.control.paths.waypoints import Fit, NoCurve, Waypoints, fit, knots_of
from festo_driver.control.sources.topic_stream import window_of
from festo_driver.errors import Refused

# A goal ends in finite time, even one that asks to wait without limit.
LONGEST_GOAL_TIME = 60.0
# A stamp further ahead than this comes from a clock that is wrong.
LATEST_START = 600.0


def path_through(
    points: Waypoints,
    joints: Sequence[Joint],
    here: Sequence[float],
    may_end_moving: bool,
    tolerances: Tolerances,
    start_time: float | None,
    streamed: bool = False,
) -> FollowPath:
    """Or Refused. `start_time` is on the cycle's clock."""
    window = window_of(knots_of(points, joints)) if streamed else None
    try:
        curve = fit(points, joints, here, may_end_moving, streamed)
    except NoCurve as refusal:
        if window is None:
            raise
        # Only the cycle knows whether a stream is running, which may lag.
        window, last = replace(window, refusal=str(refusal)), window.positions[-1]
        curve = Fit(Spline.through((0.0, 1.0), (last, last), np.zeros((2, len(last)))))
    return FollowPath(
        curve.spline,
        tolerances,
        start_time,
        points.held_axes,
        curve.quintic_start,
        streamed,
        live_target=streamed and start_time is None and len(points.times) == 1,
        stretch=curve.stretch,
        stretch_reason=curve.reason,
        window=window,
        remark=curve.remark,
    )


def require_start_soon(start_time: float | None, now: float) -> None:
    if start_time and (wait := start_time - now) > LATEST_START:
        raise Refused(f"the trajectory's stamp lies {wait:.0f} s ahead; synchronise the clocks")


def require_finite_rows(values: Array, given: Array, field: str, names: Sequence[str]) -> None:
    """`given` says which of the points have the field."""
    if (bad := np.argwhere(given[:, None] & ~np.isfinite(values))).size:
        row, column = bad[0]
        raise Refused(f"point {row} has {values[row, column]} in its {field}, for {names[column]}")
