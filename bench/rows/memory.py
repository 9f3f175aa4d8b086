"""The stack's memory while it runs one goal after another."""

import time

import numpy as np
import psutil

from bench.live import running, to_and_fro
from bench.row import FULL, Effort, Row
from bench.side_process import SideProcess

# The flight recorder fills for 30 s, and an action server keeps each result for two minutes.
WARM_UP_SHARE = 1 / 6
FLAT = 0.01
MEGABYTE = 1e6


def resident(process: psutil.Process) -> int:
    return int(process.memory_info().rss)


def measure(effort: Effort) -> list[Row]:
    seconds = effort.memory_seconds
    with (
        running() as live,
        live.robot() as robot,
        SideProcess(
            "peers.bare_node", f"{live.stack.namespace}_bare", live.config.cycle.period
        ) as node,
    ):
        processes = {**live.driver_processes(), "bare_node": psutil.Process(node.pid)}
        samples: list[list[int]] = []
        began = time.monotonic()
        failures = to_and_fro(
            robot, seconds, lambda: samples.append([resident(p) for p in processes.values()])
        )
        minutes = (time.monotonic() - began) / 60
    warm, last = np.array(samples)[[round(WARM_UP_SHARE * len(samples)), -1]].astype(float)
    growth = last - warm
    size, grown = last[:-1].sum(), growth[:-1].sum()
    row = Row(
        "Memory of the same stack",
        f"flat over an hour: within {FLAT:.0%} after the first sixth",
        f"{size / MEGABYTE:.0f} MB resident, {grown / MEGABYTE:+.1f} MB; "
        f"{minutes:.0f} min, {len(samples)} goals, {len(failures)} failed",
        f"the bare node: {last[-1] / MEGABYTE:.0f} MB, {growth[-1] / MEGABYTE:+.1f} MB",
        bool(grown <= FLAT * size),
        {
            "goals": len(samples),
            "failed_goals": len(failures),
            **{f"{name}_bytes": value for name, value in zip(processes, last, strict=True)},
            **{f"{name}_growth": value for name, value in zip(processes, growth, strict=True)},
        },
        cut_short=seconds < FULL.memory_seconds,
    )
    return [row]
