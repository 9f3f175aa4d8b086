"""The running cycle, as the guided tools use it."""

import time
from collections.abc import Callable
from typing import Protocol

from festo_driver.control.commands import Enable, Outcome, Reset
from festo_driver.cycle.link import OFFLINE, Link
from festo_driver.cycle.messages import EngineCommand, Snapshot, Status
from festo_driver.errors import GantryError


class Driver(Protocol):
    """Small enough that the tools also run in virtual time."""

    on_snapshot: list[Callable[[Snapshot], None]]

    def start(self, command: EngineCommand) -> Callable[[], Outcome]:
        """Returns the function that waits for the outcome."""

    def pause(self, seconds: float) -> None: ...

    def snapshot(self) -> Snapshot: ...

    def status(self) -> Status: ...


class LinkDriver:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.on_snapshot = link.on_snapshot

    def start(self, command: EngineCommand) -> Callable[[], Outcome]:
        return self._link.send(command).outcome.result

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def snapshot(self) -> Snapshot:
        if (snapshot := self._link.snapshot) is None:
            raise GantryError(OFFLINE)
        return snapshot

    def status(self) -> Status:
        if (status := self._link.status) is None:
            raise GantryError(OFFLINE)
        return status


def succeed(driver: Driver, command: EngineCommand) -> None:
    if not (outcome := driver.start(command)()).succeeded:
        raise GantryError(outcome.message)


def switch_on(driver: Driver) -> None:
    succeed(driver, Reset())
    succeed(driver, Enable())
