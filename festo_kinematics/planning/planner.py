"""Plans the gantry's moves."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..gantry import Gantry
from ..inputs import Array, as_vector
from ..keep_out import KeepOut
from ..limits import JOINT_NAMES
from .limits import Limits, limit_table
from .moves import Move, PointToPoint, Spline
from .pieces import pieces_of
from .robot import Robot
from .route import Router
from .runs import Piece, join
from .timing import time_runs
from .tolerances import MOST_MOVES, MOST_POINTS
from .tool_speed import SpeedProfile, ToolSpeed
from .trajectory import Trajectory
from .workspace import check_workspace


class Planner:
    """Holds no state between plans. A path that cannot be done raises PathError.

    Each move starts where the one before it ends. Its `frame` is "base", "tool" or a pose in
    base_link. A `relative` target is a shift along the frame's axes and a turn about them. `blend`
    is how far before its end it may merge into the next; blends must not overlap, and a radian
    counts as 0.1 m. Without one the robot stops at a corner of over 3 degrees. Outside blends the
    tool stays within PATH_TOLERANCE. A plan takes 10,000 moves and 100,000 spline points. A turn of
    180 degrees or a full circle needs two moves.

    A point-to-point move ends on the nearest wrist branch from which the rest can be finished; the
    branch never changes within a move. With the tool down, to within 0.0001 rad or a calibrated
    model's `singular_tilt`, ROTX does the turning for as long as it can. If a tilt needs ROTZ
    elsewhere, the robot first stops and turns ROTZ against ROTX.

    ruckig times a straight line in joint space. TOPP-RA times any other path, whose progress is
    then averaged to limit jerk: within the limits, but not the fastest such motion.
    """

    def __init__(self, gantry: Gantry, limits: Limits, keep_out: KeepOut | None = None) -> None:
        if len(limits.velocity) != len(JOINT_NAMES):
            raise ValueError(f"the gantry has six joints, but the limits {len(limits.velocity)}")
        self._gantry, self._limits, self._keep_out = gantry, limits, keep_out

    def plan(
        self,
        start: ArrayLike,
        moves: Iterable[Move],
        *,
        tool: ArrayLike | None = None,
        tool_speed: float | SpeedProfile | None = None,
        may_slow: bool = False,
        speed_share: float = 1.0,
        skip_reached: bool = False,
    ) -> Trajectory:
        """From the joint values `start` through the moves, as fast as the limits allow.

        `tool` is the pose in tool0 of the point that follows the path. `tool_speed` holds that
        point to a speed on lines, arcs and splines: a number, or a function of the distance
        travelled. A speed that the joints cannot keep up is refused, unless the tool `may_slow`.
        `speed_share` scales every limit and the tool speed. With `skip_reached`, a line or spline
        to where the tool already is does nothing, and is not refused.
        """
        table = limit_table(self._limits, speed_share)
        steps, robot = _checked(moves), Robot(self._gantry, tool)
        speed = ToolSpeed(steps, tool_speed, speed_share, robot, None if may_slow else table)
        pieces = pieces_of(steps, as_vector(start, 6, "start"), robot, skip_reached)
        return self._time(pieces, robot, speed_share, speed if speed.is_asked_for else None)

    def arrivals(
        self, start: ArrayLike, moves: Iterable[Move], *, tool: ArrayLike | None = None
    ) -> Array:
        """The joint values at the end of each move if none were blended. Nothing is timed."""
        steps, here = _checked(moves), as_vector(start, 6, "start")
        ends = np.tile(here, (len(steps), 1))
        for piece in pieces_of(steps, here, Robot(self._gantry, tool), skip_reached=True):
            ends[piece.move :] = piece.path.states[0, -1]
        return ends

    def route(
        self, start: ArrayLike, goal: ArrayLike, clearance: float, *, tool: ArrayLike | None = None
    ) -> list[PointToPoint]:
        """Moves between two sets of joint values that stay `clearance` from the obstacles.

        Where an end is nearer than that, so may the way be, next to it and above it.

        It searches a lattice along the boxes' faces, pulls the way taut and blends its corners.
        That is short, but not always the shortest.
        """
        keep_out = self._keep_out or KeepOut(self._gantry)
        router = Router(Robot(self._gantry, tool), keep_out, self._limits.velocity)
        return router.route(as_vector(start, 6, "start"), as_vector(goal, 6, "goal"), clearance)

    def trapezoid(
        self, start: ArrayLike, joints: ArrayLike, *, speed_share: float = 1.0
    ) -> Trajectory:
        """A point-to-point move with a trapezoid or triangle of velocity, and no jerk limit."""
        robot = Robot(self._gantry, None)
        pieces = pieces_of([PointToPoint(joints=joints)], as_vector(start, 6, "start"), robot)
        return self._time(pieces, robot, speed_share, trapezoid=True)

    def _time(
        self,
        pieces: list[Piece],
        robot: Robot,
        speed_share: float,
        speed: ToolSpeed | None = None,
        trapezoid: bool = False,
    ) -> Trajectory:
        runs = join(pieces, robot.weights)
        check_workspace(runs, robot, self._keep_out)
        return time_runs(
            runs, self._limits, speed_share, JOINT_NAMES, robot.weights, speed, trapezoid
        )


def _checked(moves: Iterable[Move]) -> list[Move]:
    listed = list(islice(moves, MOST_MOVES + 1))
    if not listed:
        raise ValueError("a path needs at least one move")
    if len(listed) > MOST_MOVES:
        raise ValueError(f"more than {MOST_MOVES} moves are too many; put dense points in a Spline")
    for index, move in enumerate(listed):
        if not isinstance(move, Move):
            raise ValueError(f"moves[{index}] is a {type(move).__name__}, not a move")
    points = sum(np.shape(move.points)[0] for move in listed if isinstance(move, Spline))
    if points > MOST_POINTS:
        raise ValueError(f"{points} spline points are too many; the most is {MOST_POINTS}")
    return listed
