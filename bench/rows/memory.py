"""The stack's memory while it runs one goal after another."""

import time

import numpy as np
import psutil

from bench.live import running, to_and_fro
from bench.row import Effort, Row

MEGABYTE = 1e6
# What this row gave for commit 693c3fd, which has a process for each node.
UNMERGED = 607 * MEGABYTE
# The flight recorder fills for 30 s, and an action server keeps each result for two minutes.
WARM_UP = 600.0
FLAT = 0.01


def allocated(process: psutil.Process) -> int:
    """Without the libraries, whose share changes with whatever else runs on the PC."""
    memory = process.memory_info()
    return int(memory.rss - memory.shared)


def size_row(sizes: dict[str, int]) -> Row:
    total, most = sum(sizes.values()), UNMERGED / 2
    return Row(
        "Memory by PSS, without simulator and panel",
        f"half of the reference, {most / MEGABYTE:.0f} MB",
        f"{total / MEGABYTE:.0f} MB in {len(sizes)} processes",
        f"a process for each node, measured earlier: {UNMERGED / MEGABYTE:.0f} MB",
        total <= most,
        {"total": total, **sizes},
        of_goal=total / most,
    )


def growth_row(names: list[str], samples: list[list[int]], failures: list[str]) -> Row:
    """Medians of the first and last tenth, since a goal's planning takes memory for a moment."""
    tenths = np.array_split(np.array(samples), 10)
    first, last = np.median(tenths[0], axis=0), np.median(tenths[-1], axis=0)
    grown, most = float((last - first).sum()), FLAT * float(first.sum())
    return Row(
        "Growth of that memory over an hour",
        f"within {FLAT:.0%} after {WARM_UP / 60:.0f} minutes",
        f"{grown / MEGABYTE:+.1f} MB over {len(samples)} goals, {len(failures)} failed",
        f"allocated by then: {first.sum() / MEGABYTE:.0f} MB",
        grown <= most,
        {"total": grown, **dict(zip(names, (last - first).tolist(), strict=True))},
        of_goal=max(grown, 0.0) / most,
    )


def measure(effort: Effort) -> list[Row]:
    samples: list[list[int]] = []
    with running() as live, live.robot() as robot:
        processes, warm_at = live.driver_processes(), time.monotonic() + WARM_UP

        def sample() -> None:
            if time.monotonic() > warm_at:
                samples.append([allocated(each) for each in processes.values()])

        failures = to_and_fro(robot, effort.memory_seconds, sample)
        rows = [size_row({name: p.memory_full_info().pss for name, p in processes.items()})]
    if effort.memory_seconds > WARM_UP:
        rows.append(growth_row(list(processes), samples, failures))
    return rows
