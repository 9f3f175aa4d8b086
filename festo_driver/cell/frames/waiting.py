"""Giving TF a moment to deliver what is missing."""

import time
from collections.abc import Callable
from typing import TypeVar

from festo_driver.cell.frames.tree import FrameError

# A frame whose publisher has only just started needs about this long to be discovered.
PATIENCE = 1.0
_GLANCE = 0.004

Value = TypeVar("Value")


def patiently(look_up: Callable[[], Value]) -> Value:
    """It blocks, so not on an executor's thread."""
    end = time.monotonic() + PATIENCE
    while time.monotonic() < end:
        try:
            return look_up()
        except FrameError:
            time.sleep(_GLANCE)
    return look_up()
