"""The CAN cable: one frame at a time, and the lowest identifier first."""

import errno
import heapq
import itertools
from collections import deque

from festo_sim.adapter import Adapter, Listener
from festo_sim.clock import NEVER, Clock
from festo_sim.frames import ERROR_BUS_OFF, ERROR_RESTARTED, EXTENDED, IDENTIFIER, REMOTE, Frame

HOST_QUEUE_LENGTH = 1000


class Station:
    """A CAN controller. Its frames leave in order, so only the oldest takes part in arbitration."""

    def __init__(self, hear: Listener, queue_length: int) -> None:
        self.hear = hear
        self.queue: deque[tuple[int, bytes]] = deque()
        self.queue_length = queue_length
        self.connected = True


def _rank(can_id: int) -> int:
    if can_id < 0x800:
        return can_id << 20
    remote = bool(can_id & REMOTE)
    if can_id & EXTENDED:
        return (can_id & IDENTIFIER) << 2 | 2 | remote
    return (can_id & IDENTIFIER) << 20 | remote


def _bits(can_id: int, data: bytes) -> int:
    """With the worst case of bit stuffing, and the gap to the next frame."""
    return (80 if can_id & EXTENDED else 55) + (0 if can_id & REMOTE else 10 * len(data))


class Wire:
    def __init__(self, clock: Clock, bit_rate: int) -> None:
        self.busy_until = NEVER
        self.contenders: list[tuple[int, int, Station]] = []
        self.log: deque[Frame] | None = None
        self.hosts: list[Station] = []
        self.send_errno = 0
        self.adapter = Adapter(clock)
        self._clock = clock
        self._bit_time = 1 / bit_rate
        self._order = itertools.count()
        self._sender: Station
        self._hosts_connected = True
        self._filters: dict[Station, set[int]] = {}
        self._drives_by_id: dict[int, list[Station]] = {}

    def attach_host(self, hear: Listener) -> Station:
        """A host is a PC's adapter: it hears every frame but its own."""
        host = Station(self.adapter.passing_to(hear), HOST_QUEUE_LENGTH)
        host.connected = self._hosts_connected
        self.hosts = [*self.hosts, host]
        return host

    def detach_host(self, host: Station) -> None:
        self.hosts = [each for each in self.hosts if each is not host]

    def set_filter(self, drive: Station, can_ids: set[int]) -> None:
        """A drive is only shown the identifiers that it asks for, which saves most calls."""
        self._filters[drive] = can_ids
        self._drives_by_id = {}
        for station, accepted in self._filters.items():
            for can_id in accepted:
                self._drives_by_id.setdefault(can_id, []).append(station)

    def set_host_faults(self, *, unplugged: bool, bus_off: bool, queue_full: bool) -> None:
        was_bus_off = self.send_errno == errno.ENETDOWN
        self.send_errno = errno.ENETDOWN if bus_off else errno.ENOBUFS if queue_full else 0
        self._hosts_connected = not (unplugged or bus_off)
        for host in self.hosts:
            host.connected = self._hosts_connected
            if bus_off != was_bus_off:
                host.hear(ERROR_BUS_OFF if bus_off else ERROR_RESTARTED, bytes(8))

    def send_from_host(self, host: Station, can_id: int, data: bytes) -> int:
        """Returns the errno with which SocketCAN would refuse the frame, or 0."""
        return self.send_errno or (0 if self.send(host, can_id, data) else errno.ENOBUFS)

    def send(self, station: Station, can_id: int, data: bytes) -> bool:
        queue = station.queue
        if len(queue) >= station.queue_length:
            return False
        if station.connected:
            if not queue:
                heapq.heappush(self.contenders, (_rank(can_id), next(self._order), station))
            queue.append((can_id, data))
        return True

    def start_frame(self) -> None:
        self._sender = heapq.heappop(self.contenders)[2]
        self.busy_until = self._clock.now + _bits(*self._sender.queue[0]) * self._bit_time

    def end_of_burst(self, most_frames: int) -> float:
        """When that many frames will have passed, or all that are waiting if those are fewer."""
        if self.busy_until == NEVER:
            return NEVER
        queues = [self._sender.queue, *(station.queue for _, _, station in self.contenders)]
        following = itertools.islice(itertools.chain(*queues), 1, most_frames)
        return self.busy_until + sum(_bits(*frame) for frame in following) * self._bit_time

    def finish_frame(self) -> None:
        sender = self._sender
        queue = sender.queue
        can_id, data = queue.popleft()
        self.busy_until = NEVER
        if queue:
            heapq.heappush(self.contenders, (_rank(queue[0][0]), next(self._order), sender))
        if not sender.connected:
            return
        if self.log is not None:
            self.log.append(Frame(self._clock.now, can_id, data))
        for station in self.hosts:
            if station is not sender and station.connected:
                station.hear(can_id, data)
        for station in self._drives_by_id.get(can_id, ()):
            if station is not sender and station.connected:
                station.hear(can_id, data)
