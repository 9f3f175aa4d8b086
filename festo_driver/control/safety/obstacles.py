"""The keep-out boxes and the floor, as the motion sources need them."""

import math
from collections.abc import Sequence

import numpy as np

from festo_driver.cell.model import keep_out_of
from festo_driver.config import RobotConfig
from festo_driver.control.paths.spline import Array, Spline
from festo_driver.errors import Refused
from festo_kinematics import Gantry

# Within this time at the hard limits, a path leaves its chord by less than 0.1 mm.
CHORD_TIME = 0.01
MOST_SAMPLES = 500_000
# How deep a path may seem to go before the cycle steps in, and before it calls that a fault.
GRAZE = 0.0005
INTRUSION = 0.002
_ROUNDING = 1e-6
# Streams and corrections rest this far from an obstacle, so that a planned move can start there.
STAND_OFF = 0.001


class Obstacles:
    """False if the configuration has none, and then nothing here costs any time."""

    def __init__(self, config: RobotConfig, gantry: Gantry) -> None:
        self._any = bool(config.workspace.keep_out) or config.workspace.floor is not None
        self._keep_out = keep_out_of(config, gantry)
        # The least clearance allowed. No motion lowers it, so allowances do not add up.
        self._deepest = -GRAZE
        self._measured: tuple[Sequence[float], float, str] = (), math.inf, ""
        tool, wrist = (gantry.forward(np.zeros(6), link)[:3, 3] for link in ("tool0", "wrist"))
        self._tool_length = math.dist(tool, wrist)

    def __bool__(self) -> bool:
        return self._any

    def clearance(self, joints: Sequence[float] | Array) -> tuple[float, str]:
        return self._keep_out.clearance(joints) if self._any else (math.inf, "")

    def sweep(self, change: Sequence[float]) -> float:
        """The most by which a change of the joints can change a clearance."""
        return math.hypot(*change[:3]) + self._tool_length * sum(map(abs, change[3:]))

    def check(self, path: Array) -> None:
        """Refuse joint values, with straight lines between them, that enter an obstacle."""
        try:
            hit = self._keep_out.first_hit(path) if self._any else None
        except ValueError as error:
            raise Refused(str(error)) from None
        if hit:
            raise Refused(str(hit))

    def check_in_cycle(self, path: Array) -> None:
        """As `check`, which inside a box advances by micrometres: there, only the rows count."""
        least = self._least_from(path[0])
        for index, row in enumerate(path):
            gap, name = self.clearance(row)
            if gap > 0.0:
                way_out = [self._exit(path[index - 1], row, least)] if index else []
                self.check(np.vstack((*way_out, path[index:])))
                return
            if gap < least:
                raise Refused(f"the robot would go deeper into {name!r}")
            least = max(least, gap - GRAZE)

    def _exit(self, inside: Array, outside: Array, least: float) -> Array:
        """An early place in the clear between the two, found in strides that double."""
        share = GRAZE / max(self.sweep((outside - inside).tolist()), GRAZE)
        while (share := 2 * share) < 1:
            place: Array = inside + share * (outside - inside)
            gap, name = self.clearance(place)
            if gap > 0.0:
                return place
            if gap < least:
                raise Refused(f"the robot would go deeper into {name!r}")
        return outside

    def is_clear(self, path: Array) -> bool:
        try:
            self.check_in_cycle(path)
        except Refused:
            return False
        return True

    def check_spline(self, spline: Spline, held_axes: Sequence[int], here: Sequence[float]) -> None:
        """Too slow for the cycle, which checks only the way on to a trajectory."""
        if not self._any:
            return
        count = min(math.ceil((spline.end - spline.start) / CHORD_TIME) + 1, MOST_SAMPLES)
        times = np.union1d(np.linspace(spline.start, spline.end, count), spline.times)
        chunks = np.array_split(times, len(times) // 10_000 + 1)
        path = np.concatenate([spline.sample_many(chunk)[0] for chunk in chunks])
        path[:, list(held_axes)] = np.array(here)[list(held_axes)]
        self.check(path)

    def blocks(self, here: Sequence[float] | Array, ahead: Sequence[float] | Array) -> str:
        """The obstacle that `ahead` is in, unless the robot is on its way out of it."""
        gap, name = self.clearance(ahead)
        return name if gap < -GRAZE and gap < self._least_from(here) else ""

    def _least_from(self, here: Sequence[float] | Array) -> float:
        return min(self._deepest, self.clearance(here)[0] - _ROUNDING)

    def entered(self, measured: Sequence[float], answerable: bool) -> str:
        """The obstacle that the robot has gone into. Call this in every cycle.

        Unless we are `answerable`, it may have coasted or been pushed in, and must get out again.
        """
        if not self._any:
            return ""
        if measured != self._measured[0]:
            self._measured = measured, *self.clearance(measured)
        _, gap, name = self._measured
        self._deepest = max(self._deepest, min(gap, 0.0) - GRAZE)
        if not answerable:
            self._deepest = min(self._deepest, gap)
        return name if gap < self._deepest + GRAZE - INTRUSION else ""
