"""Recording on request, for as long as it takes."""

import contextlib
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Self

from festo_driver.cell.stack import Stack
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import Hello, ReadConfig
from festo_driver.errors import GantryError, NotConnected
from festo_driver.formats.unwritable import writing
from festo_driver.recording import format
from festo_driver.recording.feed import Feed
from festo_driver.recording.format import Entry
from festo_driver.recording.writer import ON_REQUEST, RecordingWriter

WRITE_EVERY = 1.0  # seconds; a crash loses no more than this
MOST_WAITING = 100_000  # entries, or some minutes, that wait in memory for a slow disk


def say(text: str) -> None:
    with contextlib.suppress(OSError):  # the log may be on the disk that is full
        print(text, file=sys.stderr, flush=True)


class Session:
    """Records the running stack into a new file, from `with` to the block's end."""

    def __init__(
        self,
        path: Path,
        namespace: str = "",
        timeout: float = 5.0,
        warn: Callable[[str], None] = say,
    ) -> None:
        self._path, self._timeout, self._warn = path, timeout, warn
        self._link = Link(Stack(namespace=namespace).link_name, Hello("record", traces=True))
        self._waiting: deque[Entry] = deque()
        self._dropping = False
        self._failure = ""
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._write, name="recording", daemon=True)
        self.cycles = 0
        Feed(self.keep).listen_to(self._link)

    @property
    def failed(self) -> bool:
        """Leaving the block then raises the reason."""
        return bool(self._failure)

    def keep(self, entry: Entry) -> None:
        """Never waits. Any thread may call it."""
        if len(self._waiting) < MOST_WAITING:
            self._waiting.append(entry)
            self.cycles += entry.topic == format.CYCLE
        elif not self._dropping:
            self._dropping = True
            self._warn(f"warning: the disk is too slow; {self._path} will have gaps")

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as cleanup:
            link = cleanup.enter_context(self._link)
            if not link.wait_for(lambda: self.cycles, self._timeout):
                raise NotConnected(
                    "there is nothing to record; is the driver running (`festo up`)?"
                )
            self._configuration = link.call(ReadConfig()).data.decode()
            with writing(self._path):
                try:
                    self._file = self._path.open("xb")
                except FileExistsError:
                    raise GantryError(f"{self._path} exists already; choose another name") from None
            cleanup.pop_all()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()
        self._ending.set()
        self._thread.join()
        if self._failure:
            raise GantryError(
                f"{self._path}: {self._failure}; the recording ends early, "
                "but what it holds can be read"
            )

    def _write(self) -> None:
        try:
            with self._file as file:
                writer = RecordingWriter(file, ON_REQUEST, self._configuration)
                ending = False
                while not ending:
                    ending = self._ending.wait(WRITE_EVERY)
                    writer.write([self._waiting.popleft() for _ in range(len(self._waiting))])
                    if ending:
                        writer.finish()
                        file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            self._failure = error.strerror or str(error)


def file_name(kind: str) -> str:
    return time.strftime(f"{kind}-%Y%m%d-%H%M%S.mcap")
