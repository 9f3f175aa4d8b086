"""Timing of short calls."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any


def best_times(
    calls: Sequence[Callable[[Any], object]], inputs: Sequence[Any], turns: int
) -> list[float]:
    """Seconds for one input. They take turns, so a change in the machine's speed meets all."""
    best = [math.inf] * len(calls)
    for _ in range(turns):
        for index, call in enumerate(calls):
            began = time.perf_counter()
            for each in inputs:
                call(each)
            best[index] = min(best[index], (time.perf_counter() - began) / len(inputs))
    return best
