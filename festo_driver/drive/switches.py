"""A drive may answer a limit switch with only its warning bit, and block that direction."""

from festo_driver.drive import cia402, objects, sdo
from festo_driver.drive.port import Port
from festo_driver.drive.procedure import DriveError, Read
from festo_driver.drive.sdo import SdoChannel, Transfer

NEGATIVE, POSITIVE, HOME = 0x1, 0x2, 0x4  # in DIGITAL_INPUTS
_UNKNOWN = 0x100
_NAMES = {
    0: "",
    NEGATIVE: "is on its negative limit switch",
    POSITIVE: "is on its positive limit switch",
    NEGATIVE | POSITIVE: "is on both limit switches, which points to their wiring",
    _UNKNOWN: "may be on a limit switch: its drive warns, and does not show its inputs",
}
_INPUTS = Read(objects.DIGITAL_INPUTS)
_INTERVAL = 0.05


class SwitchWatch:
    """Reads the inputs for as long as the drive warns."""

    def __init__(self, port: Port, channel: SdoChannel) -> None:
        self._port, self._channel = port, channel
        self._transfer: Transfer | None = None
        self._closed = self._cycles_to_wait = 0

    def step(self) -> bool:
        """Keeps `feedback.switch` up to date. Returns whether a switch has just closed."""
        port, before = self._port, self._closed
        if not port.statusword & cia402.WARNING:
            self._closed, self._cycles_to_wait, self._transfer = 0, 0, None
        elif self._transfer is None:
            self._cycles_to_wait -= 1
            if self._cycles_to_wait < 0:
                self._transfer = Transfer(sdo.encode(_INPUTS), port.sdo_timeout, sdo.TRIES)
                self._channel.queue.append(self._transfer)
        elif self._transfer.done:
            try:
                inputs = sdo.decode(_INPUTS, self._transfer.response, port.node_id)
                self._closed = inputs & (NEGATIVE | POSITIVE)
            except DriveError:
                self._closed = _UNKNOWN
            self._transfer, self._cycles_to_wait = None, port.cycles(_INTERVAL)
        port.feedback.switch = _NAMES[self._closed]
        return bool(self._closed & ~before)
