"""A client's end of the link to the cycle process."""

import contextlib
import itertools
import os
import secrets
import select
import socket
import threading
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypeVar

from festo_driver.control.commands import Correct, Ending, Outcome, Stream, Twist
from festo_driver.control.power import State
from festo_driver.cycle import sockets, wire
from festo_driver.cycle.messages import (
    Accepted,
    EngineCommand,
    Hello,
    Report,
    Request,
    Snapshot,
    Statistics,
    Status,
    Trace,
)
from festo_driver.errors import GantryError, MotionFailed, NotConnected
from festo_driver.support.threads import in_thread

OFFLINE = "the cycle process is not running or does not answer"
_TOO_FAST = "commands come faster than the cycle takes them"
_RETRY = 0.05
_FEW_TICKETS = 8  # so few cannot fill the queue, which spares most commands a system call

Value = TypeVar("Value")


@dataclass
class Ticket:
    number: int
    refusal: Future[str | None] = field(default_factory=Future)  # None once accepted
    outcome: Future[Outcome] = field(default_factory=Future)
    # Kept open until the end, so that it is we who pay for freeing a trajectory, not the cycle.
    files: list[int] = field(default_factory=list)

    def finish(self, outcome: Outcome) -> None:
        while self.files:
            os.close(self.files.pop())
        if not self.refusal.done():
            self.refusal.set_result(outcome.message)
        self.outcome.set_result(outcome)


def is_claimed(name: str) -> bool:
    """Whether a process holds the name, even one that is still starting or frozen."""
    lines = Path("/proc/net/unix").read_bytes().splitlines()
    ending = f" @{sockets.address(name)[1:]}".encode()
    return any(line.endswith(ending) for line in lines)


class BaseLink(ABC):
    """The cycle and its clock. Code that waits and spawns only here also runs in virtual time."""

    status: Status | None
    snapshot: Snapshot | None
    on_snapshot: list[Callable[[Snapshot], None]]

    @abstractmethod
    def send(self, command: EngineCommand) -> Ticket: ...

    @abstractmethod
    def wait_for(self, condition: Callable[[], object], timeout: float) -> bool:
        """The condition is tried again on every report."""

    @abstractmethod
    def result_of(self, future: Future[Value]) -> Value:
        """Of a ticket, or of spawned work."""

    @abstractmethod
    def spawn(self, work: Callable[[], Value]) -> Future[Value]: ...

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def sleep(self, seconds: float) -> None: ...

    def call(self, command: EngineCommand) -> Outcome:
        """Send, wait, and raise unless it succeeds."""
        outcome = self.result_of(self.send(command).outcome)
        if not outcome.succeeded:
            raise GantryError(outcome.message)
        return outcome

    def catch_up(self, timeout: float) -> None:
        """Wait for a snapshot from after this call, so that no earlier stop can be missed."""
        now = self.now()
        self.wait_for(
            lambda: not self.status or ((latest := self.snapshot) and latest.time > now), timeout
        )

    def require_no_stop(self, since: float) -> None:
        """A stop while the robot rests ends no motion, so it shows only in the snapshots."""
        if (snapshot := self.snapshot) is None:
            raise NotConnected(OFFLINE)
        if snapshot.stopped_at > since:
            status = self.status
            fault = status and status.state is State.FAULT and status.last_fault
            raise MotionFailed(fault or "the robot was stopped")


