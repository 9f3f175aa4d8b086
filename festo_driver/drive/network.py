"""The six drives on one bus: who gets to send what in each cycle, and whose frame is whose."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import can

from festo_driver.config import MAX_BUS_LOAD, SYNC_BITS, RobotConfig
from festo_driver.control.signals import AxisCommand, AxisFeedback
from festo_driver.drive import pdo, tap
from festo_driver.drive.answers import Sync
from festo_driver.drive.as_found import Notes
from festo_driver.drive.node import DriveNode
from festo_driver.drive.procedure import Nmt
from festo_driver.drive.sdo import SdoChannel
from festo_driver.errors import GantryError

NMT_ID, SYNC_ID, EMCY_ID = 0x000, 0x080, 0x080
SDO_RESPONSE_ID, SDO_REQUEST_ID, GUARD_ID = 0x580, 0x600, 0x700
# The drives need two position-controller cycles between NMT frames, whichever node they address.
NMT_GAP = 0.005
LISTEN_TIME = 0.25
OTHER_MASTER = "another master is using the bus; stop the other driver or the old controller"
_SILENT = "the drive went silent; check its power and its CAN cable"
_OR_THE_PC = ". Unless you injected that, this PC is too busy for the simulator"
_SDO_BITS = 2 * 135
_BUS_OFF = 0x40  # in the identifier of a SocketCAN error frame
# A flooded bus must not keep the cycle in its receive loop.
_MOST_FRAMES = 200
# A stamp that is older than this is on a clock of the adapter's own.
_OLDEST_STAMP = 1.0


def master_ids(config: RobotConfig) -> set[int]:
    """Identifiers that only the master of these drives sends."""
    slots = [slot for slot in pdo.SLOTS if not slot.transmit]
    return {SYNC_ID, *(s.default_id(j.drive.node_id) for s in slots for j in config.axes)}


def listening_time(config: RobotConfig) -> float:
    return max(LISTEN_TIME, 3 * config.cycle.period)


def hears_master(bus: can.BusABC, config: RobotConfig, clock: Callable[[], float]) -> bool:
    """Listen, without sending anything."""
    ids, end = master_ids(config), clock() + listening_time(config)
    while (left := end - clock()) > 1e-6:
        frame = bus.recv(left)
        if frame and is_standard(frame) and frame.arbitration_id in ids:
            return True
    return False


def is_standard(frame: can.Message) -> bool:
    return not (frame.is_error_frame or frame.is_extended_id or frame.is_remote_frame)


def _stamp_of(frame: can.Message, now: float) -> float | None:
    """On our clock. python-can's back ends stamp on that, on the wall clock, or on neither."""
    if not 0.0 <= (age := now - frame.timestamp) < _OLDEST_STAMP:
        age = time.time() - frame.timestamp
    return now - age if 0.0 <= age < _OLDEST_STAMP else None


