"""The running cycle, as the guided tools use it."""

from collections.abc import Callable
from functools import partial

from festo_driver.control.commands import Enable, Outcome, Reset
from festo_driver.cycle.link import OFFLINE, BaseLink
from festo_driver.cycle.messages import EngineCommand, Snapshot, Status
from festo_driver.errors import GantryError


class Driver:
    def __init__(self, link: BaseLink) -> None:
        self._link = link
        self.on_snapshot = link.on_snapshot

    def start(self, command: EngineCommand) -> Callable[[], Outcome]:
        """Returns the function that waits for the outcome."""
        return partial(self._link.result_of, self._link.send(command).outcome)

    def pause(self, seconds: float) -> None:
        self._link.sleep(seconds)

    def snapshot(self) -> Snapshot:
        if (snapshot := self._link.snapshot) is None:
            raise GantryError(OFFLINE)
        return snapshot

    def status(self) -> Status:
        if (status := self._link.status) is None:
            raise GantryError(OFFLINE)
        return status


LinkDriver = Driver  # a released name


def succeed(driver: Driver, command: EngineCommand) -> None:
    if not (outcome := driver.start(command)()).succeeded:
        raise GantryError(outcome.message)


def switch_on(driver: Driver) -> None:
    succeed(driver, Reset())
    succeed(driver, Enable())
