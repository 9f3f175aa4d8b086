"""Lets the drive tools share the bus with the running cycle, without any way to move the robot."""

from festo_driver.control.commands import Ending, Outcome
from festo_driver.control.power import State
from festo_driver.control.supervisor import Supervisor
from festo_driver.cycle.messages import RelayNmt, RelaySdo
from festo_driver.drive import as_found, objects
from festo_driver.drive.network import DriveNetwork
from festo_driver.drive.node import DriveNode
from festo_driver.drive.procedure import Nmt
from festo_driver.drive.sdo import Transfer
from festo_driver.drive.units import FACTORS
from festo_driver.errors import Refused

READ_TIMEOUT = 0.3
WRITE_TIMEOUT = 10.0  # saving parameters takes seconds
MAX_PENDING = 256
_INITIATE_DOWNLOAD = 1
_READS = (2, 3, 4)  # command specifiers: initiate upload, upload segment, abort
_SCALING = {entry.address for entry in (*FACTORS, objects.POLARITY)}
# These must meet the drive's own settings: ours would be saved, or the tool's be undone.
_AS_FOUND = {entry.address for entry in (*as_found.BORROWED, objects.SAVE_ALL)}


def _voids_setup(address: int) -> bool:
    """Whether a write there may stop the drive's PDOs, or change what their counts mean."""
    is_communication = address < 0x2000 and address != objects.ERROR_COUNT.address
    return is_communication or address in _SCALING | _AS_FOUND


def _address_written(command: RelaySdo) -> int | None:
    specifier = command.request[0] >> 5
    if specifier in _READS:
        return None
    initiates = specifier == _INITIATE_DOWNLOAD
    return int.from_bytes(command.request[1:3], "little") if initiates else 0xFFFF


class Relay:
    def __init__(self, network: DriveNetwork, supervisor: Supervisor) -> None:
        self._network, self._supervisor = network, supervisor
        self._drives = {drive.port.node_id: drive for drive in network.drives}
        self._transfers: dict[int, Transfer] = {}
        self._writes: set[int] = set()
        # These wait until their drive is as we found it.
        self._held: dict[int, tuple[DriveNode, RelaySdo | RelayNmt]] = {}

    @property
    def writing(self) -> bool:
        return bool(self._writes or self._held)

    def submit(self, ticket: int, command: RelaySdo | RelayNmt) -> None:
        voids_setup = self._checked(command)
        drive = self._drives.get(command.node_id)
        if drive and voids_setup and drive.port.found:
            drive.release()
            self._held[ticket] = drive, command
        elif not self._pass_on(ticket, command):
            raise Refused("too soon after the last NMT command; send it again")

    def _checked(self, command: RelaySdo | RelayNmt) -> bool:
        """Returns whether it voids the drive's set-up."""
        if not 1 <= command.node_id <= 127:
            raise Refused(f"a node id lies between 1 and 127, not {command.node_id}")
        if isinstance(command, RelayNmt):
            if command.command not in list(Nmt):
                raise Refused(f"{command.command} is no NMT command")
            self._require_off()
            return True
        if len(command.request) != 8 or len(self._transfers) >= MAX_PENDING:
            raise Refused("an SDO request is eight bytes, and only a few may wait at a time")
        if (address := _address_written(command)) is None:
            return False
        if address == objects.CONTROLWORD.address:
            raise Refused("the running driver owns the controlword")
        self._require_off()
        return _voids_setup(address)

    def _require_off(self) -> None:
        power = self._supervisor.power
        busy = any(drive.feedback.busy for drive in self._network.drives)
        if power.state not in (State.DISABLED, State.FAULT) or busy or not power.all_off:
            raise Refused(
                "drives can be changed only while the motors are off; run `festo disable`"
            )

    def _pass_on(self, ticket: int, command: RelaySdo | RelayNmt) -> bool:
        """Returns False if it is too soon for an NMT command."""
        address = _address_written(command) if isinstance(command, RelaySdo) else 0
        if address is not None and (drive := self._drives.get(command.node_id)):
            drive.port.touched = True
            if _voids_setup(address):
                drive.port.forget_setup()
        if isinstance(command, RelayNmt):
            if sent := self._network.send_nmt(command.node_id, Nmt(command.command)):
                self._supervisor.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            return sent
        if address is not None:
            self._writes.add(ticket)
        timeout = READ_TIMEOUT if address is None else WRITE_TIMEOUT
        self._transfers[ticket] = Transfer(command.request, timeout)
        self._network.channels[command.node_id].queue.append(self._transfers[ticket])
        return True

    def step(self) -> None:
        outcomes = self._supervisor.outcomes
        for ticket, (drive, command) in list(self._held.items()):
            if drive.feedback.busy:
                continue
            address = isinstance(command, RelaySdo) and _address_written(command)
            if drive.port.found and address in _AS_FOUND:
                reason = f"its own settings could not be put back first: {drive.feedback.problem}"
                outcomes.append(Outcome(ticket, Ending.REFUSED, reason))
            elif not self._pass_on(ticket, command):
                continue
            del self._held[ticket]
        for ticket in [ticket for ticket, transfer in self._transfers.items() if transfer.done]:
            response = self._transfers.pop(ticket).response or b""
            self._writes.discard(ticket)
            outcomes.append(Outcome(ticket, Ending.SUCCEEDED, data=response))
