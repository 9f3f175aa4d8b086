"""Timing of short calls."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any


def best_times(
    calls: Sequence[Callable[[Any], object]], inputs: Sequence[Any], turns: int
) -> list[float]:
    """CPU seconds for one input. In turns, so a change in the machine's speed meets all alike."""
    best = [math.inf] * len(calls)
    for _ in range(turns):
        for index, call in enumerate(calls):
            began = time.process_time()
            for each in inputs:
                call(each)
            best[index] = min(best[index], (time.process_time() - began) / len(inputs))
    return best
