"""Keeps a simulator in step with the monotonic clock, and serves its sockets."""

import contextlib
import select
import socket
import time
from operator import itemgetter
from typing import get_args

from festo_sim import sockets
from festo_sim.clock import NEVER
from festo_sim.realtime.control import ControlConnection
from festo_sim.realtime.port import Port
from festo_sim.realtime.socket_port import SocketPort
from festo_sim.simulator import Simulator
from festo_sim.wire import Station

# The master is probably braking when the simulator is told to end.
_LINGER = 4.0
_POLL_PERIOD = 0.001
# Ticks are run in batches. Only what a drive sends unasked can be late by this much.
_TICK_BATCH = 0.005
_LONGEST_SLEEP = 0.25
# Waking up costs more than simulating, so frames that follow each other are delivered together.
_FRAME_BATCH = 3

_Waitable = socket.socket | Port | ControlConnection


class Server:
    def __init__(self, sim: Simulator, channel: str) -> None:
        """Raises OSError with EADDRINUSE if the channel already has a simulator."""
        self._sim = sim
        self._listeners = {
            sockets.listen(channel, service): service for service in get_args(sockets.Service)
        }
        self._ports: dict[Port, Station] = {}
        self._adapters: list[socket.socket] = []
        self._controls: list[ControlConnection] = []
        self._reported_errno = 0
        self._epoch = time.monotonic() - sim.time

    def add_port(self, port: Port) -> None:
        def hear(can_id: int, data: bytes) -> None:
            port.deliver(self._epoch + self._sim.clock.now, can_id, data)

        self._ports[port] = self._sim.wire.attach_host(hear)

    def run(self, stop_request: socket.socket) -> None:
        """Serves until `stop_request` is readable and the masters have left."""
        while stop_request not in self._turn([stop_request]):
            pass
        deadline = time.monotonic() + _LINGER
        while (now := time.monotonic()) < deadline and any(p.is_in_use(now) for p in self._ports):
            self._turn([], deadline)

    def close(self) -> None:
        opened: list[_Waitable] = [*self._listeners, *self._ports, *self._adapters, *self._controls]
        for each in opened:
            each.close()

    def _turn(self, also: list[socket.socket], deadline: float = NEVER) -> list[_Waitable]:
        ready = self._wait(also, deadline)
        for listener in self._listeners:
            if listener in ready:
                self._accept(listener)
        self._exchange_frames()
        for control in [each for each in self._controls if each in ready]:
            control.serve()
            self._report_send_errno()
            if control.ended:
                control.close()
                self._controls.remove(control)
        for adapter in [each for each in self._adapters if each in ready]:
            # A client never writes here, so it has gone.
            adapter.close()
            self._adapters.remove(adapter)
        return ready

    def _wait(self, also: list[socket.socket], deadline: float) -> list[_Waitable]:
        sim = self._sim
        # Starts any frame that a request has just caused.
        sim.advance_to(sim.time)
        ports = [port for port in self._ports if port.fileno() >= 0]
        sleep = _LONGEST_SLEEP if sim.clock.next_tick == NEVER else _TICK_BATCH
        if len(ports) < len(self._ports):
            sleep = _POLL_PERIOD
        frames_due = sim.wire.end_of_burst(_FRAME_BATCH)
        due = self._epoch + min(frames_due, sim.clock.timers[0][0], sim.time + sleep)
        reading: list[_Waitable] = [*also, *self._listeners, *ports, *self._adapters]
        reading += [control for control in self._controls if not control.replying]
        writing = [control for control in self._controls if control.replying]
        # select, unlike poll and epoll, takes a timeout finer than a millisecond.
        timeout = max(min(due, deadline) - time.monotonic(), 0.0)
        readable, writable, _ = select.select(reading, writing, [], timeout)
        return [*readable, *writable]

    def _exchange_frames(self) -> None:
        sim = self._sim
        # Read the clock first: whatever was sent before this instant is then in the sockets.
        now = time.monotonic()
        arrivals = [
            (*frame, station)
            for port, station in self._ports.items()
            for frame in port.collect(now)
        ]
        for sent, can_id, data, station in sorted(arrivals, key=itemgetter(0)):
            sim.advance_to(min(sent, now) - self._epoch)
            sim.wire.send_from_host(station, can_id, data)
        sim.advance_to(now - self._epoch)
        for port in [each for each in self._ports if each.ended]:
            sim.wire.detach_host(self._ports.pop(port))
            port.close()

    def _accept(self, listener: socket.socket) -> None:
        service = self._listeners[listener]
        while (connection := sockets.accept(listener)) is not None:
            if service == "bus":
                self.add_port(SocketPort(connection))
            elif service == "adapter":
                self._adapters.append(connection)
                self._tell_send_errno(connection)
            else:
                self._controls.append(ControlConnection(connection, self._sim, self._epoch))

    def _report_send_errno(self) -> None:
        if self._sim.wire.send_errno != self._reported_errno:
            self._reported_errno = self._sim.wire.send_errno
            for adapter in self._adapters:
                self._tell_send_errno(adapter)

    def _tell_send_errno(self, adapter: socket.socket) -> None:
        with contextlib.suppress(OSError):
            adapter.send(bytes([self._reported_errno]), socket.MSG_NOSIGNAL)
