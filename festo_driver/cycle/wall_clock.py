"""The cycle runs on the monotonic clock. ROS stamps and recordings are on the wall clock."""

import time


def wall_clock_offset() -> float:
    """What to add to a monotonic time. It changes when the wall clock is set."""
    while True:
        before, wall, after = time.monotonic(), time.time(), time.monotonic()
        if after - before < 2e-5:  # or we were preempted between the readings
            return wall - (before + after) / 2
