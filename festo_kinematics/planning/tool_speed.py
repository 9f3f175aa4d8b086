"""The tool speed that a user asks for, as a rate of the path parameter."""

from collections.abc import Callable, Sequence

import numpy as np

from ..inputs import Array
from ..limits import JOINT_NAMES
from .errors import PathError, show_place
from .hermite import Indices
from .moves import Move, PointToPoint, check_tool_speed
from .robot import Robot
from .runs import Run

SpeedProfile = Callable[[float], float]

# In metres of travel for each unit of the path parameter: below it the tool only turns.
_STANDING = 1e-3
_KINDS = ("velocity", "acceleration", "jerk")


class ToolSpeed:
    """Call it with each run in turn: it counts the distance that the tool has travelled."""

    def __init__(
        self,
        moves: Sequence[Move],
        default: float | SpeedProfile | None,
        speed_share: float,
        robot: Robot,
        table: Array | None,
    ) -> None:
        """With a `table` of limits, a speed that they do not allow is refused."""
        self._profile = default if callable(default) else None
        if default is None:
            usual = np.inf
        else:
            usual = np.nan if callable(default) else check_tool_speed(default, "tool_speed")
        # NaN stands for the profile.
        self._speeds = np.array(
            [np.inf if isinstance(move, PointToPoint) else move.speed or usual for move in moves]
        )
        self.is_asked_for = not np.isinf(self._speeds).all()
        self._share, self._robot, self._table = speed_share, robot, table
        self._travelled = 0.0

    def __call__(self, run: Run, grid: Array) -> Array:
        states = run.path(grid, 4)
        travel = self._travel(states[0], states[1])
        steps = np.diff(grid) * (travel[:-1] + travel[1:]) / 2
        distances = self._travelled + np.concatenate([[0.0], steps.cumsum()])
        self._travelled = float(distances[-1])

        spans = run.path.span_at(grid)
        moves, blended = run.moves[spans], run.blended[spans]
        speeds = self._speeds_at(moves, distances)
        if blended.any():
            following = np.append(run.moves[1:], run.moves[-1] + 1)[spans[blended]]
            speeds[blended] = np.minimum(
                speeds[blended], self._speeds_at(following, distances[blended], ends=False)
            )
        rates: Array = np.where(
            travel > _STANDING, self._share * speeds / travel.clip(_STANDING), np.inf
        )
        if self._table is not None:
            held = np.isfinite(rates) & ~blended
            self._check(states[:, held], rates[held], speeds[held], moves[held], self._table)
        return rates

    def _travel(self, q: Array, slopes: Array) -> Array:
        """How far the tool moves for each unit of the path parameter."""
        gantry = self._robot.gantry
        twists = (gantry.jacobian(q) @ slopes[:, :, None])[:, :, 0]
        levers = gantry.forward(q)[:, :3, :3] @ self._robot.tool[:3, 3]
        return np.asarray(np.linalg.norm(twists[:, :3] + np.cross(twists[:, 3:], levers), axis=1))

    def _speeds_at(self, moves: Indices, at: Array, ends: bool = True) -> Array:
        speeds: Array = self._speeds[moves]
        if self._profile is None:
            return speeds
        if ends:
            # The robot is at rest at the ends anyway, so a profile may be zero there.
            at = at.clip(at[1], at[-2])
        for row in np.flatnonzero(np.isnan(speeds)).tolist():
            speed = float(self._profile(float(at[row])))
            if not 0.0 < speed < np.inf:
                raise PathError(
                    f"the speed profile gives {speed} m/s after {at[row] * 1000:.1f} mm; "
                    "it must be finite and above zero",
                    move=int(moves[row]),
                )
            speeds[row] = speed
        return speeds

    def _check(
        self,
        states: Array,
        rates: Array,
        speeds: Array,
        moves: Indices,
        table: Array,
    ) -> None:
        """Refuse a speed at which a joint could not even travel steadily."""
        orders = np.arange(1, 4)[:, None, None]
        excess = rates[:, None] * (abs(states[1:]) / table[:, None]) ** (1 / orders)
        if excess.max(initial=0.0) <= 1 + 1e-6:
            return
        kind, row, axis = np.unravel_index(excess.argmax(), excess.shape)
        place = self._robot.poses(states[0, row])[:3, 3]
        raise PathError(
            f"the {_KINDS[kind]} limit of {JOINT_NAMES[axis]} allows a tool speed of "
            f"{speeds[row] / excess.max() * 1000:.4g} mm/s at {show_place(place)}, not "
            f"{speeds[row] * 1000:.4g} mm/s; "
            "ask for less, or allow the tool to slow down with `may_slow`",
            move=int(moves[row]),
            position=place,
            axis=JOINT_NAMES[axis],
        )
