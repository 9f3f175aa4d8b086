"""What the topics for live commands have in common: stamps and frames."""

import time
from collections.abc import Sequence

from builtin_interfaces.msg import Time

from festo_driver.control.commands import Mount
from festo_driver.errors import Refused
from festo_driver.nodes.shared.runtime import Runtime, monotonic_of
from festo_driver.services.commands import Six, in_the_cycles_axes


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
        time = monotonic_of(stamp) if stamp else None
        return in_the_cycles_axes(self._frames, values, frame, time)


def sent_at(stamp: Time, arrival: float) -> float:
    """On the monotonic clock. A zero stamp means on arrival, however long the message then lay."""
    return monotonic_of(stamp) or arrival or time.monotonic()
