"""The flight recorder: the recent past in memory, and on disk only after a fault."""

import contextlib
import io
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cell.storage import data_file
from festo_driver.config import RobotConfig
from festo_driver.control.power import State
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import Hello, Status, Trace
from festo_driver.errors import GantryError
from festo_driver.recording import format
from festo_driver.recording.feed import Feed
from festo_driver.recording.folder import Folder
from festo_driver.recording.format import Entry
from festo_driver.recording.session import say
from festo_driver.recording.writer import FLIGHT_RECORDER, RecordingWriter

AFTERMATH = 2.0  # seconds; enough to brake, and for the brakes to close
MOST_WAITING = 4  # incidents that wait in memory for a slow disk
SLOW_DISK = 10.0
# Together within the launcher's patience.
BRAKING_TIME, LAST_WRITE_TIME = 4.5, 3.0
_NAP = 0.1


class Incident(NamedTuple):
    reason: str
    entries: list[Entry]


class FlightRecorder:
    def __init__(self, history: float, save: Callable[[Incident], None]) -> None:
        self._history, self._save = history, save
        self._entries: deque[Entry] = deque()
        self._first_status: Entry | None = None  # the newest of those that have dropped out
        self._fault: tuple[float, str] | None = None
        self.feed = Feed(self._keep, self._note_fault)

    def listen_to(self, link: Link) -> None:
        self.feed.listen_to(link)
        link.on_status.append(self._watch)

    def flush(self) -> None:
        """Do not wait for the rest of the aftermath."""
        if self._fault:
            entries = list(self._entries)
            if self._first_status:
                entries.insert(0, self._first_status._replace(time=entries[0].time))
            self._save(Incident(self._fault[1], entries))
            self._fault = None

    def _watch(self, status: Status | None) -> None:
        if status is None:
            self.flush()

    def _note_fault(self, time: float, reason: str) -> None:
        self._fault = self._fault or (time, reason)

    def _keep(self, entry: Entry) -> None:
        if self._fault and entry.time > self._fault[0] + AFTERMATH:
            self.flush()
        self._entries.append(entry)
        while not self._fault and self._entries[0].time < entry.time - self._history:
            if (old := self._entries.popleft()).topic == format.STATUS:
                self._first_status = old


class Scribe:
    """Writes on a thread of its own, so that a stuck disk costs no cycle of the next recording."""

    def __init__(
        self, store: Callable[[bytes], Path], configuration: str, tell: Callable[[str], None] = say
    ) -> None:
        self._store, self._configuration, self._tell = store, configuration, tell
        self._waiting: queue.SimpleQueue[Incident | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="scribe", daemon=True)
        self._thread.start()

    def save(self, incident: Incident) -> None:
        if self._waiting.qsize() < MOST_WAITING:
            self._waiting.put(incident)
        else:
            self._tell(f"warning: the disk is too slow, so not recorded: {incident.reason}")

    def close(self, timeout: float) -> None:
        self._waiting.put(None)
        self._thread.join(timeout)
        if self._thread.is_alive():
            self._tell("warning: the disk is too slow; the last fault's recording is lost")

    def _work(self) -> None:
        while incident := self._waiting.get():
            content = io.BytesIO()
            writer = RecordingWriter(content, FLIGHT_RECORDER, self._configuration, incident.reason)
            writer.write(incident.entries)
            writer.finish()
            slow = threading.Timer(SLOW_DISK, self._tell, ["warning: the disk is slow to record"])
            slow.daemon = True
            slow.start()
            try:
                path = self._store(content.getvalue())
            except GantryError as error:
                self._tell(f"warning: the fault was not recorded: {error}")
            else:
                self._tell(f"Recorded the fault; `festo report` explains it: {path}")
            finally:
                slow.cancel()


def folder_of(config: RobotConfig) -> Folder:
    return Folder(data_file(config, "recordings"), round(config.flight_recorder.quota * 1e6))


def _nap_if_caught_up(trace: Trace) -> None:
    """Waking up for each cycle costs more than recording it. What waits outlasts the cycle."""
    if time.monotonic() - trace.snapshot.time < _NAP / 4:
        time.sleep(_NAP)


@contextlib.contextmanager
def recording(stack: Stack, config: RobotConfig) -> Iterator[None]:
    """On threads of its own. Leaving waits until the robot rests."""
    scribe = Scribe(folder_of(config).store, config.model_dump_json())
    recorder = FlightRecorder(config.flight_recorder.history, scribe.save)
    link = Link(stack.link_name, Hello("recorder", traces=config.flight_recorder.quota > 0))
    recorder.listen_to(link)
    link.on_trace.append(_nap_if_caught_up)

    def at_rest() -> bool:
        status = link.status
        return status is None or status.state in (State.STARTING, State.DISABLED, State.FAULT)

    with link:
        yield
        link.wait_for(at_rest, BRAKING_TIME)  # the last stop can go wrong too
    recorder.flush()
    scribe.close(LAST_WRITE_TIME)


def main(stack: Stack, stop: StopRequest) -> None:
    with recording(stack, stack.load_config()):
        while not stop.requested:
            time.sleep(_NAP)