class DriveNetwork:
    def __init__(
        self, config: RobotConfig, connect: Callable[[], can.BusABC], clock: Callable[[], float]
    ) -> None:
        self._connect, self._clock = connect, clock
        self._period = period = config.cycle.period
        self._bus = connect()
        try:
            if hears_master(self._bus, config, clock):
                raise GantryError(OTHER_MASTER)
        except (GantryError, can.CanError, OSError) as error:
            self._bus.shutdown()
            raise GantryError(str(error)) from None
        self.channels: defaultdict[int, SdoChannel] = defaultdict(SdoChannel)
        self.notes = notes = Notes(config)
        self.drives = [
            DriveNode(joint, config.cycle, self.channels[joint.drive.node_id], self.send_nmt, notes)
            for joint in config.axes
        ]
        self._awaited: set[DriveNode] = set()  # have a SYNC yet to answer
        self._synced_at = self._wire_free_at = -math.inf
        self._bit_time = 1 / config.bus.bitrate
        self.counters = Counter(lost_frames=0, extra_frames=0, short_frames=0, withheld_syncs=0)
        self.tap = tap.Tap()
        self.problem = ""  # with the bus as a whole, in this cycle
        self._bus_error, self._bus_error_at = "", -math.inf
        self._failed, self._failing_cycles = False, 0
        self._timeout = config.cycle.feedback_timeout
        self._or_the_pc = _OR_THE_PC if config.simulated else ""
        self._nmt_at = -math.inf
        self._foreign = master_ids(config)
        self._handlers: dict[int, Callable[[bytes], object]] = {}
        self._answering = {pdo.FEEDBACK_ID + drive.port.node_id: drive for drive in self.drives}
        for drive in self.drives:
            node_id = drive.port.node_id
            self._handlers[EMCY_ID + node_id] = drive.on_emergency
            self._handlers[GUARD_ID + node_id] = drive.on_state
        # Each drive is asked often enough to ride through one lost request.
        rounds = max(math.floor(config.cycle.guard_time / period / 2.5), 1)
        self._guards_per_cycle = math.ceil(len(self.drives) / rounds)
        self._guard_turn = 0
        bits = config.bus.bitrate * period
        self._sdos_when_idle = max(int(MAX_BUS_LOAD * bits / _SDO_BITS), 1)
        self._sdos_when_cyclic = max(int((MAX_BUS_LOAD - config.bus_load) * bits / _SDO_BITS), 1)
        self._sdo_turn = 0

    def drain(self) -> None:
        """Take the frames that have come. Whatever is taken before SYNC is due cannot delay it."""
        for _ in range(_MOST_FRAMES):
            if not self._receive(0.0):
                return

    def sync(self) -> float | None:
        """Start a cycle. Returns the time of its SYNC, or None if answers must be waited for."""
        self._failing_cycles = self._failing_cycles + 1 if self._failed else 0
        self._failed = False
        if self._failing_cycles > 1:
            self.problem = self._bus_error
        self.drain()
        if self._pauses():
            self.counters["withheld_syncs"] += 1
            self._guard()
            return None
        self._synced_at, queue_ends = self._clock(), self._wire_free_at
        self._send(SYNC_ID)
        # We may have been preempted, and the last cycle's commands may still be ahead of it.
        sync = Sync(self._synced_at, max(self._clock(), queue_ends))
        self._guard()
        for drive in self.drives:
            drive.on_sync(sync)
        self._awaited = {drive for drive in self.drives if drive.feedback.online}
        return self._synced_at

    def _pauses(self) -> bool:
        if not self._awaited:
            return False
        now, drives = self._clock(), self.drives
        doubting = [drive for drive in drives if drive.needs_a_pause(now)]
        # A quick stop acts at the next SYNC.
        return bool(doubting) and not any(drive.port.ignores_stop for drive in drives)

    def _guard(self) -> None:
        for _ in range(self._guards_per_cycle):
            self._guard_turn = (self._guard_turn + 1) % len(self.drives)
            port = self.drives[self._guard_turn].port
            if port.guarded and not port.ignores_stop:
                self._send(GUARD_ID + port.node_id, remote=True)

    def collect(self, deadline: float) -> list[AxisFeedback]:
        """Wait for the drives' answers to the SYNC."""
        for _ in range(_MOST_FRAMES):
            if not (self._awaited and self._receive(max(deadline - self._clock(), 0.0))):
                break
        cause = self._silence_cause() if self._awaited else ""
        for drive in self.drives:
            drive.assess(self._synced_at, cause or _SILENT)
            if drive.feedback.online and not drive.feedback.fresh:
                self.counters["lost_frames"] += 1
        return [drive.feedback for drive in self.drives]

    @property
    def answer_delay(self) -> float:
        """From SYNC to the slowest drive's latest answer."""
        return max(drive.port.answers.delay for drive in self.drives)

    def command(self, commands: Sequence[AxisCommand]) -> None:
        """End the cycle."""
        self.problem = ""
        for drive, command in zip(self.drives, commands, strict=True):
            if (data := drive.command(command)) is not None:
                self._send(pdo.COMMAND_ID + drive.port.node_id, data)
        self._send_sdos()

    def send_nmt(self, node_id: int, command: Nmt) -> bool:
        """Returns False if it is too soon after the last NMT frame."""
        if self._clock() - self._nmt_at < NMT_GAP:
            return False
        self._send(NMT_ID, bytes((command, node_id)))
        self._nmt_at = self._clock()
        return True

    def reconnect_if_failing(self) -> None:
        """An adapter that was unplugged is a new device when it comes back."""
        if self._clock() - self._bus_error_at > self._timeout:
            return
        try:
            fresh = self._connect()
        except GantryError as error:
            self._note_error(str(error))
            return
        self.close()
        self._bus, self._failed = fresh, False

    def stop_all(self) -> None:
        """A last word, for when the cycle cannot go on."""
        for drive in self.drives:
            if drive.port.configured:
                self._send(pdo.COMMAND_ID + drive.port.node_id, drive.stop_frame())
        self._send(SYNC_ID)

    def close(self) -> None:
        try:
            self._bus.shutdown()
        except (can.CanError, OSError):
            self.counters["bus_errors"] += 1

    def _send_sdos(self) -> None:
        waiting = [item for item in self.channels.items() if item[1].queue]
        if not waiting:
            return
        cyclic = any(drive.port.configured for drive in self.drives)
        budget = self._sdos_when_cyclic if cyclic else self._sdos_when_idle
        self._sdo_turn += 1
        for turn in range(len(waiting)):
            node_id, channel = waiting[(self._sdo_turn + turn) % len(waiting)]
            if budget and (request := channel.next_request(self._clock())) is not None:
                self._send(SDO_REQUEST_ID + node_id, request)
                budget -= 1

    def _silence_cause(self) -> str:
        if self._clock() - self._bus_error_at <= self._timeout:
            return self._bus_error
        if not any(drive.answered for drive in self.drives):
            return f"no drive answers; check the CAN cable and the drives' power{self._or_the_pc}"
        return _SILENT + self._or_the_pc

    def _receive(self, timeout: float) -> bool:
        try:
            frame = self._bus.recv(timeout)
        except Exception as error:  # slcan meets a garbled line with any error of its parser
            self._note_error(f"cannot receive from the CAN bus ({error}); check the adapter")
            return False
        if frame is None:
            return False
        now = self._clock()
        self.tap.note(now, frame, tap.RECEIVED)
        identifier = frame.arbitration_id
        if frame.is_error_frame:
            self.counters["error_frames"] += 1
            if identifier & _BUS_OFF:
                self.problem = "the CAN adapter is bus-off; check wiring, termination and bit rate"
                self._note_error(self.problem)
        elif not is_standard(frame):
            pass
        elif drive := self._answering.get(identifier):
            if flaw := drive.on_feedback(bytes(frame.data), now, _stamp_of(frame, now)):
                self.counters[flaw] += 1
            if not drive.port.answers.open:
                self._awaited.discard(drive)
        elif handler := self._handlers.get(identifier):
            handler(bytes(frame.data))
        elif identifier in self._foreign:
            self.problem = OTHER_MASTER
        elif identifier - SDO_RESPONSE_ID in self.channels:
            self.channels[identifier - SDO_RESPONSE_ID].receive(bytes(frame.data))
        return True

    def _send(self, identifier: int, data: bytes = b"", remote: bool = False) -> None:
        frame = can.Message(
            arbitration_id=identifier,
            is_extended_id=False,
            is_remote_frame=remote,
            dlc=1 if remote else len(data),
            data=data,
        )
        now, direction = self._clock(), tap.SENT
        try:
            # Serial adapters take a timeout of zero to mean "write what fits".
            self._bus.send(frame, timeout=self._period / 16)
            bits = SYNC_BITS + 10 * len(data)
            self._wire_free_at = max(now, self._wire_free_at) + bits * self._bit_time
        except (can.CanError, OSError) as error:
            direction = tap.UNSENT
            self._note_error(
                f"cannot send on the CAN bus ({error}); check the cable and the transmit queue"
            )
        self.tap.note(now, frame, direction)

    def _note_error(self, text: str) -> None:
        self.counters["bus_errors"] += 1
        self._bus_error, self._bus_error_at, self._failed = text, self._clock(), True
