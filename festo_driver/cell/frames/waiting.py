"""Giving TF a moment to deliver what is missing."""

import time
from collections.abc import Callable
from typing import TypeVar

from festo_driver.cell.frames.tree import FrameError

# A frame whose publisher has only just started needs about this long to be discovered.
PATIENCE = 1.0
_GLANCE = 0.004

Value = TypeVar("Value")


def patiently(
    look_up: Callable[[], Value],
    now: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Value:
    """It blocks, so not on an executor's thread."""
    end = now() + PATIENCE
    while now() < end:
        try:
            return look_up()
        except FrameError:
            sleep(_GLANCE)
    return look_up()
