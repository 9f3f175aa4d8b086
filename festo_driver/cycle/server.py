"""The cycle's end of the link. No client can hold it up."""

import select
import selectors
import socket
from collections import deque
from dataclasses import dataclass, field

import msgspec
from msgspec.structs import replace

from festo_driver.control.commands import Cancel, Ending, Outcome
from festo_driver.control.power import State
from festo_driver.cycle import sockets, wire
from festo_driver.cycle.engine import Engine
from festo_driver.cycle.messages import Accepted, Hello, ReadStatus, Request, Status
from festo_driver.cycle.status_report import status_report
from festo_driver.drive.cia402 import TARGET_REACHED
from festo_driver.errors import GantryError

# Bounds on what one client can cost a cycle, which gives it two turns.
REQUESTS_PER_TURN = 16
MAX_BACKLOG = 20_000
# The flight recorder stands still for seconds while its process reads a large goal.
MAX_WAITING_TRACES = 2500


def claim(name: str, otherwise: str) -> socket.socket:
    """Hold a name for as long as this process lives."""
    holder = sockets.new_socket()
    try:
        holder.bind(sockets.address(name))
    except OSError:
        holder.close()
        raise GantryError(otherwise) from None
    return holder


@dataclass(eq=False)
class _Client:
    socket: socket.socket
    hello: Hello = field(default_factory=lambda: Hello(""))
    snapshot_every: int = 0
    backlog: deque[bytes] = field(default_factory=deque)
    status: Status | None = None


def _gist_of(status: Status) -> Status:
    """Without the bit that flickers while a drive follows a velocity, and would wake every node."""
    axes = [replace(axis, statusword=axis.statusword & ~TARGET_REACHED) for axis in status.axes]
    return replace(status, axes=tuple(axes))


class LinkServer:
    def __init__(self, listener: socket.socket, engine: Engine) -> None:
        self._listener, self._engine = listener, engine
        listener.setblocking(False)
        listener.listen(64)
        self._selector = selectors.EpollSelector()
        self._selector.register(listener, selectors.EVENT_READ)
        self._clients: list[_Client] = []
        self._owners: dict[int, _Client] = {}
        self._new_tickets: list[int] = []
        self._status: Status | None = None
        self._gist: Status | None = None

    def receive(self) -> None:
        for key, _ in self._selector.select(0):
            if key.data is None:
                self._accept()
            else:
                self._read(key.data)

    def linger(self, seconds: float) -> None:
        """Until a request comes, unless this cycle has had one. epoll counts in milliseconds."""
        if not self._new_tickets:
            select.select([self._selector], [], [], seconds)

    def publish(self, statistics_due: bool, real_time: bool) -> None:
        """Status goes first, so that whoever gets an outcome already knows the state after it."""
        engine = self._engine
        status = engine.status(tuple([client.hello.name for client in self._clients]))
        if status != self._status and ((gist := _gist_of(status)) != self._gist or statistics_due):
            self._status, self._gist = status, gist
        for client in self._clients:
            if client.status is not self._status:
                client.status = self._status
                client.backlog.append(wire.encode_report(status))
        self._queue_answers()
        statistics = wire.encode_report(engine.statistics(real_time)) if statistics_due else b""
        numbers, tap = engine.snapshot(), engine.network.tap
        snapshot = wire.encode_report(numbers)
        trace = wire.encode_report(engine.trace(numbers)) if tap.open else b""
        tap.open = False
        for turn, client in enumerate(self._clients.copy(), engine.pacer.cycles):
            due = client.snapshot_every and turn % client.snapshot_every == 0  # not all at once
            if client.hello.traces:
                tap.open = True
                if trace and len(client.backlog) < MAX_WAITING_TRACES:
                    client.backlog.append(trace)
            if due or statistics or client.backlog:
                self._flush(client, (snapshot if due else b"", statistics))

    def _queue_answers(self) -> None:
        outcomes = self._engine.take_outcomes()
        if not (outcomes or self._new_tickets):
            return
        refused = {each.ticket for each in outcomes if each.ending is Ending.REFUSED}
        for ticket in self._new_tickets:
            if ticket not in refused and ticket in self._owners:
                self._owners[ticket].backlog.append(wire.encode_report(Accepted(ticket)))
        self._new_tickets.clear()
        for outcome in outcomes:
            if owner := self._owners.pop(outcome.ticket, None):
                owner.backlog.append(wire.encode_report(outcome))

    def _flush(self, client: _Client, perishable: tuple[bytes, ...]) -> None:
        try:
            while client.backlog:
                client.socket.send(client.backlog[0], socket.MSG_NOSIGNAL)
                client.backlog.popleft()
            for message in filter(None, perishable):
                client.socket.send(message, socket.MSG_NOSIGNAL)
        except BlockingIOError:
            if len(client.backlog) > MAX_BACKLOG:
                self._drop(client)
        except OSError:
            self._drop(client)

    def _accept(self) -> None:
        try:
            peer, _ = self._listener.accept()
        except OSError:
            return
        if not sockets.is_trusted(peer):
            peer.close()
            return
        peer.setblocking(False)
        self._clients.append(_Client(peer))
        self._selector.register(peer, selectors.EVENT_READ, self._clients[-1])

    def _read(self, client: _Client) -> None:
        for _ in range(REQUESTS_PER_TURN):
            try:
                data, files, _, _ = socket.recv_fds(client.socket, sockets.MAX_MESSAGE, 1)
                request = wire.decode_request(data, files)
            except BlockingIOError:
                return
            except (OSError, ValueError, IndexError, msgspec.DecodeError):
                self._drop(client)  # it hung up, or speaks another version
                return
            self._handle(client, request)
            if files:
                return  # getting on to a trajectory is the dearest request: one a turn

    def _handle(self, client: _Client, request: Request) -> None:
        if isinstance(request.command, Hello):
            client.hello = request.command
            client.snapshot_every = client.hello.cycles_between_snapshots(self._engine.period)
            return
        if isinstance(request.command, ReadStatus):
            answer = Outcome(request.ticket, Ending.SUCCEEDED, data=status_report(self._engine))
            client.backlog.append(wire.encode_report(answer))
            return
        self._owners[request.ticket] = client
        self._new_tickets.append(request.ticket)
        self._engine.submit(request.ticket, request.command)

    def _drop(self, client: _Client) -> None:
        self._selector.unregister(client.socket)
        client.socket.close()
        self._clients.remove(client)
        supervisor = self._engine.supervisor
        if client.hello.essential and supervisor.power.state in (State.ENABLING, State.ENABLED):
            supervisor.fault(f"the {client.hello.name} node died")
        elif self._owners.get(supervisor.ticket) is client:
            self._engine.submit(0, Cancel(supervisor.ticket))
        self._owners = {ticket: c for ticket, c in self._owners.items() if c is not client}
