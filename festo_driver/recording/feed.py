"""Turns the cycle's reports into the entries of a recording."""

from collections.abc import Callable

from festo_driver.config import JOINT_NAMES
from festo_driver.control.power import State
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import Statistics, Status, Trace
from festo_driver.recording import format
from festo_driver.recording.format import Entry

CYCLE_LOST = "the cycle process died or froze"


class Feed:
    """`on_fault` is told the time and the reason of each fault that begins while we listen."""

    def __init__(
        self,
        keep: Callable[[Entry], None],
        on_fault: Callable[[float, str], None] = lambda time, reason: None,
    ) -> None:
        self._keep, self._on_fault = keep, on_fault
        self._trace: Trace | None = None
        self._status: Status | None = None
        # A status has no time of its own: it belongs to the trace that follows it.
        self._unstamped: list[Status] = []

    def listen_to(self, link: Link) -> None:
        link.on_status.append(lambda status: None if link.closing else self.take_status(status))
        link.on_trace.append(self.take_trace)
        link.on_statistics.append(self.take_statistics)

    def take_status(self, status: Status | None) -> None:
        if status is not None:
            self._unstamped.append(status)
            return
        if trace := self._trace:
            self._stamp(trace)
            # A start that is refused says why, in one line, and has moved nothing.
            refused = self._status is not None and self._status.state is State.STARTING
            reason = "" if trace.last or refused else CYCLE_LOST
            values = {"state": "offline", "last_fault": reason}
            data = format.encode_values(format.STALE, "robot", reason or "offline", values)
            self._keep(Entry(trace.snapshot.time, format.STATUS, data))
            if reason:
                self._on_fault(trace.snapshot.time, reason)
        self._trace, self._status, self._unstamped = None, None, []

    def take_trace(self, trace: Trace) -> None:
        time, before, self._trace = trace.snapshot.time, self._trace, trace
        self._keep(Entry(time, format.CYCLE, format.encode_cycle(trace)))
        if trace.frames:
            self._keep(Entry(time, format.FRAMES, format.encode_frames(trace.frames)))
        if self._status and before and before.snapshot.limit != trace.snapshot.limit:
            self._unstamped = self._unstamped or [self._status]
        self._stamp(trace)

    def take_statistics(self, statistics: Statistics) -> None:
        if self._trace:
            values = {
                **statistics.counters,
                "bus_load": f"{statistics.bus_load:.2f}",
                "real_time": statistics.real_time,
            }
            data = format.encode_values(format.OK, "cycle", "", values)
            self._keep(Entry(self._trace.snapshot.time, format.STATISTICS, data))

    def _stamp(self, trace: Trace) -> None:
        time = trace.snapshot.time
        for status in self._unstamped:
            before, self._status = self._status, status
            self._keep(Entry(time, format.STATUS, _encode(status, trace.snapshot.limit)))
            if status.state is State.FAULT and before and before.state is not State.FAULT:
                self._on_fault(time, status.last_fault)
        self._unstamped.clear()


def _encode(status: Status, limit: str) -> bytes:
    values: dict[str, object] = {
        "state": status.state.value,
        "ready": status.ready,
        "simulated": status.simulated,
        "source": status.source,
        "limit": limit,
        "speed_cap": status.speed_cap,
        "last_fault": status.last_fault,
        "last_refusal": status.last_refusal,
        "clients": ", ".join(filter(None, status.clients)),
    }
    for name, axis in zip(JOINT_NAMES, status.axes, strict=True):
        for key in ("online", "powered", "homed", "drive_state", "error"):
            values[f"{name}.{key}"] = getattr(axis, key)
        values[f"{name}.statusword"] = f"0x{axis.statusword:04X}"
    if status.state is State.FAULT:
        return format.encode_values(format.ERROR, "robot", status.last_fault, values)
    return format.encode_values(format.OK, "robot", status.state.value, values)
