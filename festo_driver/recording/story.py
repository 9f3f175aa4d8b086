"""A recording in a few sentences."""

from festo_driver.recording.events import Event, events_of
from festo_driver.recording.reader import Recording

LEAD_UP = 2.0  # seconds before a fault in which its first sign is sought


class Story:
    def __init__(self, recording: Recording) -> None:
        self.recording, self.events = recording, events_of(recording)
        faults = [event for event in self.events if event.fault]
        # The flight recorder's history may hold older faults than the one it was written for.
        own = [event for event in faults if event.text == recording.reason]
        self.fault: Event | None = own[-1] if own else next(iter(faults), None)

    @property
    def verdict(self) -> list[str]:
        """The most important comes first."""
        if not (fault := self.fault):
            return ["No fault began during this recording."]
        lines = [f"Fault at {fault.time:.3f} s: {fault.text}"]
        before = self.events[: self.events.index(fault)]
        if signs := [e for e in before if e.abnormal and e.time >= fault.time - LEAD_UP]:
            earlier = max(round((fault.time - signs[0].time) * 1e3), 0)
            when = f"{earlier} ms earlier" if earlier else "in the same cycle"
            lines.append(f"First sign of trouble, {when}: {signs[0].subject}: {signs[0].text}")
        return lines

    @property
    def notices(self) -> list[str]:
        """What the recording lacks."""
        recording, lines = self.recording, []
        if not recording.complete:
            length = recording.times[-1]
            lines.append(f"The file is cut short or damaged; its first {length:.1f} s were read.")
        if missing := recording.missing_cycles:
            lines.append(f"{missing} cycles are missing: the recorder or its disk fell behind.")
        return lines
