"""Talking to the drives one request at a time, and the rules for when they may be changed."""

import contextlib
import time
from collections.abc import Callable, Iterator
from functools import partial

import can
import canopen

from festo_driver.cell.stack import Stack, bus_claim
from festo_driver.commissioning.link_bus import TIMED_OUT, LinkBus
from festo_driver.config import RobotConfig
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import Hello
from festo_driver.cycle.relay import READ_TIMEOUT, WRITE_TIMEOUT
from festo_driver.cycle.running_config import config_of
from festo_driver.cycle.server import claim
from festo_driver.drive import cia402, network, objects, sdo
from festo_driver.drive.bus import open_bus
from festo_driver.drive.cia402 import DriveState
from festo_driver.drive.network import SDO_REQUEST_ID, SDO_RESPONSE_ID
from festo_driver.drive.objects import Entry
from festo_driver.drive.procedure import (
    Aborted,
    DriveError,
    Nmt,
    NoAnswer,
    Procedure,
    Read,
    Result,
    Write,
    optional,
)
from festo_driver.errors import GantryError, Refused

NODE_IDS = range(1, 128)
BOOT_TIME = 20.0
MAX_OBJECT_BYTES = 4096
_SCAN_GAP = 0.003  # a request and its answer at 125 kbit/s; the transmit queue may be short
_SLOW_OBJECTS = (objects.SAVE_ALL.address, objects.RESTORE_DEFAULTS.address)
_RISKS = {
    objects.CONTROLWORD.address: "can power and move the axis, or let it fall, with no limits",
    objects.RESTORE_DEFAULTS.address: "replaces the drive's settings with the factory's",
}


