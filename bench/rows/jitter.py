"""SYNC as the simulated bus logs it, from the driver, a bare C loop and canopen, in turns."""

import contextlib
import time
from collections.abc import Callable, Iterator

import numpy as np

from bench import syncs
from bench.live import CORES, Live, busy_cores, running, simulator_alone
from bench.row import Effort, Row, Spread
from bench.side_process import SideProcess
from festo_driver.drive.bus import wait_for_simulator
from festo_driver.launching.launcher import Launcher
from festo_kinematics.inputs import Array

ALWAYS_ENOUGH = 50e-6
SETTLING_TIME = 0.5


@contextlib.contextmanager
def driver(live: Live) -> Iterator[None]:
    with Launcher(live.stack, live.stack.bus_processes()[1:]) as launcher:
        launcher.wait_until_up()
        yield


@contextlib.contextmanager
def c_loop(live: Live) -> Iterator[None]:
    cycle = live.config.cycle
    with (
        wait_for_simulator(live.config.bus) as bus,
        syncs.c_loop(bus.fileno(), cycle.period, cycle.priority),
    ):
        yield


def canopen_thread(live: Live) -> SideProcess:
    return SideProcess("peers.canopen_master", "sync", live.stack.name, live.config.cycle.period, 0)


Master = Callable[[Live], contextlib.AbstractContextManager[object]]
MASTERS: dict[str, Master] = {"driver": driver, "c_loop": c_loop, "canopen": canopen_thread}


def sample(live: Live, seconds: float) -> Array:
    live.sim.start_frame_log()
    while not syncs.sync_times(live.sim.take_frame_log()):
        time.sleep(0.1)
    time.sleep(SETTLING_TIME)
    live.sim.start_frame_log()
    time.sleep(seconds)
    end = time.monotonic()  # handing the log over keeps the simulator busy
    times = [each for each in syncs.sync_times(live.sim.take_frame_log()) if each < end]
    return syncs.jitter(times, live.config.cycle.period)


def measure(effort: Effort) -> list[Row]:
    cases = {"idle": 0, "busy cores": CORES}
    samples: dict[tuple[str, str], list[Array]] = {(c, m): [] for c in cases for m in MASTERS}
    turns = effort.cases(short=2, full=6)  # a machine's bad spells must meet all three alike
    with running(simulator_alone) as live:
        for name, master in [*MASTERS.items()] * turns:
            with master(live):
                for case, burners in cases.items():
                    with busy_cores(burners):
                        samples[case, name].append(sample(live, effort.sample_seconds / turns))
    rows = []
    for case in cases:
        ours, bare, library = (Spread.of(np.concatenate(samples[case, name])) for name in MASTERS)
        allowed = max(2 * bare.p99, ALWAYS_ENOUGH)
        rows.append(
            Row(
                f"SYNC jitter, {case}",
                "p99 at most twice the C loop's, or 50 µs",
                str(ours),
                f"C loop: {bare}; canopen's thread: {library}",
                ours.p99 <= allowed,
                {**ours.named("driver"), **bare.named("c_loop"), **library.named("canopen")},
                of_goal=ours.p99 / allowed,
            )
        )
    return rows
