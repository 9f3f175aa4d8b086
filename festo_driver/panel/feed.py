"""The cycle's numbers, for as long as a browser is watching."""

import math
from collections import deque

from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import Hello, Snapshot, Statistics, Status

HISTORY = 10.0
_HELLO = Hello("panel", snapshot_rate=40.0)


class Feed:
    """Each value is None while the cycle is away."""

    def __init__(self, link_name: str, period: float) -> None:
        self._link_name = link_name
        self.link: Link | None = None
        cycles = _HELLO.cycles_between_snapshots(period)
        self.history: deque[Snapshot] = deque(maxlen=math.ceil(HISTORY / period / cycles))

    def open(self) -> None:
        if self.link is None:
            self.history.clear()
            self.link = Link(self._link_name, _HELLO)
            self.link.on_snapshot.append(self.history.append)
            self.link.start()

    def close(self) -> None:
        link, self.link = self.link, None
        if link:
            link.close()

    @property
    def status(self) -> Status | None:
        return self.link.status if self.link else None

    @property
    def statistics(self) -> Statistics | None:
        return self.link.statistics if self.link else None

    @property
    def snapshot(self) -> Snapshot | None:
        snapshot = self.link.snapshot if self.link else None
        return snapshot if snapshot and snapshot.valid else None