class Drives:
    """`link` is given if `bus` leads through a running cycle."""

    def __init__(
        self,
        config: RobotConfig,
        bus: can.BusABC,
        link: Link | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.config, self.link = config, link
        self._bus, self.clock = bus, clock
        self._master_ids = network.master_ids(config)
        self._listened = self._master_heard = False
        self._timeout = WRITE_TIMEOUT + 2 if link else READ_TIMEOUT

    def risk_of_writing(self, entry: Entry) -> str:
        """What a user must confirm before writing it by hand, if anything."""
        if self.link and entry.address == objects.CONTROLWORD.address:
            raise Refused("the running driver owns the controlword; use `festo ready` or `disable`")
        return _RISKS.get(entry.address, "")

    def name_of(self, node_id: int) -> str:
        names = {joint.drive.node_id: joint.name for joint in self.config.axes}
        return names.get(node_id, f"node {node_id}")

    @contextlib.contextmanager
    def naming(self, node_id: int) -> Iterator[None]:
        try:
            yield
        except DriveError as error:
            raise GantryError(f"{self.name_of(node_id)}: {error}") from None

    # Frames

    def send(self, identifier: int, data: bytes = b"") -> None:
        frame = can.Message(arbitration_id=identifier, is_extended_id=False, data=data)
        try:
            self._bus.send(frame, timeout=READ_TIMEOUT)
        except (can.CanError, OSError) as error:
            raise GantryError(
                f"cannot send on the CAN bus ({error}); check cable, termination and bit rate"
            ) from None

    def listen(self, seconds: float) -> Iterator[can.Message]:
        end = self.clock() + seconds
        while (left := end - self.clock()) > 1e-6:
            try:
                frame = self._bus.recv(left)
            except (can.CanError, OSError, ValueError) as error:
                raise GantryError(
                    f"cannot receive from the CAN bus ({error}); check the adapter"
                ) from None
            if frame is not None:
                ours = network.is_standard(frame) and frame.arbitration_id in self._master_ids
                self._master_heard |= ours
                yield frame

    def pause(self, seconds: float) -> None:
        for _ in self.listen(seconds):
            pass

    def hears_master(self) -> bool:
        """Now, or at any time since we joined the bus. The cycle does its own listening."""
        if not (self.link or self._listened):
            self.pause(network.listening_time(self.config))
            self._listened = True
        return self._master_heard

    def _sdo_answers(self, seconds: float) -> Iterator[tuple[int, bytes]]:
        for frame in self.listen(seconds):
            node_id = frame.arbitration_id - SDO_RESPONSE_ID
            if network.is_standard(frame) and node_id in NODE_IDS:
                yield node_id, bytes(frame.data)

    def exchange(self, node_id: int, request: bytes, tries: int, timeout: float) -> bytes:
        transfer = sdo.Transfer(request, max(timeout, self._timeout))
        for _ in range(tries):
            self.send(SDO_REQUEST_ID + node_id, request)
            answers = self._sdo_answers(transfer.timeout)
            answer = next((a for n, a in answers if n == node_id and transfer.accepts(a)), None)
            if answer and not _timed_out(answer):
                return answer
        raise NoAnswer(node_id)

    # Reading

    def scan(self) -> list[int]:
        answers: dict[int, bytes] = {}
        for node_id in NODE_IDS:
            self.send(SDO_REQUEST_ID + node_id, sdo.encode(Read(objects.DEVICE_TYPE)))
            answers.update(self._sdo_answers(_SCAN_GAP))
        late = self._sdo_answers(self._timeout)
        while len(answers) < len(NODE_IDS) and (answer := next(late, None)):
            answers.update([answer])
        return sorted(node_id for node_id, data in answers.items() if not _timed_out(data))

    def upload(self, node_id: int, entry: Entry) -> bytes:
        client = _SdoClient(self, node_id, tries=2, timeout=READ_TIMEOUT)
        with _translating(Read(entry)):
            return bytes(client.upload(entry.address, entry.sub))

    def read(self, node_id: int, entry: Entry) -> int:
        return entry.decode(self.upload(node_id, entry)[: entry.size])

    def read_if_there(self, node_id: int, entry: Entry) -> int | None:
        return self.run(node_id, optional(Read(entry)))

    def state(self, node_id: int) -> DriveState:
        return cia402.state_of(self.read(node_id, objects.STATUSWORD))

    # Changing

    def require_changeable(self, node_id: int) -> None:
        try:
            statusword = self.read_if_there(node_id, objects.STATUSWORD)
        finally:
            self._require_alone()  # after the read, which takes in what was heard meanwhile
        if statusword is not None and cia402.state_of(statusword) in cia402.POWERED:
            off = f"drive write {node_id} controlword {cia402.QUICK_STOP}"
            raise Refused(
                f"{self.name_of(node_id)}: a drive can be changed only while its motor is off; "
                f"run `festo {'disable' if self.link else off}`"
            )

    def _require_alone(self) -> None:
        if self.hears_master():
            raise Refused(network.OTHER_MASTER)

    def download(self, node_id: int, entry: Entry, data: bytes) -> None:
        if entry.address == objects.CONTROLWORD.address and entry.decode(data) == cia402.QUICK_STOP:
            self._require_alone()
        else:
            self.require_changeable(node_id)
        timeout = WRITE_TIMEOUT if entry.address in _SLOW_OBJECTS else 3 * READ_TIMEOUT
        with _translating(Write(entry, entry.decode(data))):
            _SdoClient(self, node_id, 1, timeout).download(entry.address, entry.sub, data)

    def write(self, node_id: int, entry: Entry, value: int) -> None:
        self.download(node_id, entry, entry.encode(value))

    def nmt(self, node_id: int, command: Nmt) -> None:
        """Returns once the drive answers again, unless it was told to stop."""
        try:
            self.require_changeable(node_id)
        except NoAnswer:
            self._send_nmt(node_id, Nmt.PRE_OPERATIONAL)  # a stopped node answers no SDO
            self.require_changeable(node_id)
        self._send_nmt(node_id, command)
        if command in (Nmt.RESET, Nmt.RESET_COMMUNICATION):
            self._wait_for_boot(node_id)

    def _send_nmt(self, node_id: int, command: Nmt) -> None:
        self.send(network.NMT_ID, bytes((command, node_id)))
        self.pause(2 * network.NMT_GAP)

    def _wait_for_boot(self, node_id: int) -> None:
        end = self.clock() + BOOT_TIME
        while self.clock() < end:
            with contextlib.suppress(NoAnswer):
                self.read_if_there(node_id, objects.DEVICE_TYPE)
                return
        raise DriveError(f"not back {BOOT_TIME:g} s after its reset; run `festo drive scan`")

    def run(self, node_id: int, procedure: Procedure[Result]) -> Result:
        """Run one of the cycle's procedures to its end."""
        try:
            request = next(procedure)
            while True:
                try:
                    answer = self._serve(node_id, request)
                except DriveError as error:
                    request = procedure.throw(error)
                else:
                    request = procedure.send(answer)
        except StopIteration as end:
            result: Result = end.value
            return result

    def _serve(self, node_id: int, request: Read | Write | Nmt | None) -> int:
        match request:
            case Read(entry):
                return self.read(node_id, entry)
            case Write(entry, value):
                self.write(node_id, entry, value)
                return value
            case Nmt():
                self.nmt(node_id, request)
            case None:
                self.pause(self.config.cycle.period)
        return 0


class _SdoClient(canopen.sdo.SdoClient):  # type: ignore[misc]
    """The library's protocol for one transfer, without its receiving thread."""

    def __init__(self, drives: Drives, node_id: int, tries: int, timeout: float) -> None:
        ids = SDO_REQUEST_ID + node_id, SDO_RESPONSE_ID + node_id
        super().__init__(*ids, canopen.ObjectDictionary())
        self._exchange = partial(drives.exchange, node_id, tries=tries, timeout=timeout)
        self._segments_left = MAX_OBJECT_BYTES // 7 + 2

    def request_response(self, sdo_request: bytes) -> bytes:
        if self._segments_left == 0:
            raise canopen.SdoCommunicationError(f"longer than {MAX_OBJECT_BYTES} bytes")
        left, self._segments_left = self._segments_left, 0  # the library goes on after a failure
        self.responses.put(self._exchange(bytes(sdo_request)))
        response = bytes(self.read_response())
        self._segments_left = left - 1
        return response

    def abort(self, abort_code: int = 0) -> None:
        """The next request ends a broken transfer just as well."""


@contextlib.contextmanager
def _translating(request: Read | Write) -> Iterator[None]:
    try:
        yield
    except canopen.SdoAbortedError as error:
        raise Aborted(request, error.code) from None
    except canopen.SdoCommunicationError as error:
        raise DriveError(f"unusable answer about {request.entry}: {error}") from None


def _timed_out(answer: bytes) -> bool:
    return answer[:1] == b"\x80" and answer[4:] == TIMED_OUT


@contextlib.contextmanager
def through_cycle(stack: Stack) -> Iterator[Drives]:
    with Link(stack.link_name, Hello("drive tools")) as link, LinkBus(link) as bus:
        yield Drives(config_of(link, stack.sim), bus, link)


@contextlib.contextmanager
def on_the_bus(config: RobotConfig) -> Iterator[Drives]:
    """Holds the bus, so that no driver starts in the middle of a change."""
    in_use = (
        f"another tool or driver uses {config.bus.channel}; wait for the tool, "
        "or give the driver's ROS_DOMAIN_ID and --namespace"
    )
    with (
        claim(bus_claim(config.bus.interface, config.bus.channel), in_use),
        open_bus(config.bus) as bus,
    ):
        yield Drives(config, bus)
