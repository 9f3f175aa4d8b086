"""What the topics for live commands have in common: stamps, frames and joint names."""

import math
import time
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Time

from festo_driver.cell.model import mounts_of
from festo_driver.control.commands import Mount
from festo_driver.control.paths.waypoints import axes_named
from festo_driver.errors import Refused
from festo_driver.nodes.shared.runtime import Runtime, monotonic_of


class LiveInput:
    """Each method raises Refused with a reason that is the same from message to message."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._mounts: dict[str, Mount] = {"": None, "base_link": None}
        for name, pose in mounts_of(runtime.config).items():
            self._mounts[name] = tuple(np.ravel(pose).tolist())

    def require_fresh(self, stamp: Time, arrival: float = 0.0) -> None:
        timeout = self._runtime.config.cycle.stream_timeout
        if abs(time.monotonic() - sent_at(stamp, arrival)) > timeout:
            raise Refused(
                f"a stamp is more than {timeout:g} s from now; "
                "synchronise the clocks, or send a zero stamp"
            )

    def mount(self, frame: str) -> Mount:
        name = self._runtime.unprefixed(frame)
        if name not in self._mounts:
            known = ", ".join(filter(None, self._mounts))
            raise Refused(f"unknown frame {frame[:60]!r}; use one of {known}")
        return self._mounts[name]


def sent_at(stamp: Time, arrival: float) -> float:
    """On the monotonic clock. A zero stamp means on arrival, however long the message then lay."""
    return monotonic_of(stamp) or arrival or time.monotonic()


def by_axis(names: Sequence[str], values: Sequence[float], what: str) -> dict[int, float]:
    if len(values) != len(names) or not names:
        raise Refused(f"there are {len(values)} {what} for {len(names)} joint names")
    return dict(zip(axes_named(names), values, strict=True))


def require_finite(values: Sequence[float]) -> None:
    if not all(map(math.isfinite, values)):
        raise Refused("a value is NaN or infinite")
