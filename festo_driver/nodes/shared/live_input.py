"""What the topics for live commands have in common: stamps, frames and joint names."""

import math
import time
from collections.abc import Sequence
from typing import cast

import numpy as np
from builtin_interfaces.msg import Time

from festo_driver.control.commands import Mount
from festo_driver.control.paths.waypoints import axes_named
from festo_driver.errors import Refused
from festo_driver.nodes.shared.runtime import Runtime, monotonic_of

Six = tuple[float, float, float, float, float, float]


class LiveInput:
    """Each method raises Refused with a reason that is the same from message to message."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._frames = runtime, runtime.frames

    def require_fresh(self, stamp: Time, arrival: float = 0.0) -> None:
        timeout = self._runtime.config.cycle.stream_timeout
        if abs(time.monotonic() - sent_at(stamp, arrival)) > timeout:
            raise Refused(
                f"a stamp is more than {timeout:g} s from now; "
                "synchronise the clocks, or send a zero stamp"
            )

    def mount(self, frame: str) -> Mount:
        """Of base_link, or of a frame that travels with the tool."""
        if frame.removeprefix("/") in ("", "base_link", self._runtime.frame("base_link")):
            return None
        return tuple(self._frames.tool(frame).ravel().tolist())

    def for_the_cycle(
        self, values: Sequence[float], frame: str, stamp: Time | None = None
    ) -> tuple[Six, Mount]:
        """A shift and a turn, or their rates, in the axes of any frame.

        The cycle itself keeps track of a frame that is fixed to the tool. Any other only lends its
        axes, as they were at the stamp.
        """
        if (mount := self._frames.mount(frame)) is not None:
            return cast(Six, tuple(values)), tuple(mount.ravel().tolist())
        axes = self._frames.pose(frame, time=monotonic_of(stamp) if stamp else None)[:3, :3]
        return tuple((np.reshape(values, (2, 3)) @ axes.T).ravel().tolist()), None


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