class Link(BaseLink):
    """Connects, and reconnects, by itself. Callbacks run on its thread; None means offline."""

    def __init__(self, name: str, hello: Hello) -> None:
        self._name, self._hello = name, hello
        self.status = self.snapshot = None
        self.statistics: Statistics | None = None
        self.on_status: list[Callable[[Status | None], None]] = []
        self.on_snapshot = []
        self.on_trace: list[Callable[[Trace], None]] = []
        self.on_statistics: list[Callable[[Statistics], None]] = []
        self._numbers = itertools.count(secrets.randbits(30) << 32 | 1)
        self._tickets: dict[int, Ticket] = {}
        self._socket: socket.socket | None = None
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)

    def start(self) -> None:
        self._thread.start()

    @property
    def closing(self) -> bool:
        """Then it is we who end the connection, and not the cycle."""
        return self._closing.is_set()

    def close(self) -> None:
        self._closing.set()
        self._hang_up()
        if self._thread.is_alive():
            self._thread.join()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, command: EngineCommand) -> Ticket:
        ticket = Ticket(next(self._numbers))
        data, ticket.files = wire.encode_request(Request(ticket.number, command))
        reason = OFFLINE
        with self._changed:
            if len(data) > wire.MAX_REQUEST:
                reason = f"the command is larger than {wire.MAX_REQUEST} bytes"
            elif isinstance(command, Stream | Twist | Correct) and self._is_crowded():
                reason = _TOO_FAST  # the rest of the queue is kept for a stop or a cancel
            elif self._socket is not None and self.status is not None:
                try:
                    socket.send_fds(self._socket, [data], ticket.files)
                except BlockingIOError:
                    reason = _TOO_FAST
                except OSError:
                    pass
                else:
                    self._tickets[ticket.number] = ticket
                    return ticket
        ticket.finish(Outcome(ticket.number, Ending.REFUSED, reason))
        return ticket

    def wait_for(self, condition: Callable[[], object], timeout: float) -> bool:
        with self._changed:
            return bool(self._changed.wait_for(condition, timeout))

    def result_of(self, future: Future[Value]) -> Value:
        return future.result()

    def spawn(self, work: Callable[[], Value]) -> Future[Value]:
        return in_thread(work)

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def _is_crowded(self) -> bool:
        """Linux calls a Unix socket writable only while its queue is at most a quarter full."""
        if self._socket is None or len(self._tickets) < _FEW_TICKETS:
            return False
        poller = select.poll()
        poller.register(self._socket, select.POLLOUT)
        return not poller.poll(0)

    def _hang_up(self) -> None:
        with self._changed, contextlib.suppress(OSError):
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)

    def _run(self) -> None:
        while not self._closing.is_set():
            with sockets.new_socket() as peer:
                try:
                    self._serve(peer)
                except OSError:
                    pass
                except Exception:
                    # Without this thread the last status would stand for ever, and no stop arrive.
                    traceback.print_exc()
                self._go_offline()
            self._closing.wait(_RETRY)

    def _serve(self, peer: socket.socket) -> None:
        peer.setblocking(False)
        peer.connect(sockets.address(self._name))
        if not sockets.is_trusted(peer):
            return
        peer.send(wire.encode_request(Request(0, self._hello))[0])
        with self._changed:
            self._socket = peer
        poller = select.poll()
        poller.register(peer, select.POLLIN)
        while not self._closing.is_set():
            if poller.poll(sockets.SILENCE_LIMIT * 1e3):
                if not (data := peer.recv(sockets.MAX_MESSAGE)):
                    return
                self._take(wire.decode_report(data))
            elif self.status is not None:
                return

    def _take(self, report: Report) -> None:
        match report:
            case Snapshot():
                self.snapshot = report
                for on_snapshot in self.on_snapshot:
                    on_snapshot(report)
            case Statistics():
                self.statistics = report
                for on_statistics in self.on_statistics:
                    on_statistics(report)
            case Trace():
                for on_trace in self.on_trace:
                    on_trace(report)
            case Status():
                self._set_status(report)
            case _:
                self._answer(report)
        with self._changed:
            self._changed.notify_all()

    def _answer(self, report: Accepted | Outcome) -> None:
        with self._changed:
            ticket = self._tickets[report.ticket]
            if isinstance(report, Outcome):
                del self._tickets[report.ticket]
        if isinstance(report, Outcome):
            ticket.finish(report)
        else:
            ticket.refusal.set_result(None)

    def _set_status(self, status: Status | None) -> None:
        self.status = status
        for on_status in self.on_status:
            on_status(status)

    def _go_offline(self) -> None:
        with self._changed:
            self._socket = None
            tickets, self._tickets = self._tickets, {}
        self.snapshot = self.statistics = None
        if self.status is not None:
            self._set_status(None)
        for ticket in tickets.values():
            ticket.finish(Outcome(ticket.number, Ending.FAULT, OFFLINE))
        with self._changed:
            self._changed.notify_all()
