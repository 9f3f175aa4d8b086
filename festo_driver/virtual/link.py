"""The real cycle on simulated drives, in this process. Time passes only while somebody waits."""

import contextlib
import itertools
import math
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from festo_driver.config import RobotConfig
from festo_driver.control.commands import Ending, Outcome
from festo_driver.control.power import State
from festo_driver.cycle.engine import Engine
from festo_driver.cycle.link import BaseLink, Ticket
from festo_driver.cycle.messages import EngineCommand, Snapshot, Status
from festo_driver.virtual.turns import Turns
from festo_sim import Simulator, VirtualBus

Value = TypeVar("Value")


class VirtualLink(BaseLink):
    """After each cycle come `on_snapshot`, then spawned work, then `on_tick`."""

    def __init__(self, config: RobotConfig, simulator: Simulator) -> None:
        self.config, self.simulator = config, simulator
        self.engine = Engine(config, lambda: VirtualBus(simulator), lambda: simulator.time)
        self.on_snapshot = []
        self.on_outcome: list[Callable[[Outcome], None]] = []
        self.on_tick: list[Callable[[], object]] = []
        self._numbers = itertools.count(1)
        self._tickets: dict[int, Ticket] = {}
        self._posted: deque[Callable[[], object]] = deque()
        self._turns = Turns(self.now)
        self._lock = threading.RLock()
        # Made only when asked for, and good until the next cycle or command.
        self._status: Status | None = None
        self._snapshot: Snapshot | None = None

    @property
    def status(self) -> Status:  # type: ignore[override]
        with self._alone():
            self._status = self._status or self.engine.status()
            return self._status

    @property
    def snapshot(self) -> Snapshot:  # type: ignore[override]
        with self._alone():
            self._snapshot = self._snapshot or self.engine.snapshot()
            return self._snapshot

    def start_up(self) -> None:
        """Raises GantryError if the drives cannot be used."""
        self.wait_for(lambda: self.engine.supervisor.power.state is not State.STARTING, math.inf)

    def now(self) -> float:
        return self.simulator.time

    def send(self, command: EngineCommand) -> Ticket:
        with self._alone():
            ticket = Ticket(next(self._numbers))
            self._tickets[ticket.number] = ticket
            self.engine.submit(ticket.number, command)
            self._collect()
            if not ticket.refusal.done():
                ticket.refusal.set_result(None)
            return ticket

    def post(self, work: Callable[[], object]) -> None:
        """Have it done before the next cycle. This never blocks, on any thread."""
        self._posted.append(work)

    def spawn(self, work: Callable[[], Value]) -> Future[Value]:
        with self._alone(), self._holding_ctrl_c():
            return self._turns.spawn(work)

    def result_of(self, future: Future[Value]) -> Value:
        self.wait_for(future.done, math.inf)
        return future.result()

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds
        if self._turns.on_a_worker:
            self._turns.wait_for(lambda: False, end)
            return
        self.wait_for(lambda: self.engine.pacer.due >= end, math.inf)
        with self._lock:
            self.simulator.advance_to(end)

    def wait_for(self, condition: Callable[[], object], timeout: float) -> bool:
        if condition():
            return True
        end = self.now() + timeout
        if self._turns.on_a_worker:
            self._turns.wait_for(condition, end)
            return bool(condition())
        with self._holding_ctrl_c() as pass_it_on:
            while True:
                self.tick()
                pass_it_on()
                if condition():
                    return True
                if self.now() >= end:
                    return False

    def tick(self, late: float = 0.0) -> None:
        """Run the next cycle, as a PC would that is `late`."""
        with self._lock:
            while self._posted:
                self._posted.popleft()()
            self.simulator.advance_to(self.engine.pacer.due + late)
            self.engine.tick()
            self._collect()
            for on_snapshot in self.on_snapshot:
                on_snapshot(self.snapshot)
            self._turns.go_round()
            for on_tick in self.on_tick:
                on_tick()

    def _collect(self) -> None:
        self._status = self._snapshot = None
        for outcome in self.engine.take_outcomes():
            for on_outcome in self.on_outcome:
                on_outcome(outcome)
            if ticket := self._tickets.pop(outcome.ticket, None):
                if not (ticket.refusal.done() or outcome.ending is Ending.REFUSED):
                    ticket.refusal.set_result(None)
                ticket.finish(outcome)

    def _alone(self) -> contextlib.AbstractContextManager[Any]:
        """A worker has its turn from a thread that holds the lock."""
        return contextlib.nullcontext() if self._turns.on_a_worker else self._lock

    @contextlib.contextmanager
    def _holding_ctrl_c(self) -> Iterator[Callable[[], None]]:
        """A cycle that is cut short leaves the robot broken. A second Ctrl-C does not wait."""
        theirs = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(theirs):
            yield lambda: None
            return
        held: list[Any] = []

        def hold(*arguments: Any) -> None:
            held.append(arguments)
            if len(held) > 1:
                pass_it_on()

        def pass_it_on() -> None:
            if held:
                arguments, held[:] = held[0], []
                theirs(*arguments)

        signal.signal(signal.SIGINT, hold)
        try:
            yield pass_it_on
        finally:
            signal.signal(signal.SIGINT, theirs)
            pass_it_on()
