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
# Streams and corrections rest this far from an obstacle, so that a planned move can start there.
STAND_OFF = 0.001


class Obstacles:
    """False if the configuration has none, and then nothing here costs any time."""

    def __init__(self, config: RobotConfig, gantry: Gantry) -> None:
        self._any = bool(config.workspace.keep_out) or config.workspace.floor is not None
        self._keep_out = keep_out_of(config, gantry)
        self._best = -math.inf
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
        best = self.clearance(path[0])[0]
        for index, row in enumerate(path):
            gap, name = self.clearance(row)
            if gap > 0.0:
                self.check(path[index:])
                return
            if gap < best - GRAZE:
                raise Refused(f"the robot would go deeper into {name!r}")
            best = max(best, gap)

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
        if gap >= -GRAZE:
            return ""
        # Judged by the best that this motion has had, or a slow one would creep in.
        return name if gap < max(self.clearance(here)[0], self._best) - GRAZE else ""

    def watch(self, measured: Sequence[float], moving: bool) -> str:
        """The last line of defence, whatever the source: says if the robot is going in."""
        if not (self._any and moving):
            self._best = -math.inf
            return ""
        gap, name = self.clearance(measured)
        self._best = min(max(self._best, gap), 0.0)
        return f"the robot entered {name!r}" if gap < self._best - INTRUSION else ""
