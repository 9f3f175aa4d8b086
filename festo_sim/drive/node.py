"""A drive as a CANopen node: NMT, booting, and the way of each frame to its service."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from random import Random

from festo_sim.clock import NEVER, Clock, Timer
from festo_sim.drive import aborts, errors
from festo_sim.drive import objects as od
from festo_sim.drive.aborts import Abort
from festo_sim.drive.axis import Axis
from festo_sim.drive.dictionary import Dictionary
from festo_sim.drive.frame_faults import FrameFaults
from festo_sim.drive.guarding import Guarding
from festo_sim.drive.pdo import ReceivePdo, TransmitPdo
from festo_sim.drive.pdo_rules import install_pdo_rules
from festo_sim.drive.sdo import SdoServer
from festo_sim.drive.status import Status
from festo_sim.frames import REMOTE
from festo_sim.plant import Plant
from festo_sim.settings import JointSettings
from festo_sim.wire import Station, Wire

_NMT, _SYNC, _EMCY, _SDO_REPLY, _SDO_REQUEST, _GUARDING = 0x000, 0x080, 0x080, 0x580, 0x600, 0x700
_RESET_NODE, _RESET_COMMUNICATION = 0x81, 0x82
_SAVE_SIGNATURE = int.from_bytes(b"save", "little")
_LOAD_SIGNATURE = int.from_bytes(b"load", "little")
_COMMUNICATION_RESET_TIME = 0.005
_QUEUE_LENGTH = 16


class NmtState(IntEnum):
    BOOTING = 0x00
    STOPPED = 0x04
    OPERATIONAL = 0x05
    PRE_OPERATIONAL = 0x7F


_NMT_COMMANDS = {0x01: NmtState.OPERATIONAL, 0x02: NmtState.STOPPED, 0x80: NmtState.PRE_OPERATIONAL}


class Drive:
    def __init__(
        self, settings: JointSettings, clock: Clock, wire: Wire, plant: Plant, random: Random
    ) -> None:
        self.settings = settings
        self.plant = plant
        self.nmt_state = NmtState.BOOTING
        self.saves = 0
        self.ignored_nmt_frames = 0
        self.station = Station(self._hear, _QUEUE_LENGTH)
        self.frame_faults = FrameFaults(clock, self._send)
        self._dictionary = dictionary = Dictionary(settings)
        self.axis = Axis(settings, clock, dictionary, plant, random, self._send_emergency)
        self.status = Status(settings, dictionary, self.axis)
        self._clock = clock
        self._wire = wire
        self._sdo = SdoServer(dictionary)
        self._sdo_reply = b""
        self._sdo_timer = Timer(clock, self._send_sdo_reply)
        self._guarding = Guarding(clock, dictionary, self._send_state, self._on_master_lost)
        self._boot_timer = Timer(clock, self._finish_boot)
        self._restarts_application = True
        self._last_nmt = -NEVER
        self._saving_until = 0.0
        self._tpdos: list[TransmitPdo] = []
        self._synchronous: list[TransmitPdo | ReceivePdo] = []
        self._handlers: dict[int, Callable[[bytes], None]] = {}
        install_pdo_rules(dictionary, lambda: self.nmt_state is NmtState.OPERATIONAL)
        dictionary.actions[od.SAVE] = self._save
        dictionary.actions[od.RESTORE] = self._restore
        # The heartbeat consumer exists but has no function.
        dictionary.actions[0x1016_01] = lambda _: None
        self.axis.motion.catch_up()
        if settings.present:
            # It was switched on before the simulation began, so its boot-up message is long gone.
            self._finish_boot(announce=False)
            if settings.start_referenced:
                self.axis.assume_homed()

    def reboot(self, after: float = 0.0) -> None:
        if self.settings.present:
            self._restarts_application = True
            self._go_offline(after + self.settings.boot_time)
            self.axis.shut_down()

    def _go_offline(self, duration: float) -> None:
        self._enter(NmtState.BOOTING)
        self._guarding.stop()
        self._sdo.reset()
        self._sdo_timer.cancel()
        self._boot_timer.start(duration)

    def _finish_boot(self, *, announce: bool = True) -> None:
        self._dictionary.load_saved(communication_only=not self._restarts_application)
        self._enter(NmtState.PRE_OPERATIONAL)
        if announce:
            self._send(_GUARDING + self.settings.node_id, b"\0")
        self._guarding.reconfigure()
        if self._restarts_application:
            self._restarts_application = False
            self.axis.start_up()

    def _enter(self, state: NmtState) -> None:
        self.nmt_state = state
        node_id = self.settings.node_id
        for tpdo in self._tpdos:
            tpdo.stop()
        self._tpdos, self._synchronous, self._handlers = [], [], {}
        if state is NmtState.OPERATIONAL:
            self._start_pdos()
        if state is not NmtState.BOOTING:
            self._handlers[_NMT] = self._on_nmt
            self._handlers[REMOTE | _GUARDING + node_id] = lambda _: self._guarding.on_request()
        if self._is_communicating():
            self._handlers[_SYNC] = self._on_sync
            self._handlers[_SDO_REQUEST + node_id] = self._on_sdo
        self._wire.set_filter(self.station, set(self._handlers))

    def _is_communicating(self) -> bool:
        return self.nmt_state in (NmtState.PRE_OPERATIONAL, NmtState.OPERATIONAL)

    def _start_pdos(self) -> None:
        numbers, send = range(od.PDO_COUNT), self.frame_faults.send_tpdo
        self._tpdos = [TransmitPdo(self._dictionary, n, self._clock, send) for n in numbers]
        rpdos = [ReceivePdo(self._dictionary, number) for number in numbers]
        # TPDOs come first: they report the state from before the commands of the same SYNC.
        pdos: list[TransmitPdo | ReceivePdo] = [*self._tpdos, *rpdos]
        self._synchronous = [pdo for pdo in pdos if pdo.enabled and pdo.synchronous]
        for rpdo in rpdos:
            if rpdo.enabled:
                self._handlers[rpdo.can_id] = partial(self._on_rpdo, rpdo)

    def _hear(self, can_id: int, data: bytes) -> None:
        self._handlers[can_id](data)

    def _on_nmt(self, data: bytes) -> None:
        gap, self._last_nmt = self._clock.now - self._last_nmt, self._clock.now
        if len(data) != 2 or data[1] not in (0, self.settings.node_id):
            return
        if gap < self.settings.nmt_gap - 1e-9:
            self.ignored_nmt_frames += 1
        elif data[0] == _RESET_NODE:
            self.reboot(after=max(self._saving_until - self._clock.now, 0.0))
        elif data[0] == _RESET_COMMUNICATION:
            self._go_offline(_COMMUNICATION_RESET_TIME)
        elif (state := _NMT_COMMANDS.get(data[0], self.nmt_state)) is not self.nmt_state:
            self._enter(state)

    def _on_sync(self, _: bytes) -> None:
        if self.frame_faults.armed and self.frame_faults.strikes_once("lost-sync"):
            return
        for pdo in self._synchronous:
            pdo.on_sync()
        self.axis.on_sync()

    def _on_rpdo(self, rpdo: ReceivePdo, data: bytes) -> None:
        if self.frame_faults.armed and self.frame_faults.strikes_once("lost-command"):
            return
        if not self.frame_faults.armed.isdisjoint(("deaf", "stubborn")):
            return
        if len(data) < rpdo.length:
            self.axis.fail(errors.RPDO_TOO_SHORT)
        else:
            rpdo.receive(data)

    def _on_sdo(self, request: bytes) -> None:
        if "stubborn" in self.frame_faults.armed:
            return
        # There is one buffer: a request that comes before the last reply is lost.
        if not self._sdo_timer.running and (reply := self._sdo.answer(request)):
            self._sdo_reply = reply
            self._sdo_timer.start(self.settings.sdo_delay)

    def _on_master_lost(self) -> None:
        if self.settings.guarding_reaction == "stop":
            self.axis.fail(errors.NODE_GUARDING)
        else:
            self.axis.errors.warn(errors.NODE_GUARDING)

    def _save(self, signature: int) -> None:
        if signature != _SAVE_SIGNATURE:
            raise Abort(aborts.CANNOT_STORE)
        self._dictionary.save()
        self.saves += 1
        self._saving_until = self._clock.now + self.settings.save_time

    def _restore(self, signature: int) -> None:
        if signature != _LOAD_SIGNATURE:
            raise Abort(aborts.CANNOT_STORE)
        if self.axis.powered:
            raise Abort(aborts.WRONG_STATE)
        self._dictionary.load_factory_values()
        self._guarding.reconfigure()
        self._enter(self.nmt_state)
        self.axis.set_enable_input(self.axis.enable_input)

    def _send(self, can_id: int, data: bytes) -> None:
        self._wire.send(self.station, can_id, data)

    def _send_sdo_reply(self) -> None:
        self._send(_SDO_REPLY + self.settings.node_id, self._sdo_reply)

    def _send_state(self, toggle: int) -> None:
        self._send(_GUARDING + self.settings.node_id, bytes([toggle | self.nmt_state]))

    def _send_emergency(self, data: bytes) -> None:
        if self._is_communicating():
            self._send(_EMCY + self.settings.node_id, data)
