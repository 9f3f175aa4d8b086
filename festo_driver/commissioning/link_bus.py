"""The running cycle as a CAN bus that carries only SDO and NMT."""

import queue
import struct

import can

from festo_driver.control.commands import Outcome
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import RelayNmt, RelaySdo
from festo_driver.drive.network import NMT_ID, SDO_REQUEST_ID, SDO_RESPONSE_ID
from festo_driver.errors import Refused

# The cycle times each request out itself. Like any gateway, we report that as this abort.
TIMED_OUT = struct.pack("<I", 0x05040000)


class LinkBus(can.BusABC):
    def __init__(self, link: Link) -> None:
        self._link = link
        self._finished: queue.SimpleQueue[tuple[RelaySdo, Outcome]] = queue.SimpleQueue()
        super().__init__(channel="link")

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        if msg.arbitration_id == NMT_ID:
            self._link.call(RelayNmt(node_id=msg.data[1], command=msg.data[0]))
            return
        sdo = RelaySdo(msg.arbitration_id - SDO_REQUEST_ID, bytes(msg.data))
        outcome = self._link.send(sdo).outcome
        outcome.add_done_callback(lambda done: self._finished.put((sdo, done.result())))

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        try:
            sdo, outcome = self._finished.get(timeout=timeout)
        except queue.Empty:
            return None, False
        if not outcome.succeeded:
            raise Refused(outcome.message)
        data = outcome.data or b"\x80" + sdo.request[1:4] + TIMED_OUT
        identifier = SDO_RESPONSE_ID + sdo.node_id
        return can.Message(arbitration_id=identifier, is_extended_id=False, data=data), False
