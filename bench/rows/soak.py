"""Mixed motion on the shipped configuration, while other programs keep every core busy."""

import time
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from bench.live import FAR, NEAR, Live, busy_cores, recover, running
from bench.row import FULL, Effort, Row, show_faults
from festo_driver.cell.model import gantry_of
from festo_driver.control import commands as cmd
from festo_driver.errors import GantryError
from festo_driver.programs.command import command_of
from festo_driver.programs.paths import limits_of
from festo_kinematics.inputs import Array
from festo_kinematics.planning import Planner, PointToPoint

MOST = 1e-4
_HEAD_START = 0.3
_JOG_TIME, _JOG_INTERVAL = 1.0, 0.02


class Mix:
    """Planned moves between random poses, a jog, a profile move and a stop, over and over."""

    def __init__(self, live: Live) -> None:
        self._live, self._link = live, live.launcher.link
        self._planner = Planner(gantry_of(live.config), limits_of(live.config))
        self._random = np.random.default_rng(0)
        self.errors: list[Array] = []  # of the worst linear axis, each millisecond of a move

    def steps(self) -> Iterator[None]:
        while True:
            for step in (self._follow, self._follow, self._jog, self._profile, self._interrupt):
                yield step()

    def _plan(self, start: list[float]) -> cmd.FollowPath:
        corners = [PointToPoint(joints=self._random.uniform(NEAR, FAR)) for _ in range(2)]
        return command_of(self._planner.plan(start, corners), self._live.config)

    def _here(self) -> list[float]:
        return [joint["position"] for joint in self._live.sim.state().values()]

    def _follow(self) -> None:
        path, sim = self._plan(self._here()), self._live.sim
        sim.start_trace()
        start = time.monotonic() + _HEAD_START
        self._link.call(replace(path, start_time=start))
        rows = np.array(sim.take_trace())
        sim.stop_trace()
        rows = rows[(rows[:, 0] > start) & (rows[:, 0] < start + path.spline.end)]
        off = abs(path.spline.sample_many(rows[:, 0] - start)[0] - rows[:, 1:])
        self.errors.append(off[:, :3].max(axis=1))

    def _jog(self) -> None:
        way = (self._random.uniform(NEAR, FAR) - self._here()) / 2
        for _ in range(round(_JOG_TIME / _JOG_INTERVAL)):
            self._link.send(cmd.Stream("soak", {}, dict(enumerate(way.tolist()))))
            time.sleep(_JOG_INTERVAL)
        self._link.call(cmd.Stop())
        self._link.call(cmd.Stream("soak", {}, {}))

    def _profile(self) -> None:
        self._link.call(cmd.ProfileMove(dict(enumerate(self._random.uniform(NEAR, FAR).tolist()))))

    def _interrupt(self) -> None:
        self._link.send(self._plan(self._here()))
        time.sleep(self._random.uniform(0.1, 1.0))
        self._link.call(cmd.Stop())


def soak(seconds: float, real_time: bool) -> Row:
    faults = []
    with (
        running(**({} if real_time else {"priority": 0})) as live,
        live.robot() as robot,
        busy_cores(),
    ):
        mix, before, end = Mix(live), live.counters(), time.monotonic() + seconds
        while time.monotonic() < end:
            try:
                for _ in mix.steps():
                    if time.monotonic() > end:
                        break
            except GantryError as error:
                faults.append(str(error))
                recover(robot)
        counts = {name: count - before.get(name, 0) for name, count in live.counters().items()}
    if not mix.errors:
        raise GantryError(f"no move was completed: {show_faults(faults)}")
    median, p99, worst = np.percentile(np.concatenate(mix.errors), (50, 99, 100)).tolist()
    late = counts["late_cycles"] / counts["cycles"]
    return Row(
        f"Mixed motion on busy cores, {'with' if real_time else 'without'} priority",
        f"an hour, no fault, {MOST * 1e3:g} mm at p99",
        f"{seconds:.0f} s, {show_faults(faults)}; p99 {p99 * 1e3:.3f} mm, "
        f"worst {worst * 1e3:.2f} mm; {late:.2%} of cycles late",
        "`tracking` in virtual time",
        not faults and p99 <= MOST,
        {"faults": len(faults), "median": median, "p99": p99, "worst": worst, **counts},
        cut_short=seconds < FULL.memory_seconds,
        of_goal=None if faults else p99 / MOST,
    )


def measure(effort: Effort) -> list[Row]:
    """The run without priority is for comparison, and shorter."""
    return [soak(effort.memory_seconds, True), soak(effort.cycle_seconds / 2, False)]
