"""Lets the drive tools share the bus with the running cycle, without any way to move the robot."""

from festo_driver.control.commands import Ending, Outcome
from festo_driver.control.power import State
from festo_driver.control.supervisor import Supervisor
from festo_driver.cycle.messages import RelayNmt, RelaySdo
from festo_driver.drive import objects
from festo_driver.drive.network import DriveNetwork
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
_HARMLESS = (objects.ERROR_COUNT.address, objects.SAVE_ALL.address)


def _voids_setup(address: int) -> bool:
    """Whether a write there may stop the drive's PDOs, or change what their counts mean."""
    return address in _SCALING or (address < 0x2000 and address not in _HARMLESS)


class Relay:
    def __init__(self, network: DriveNetwork, supervisor: Supervisor) -> None:
        self._network, self._supervisor = network, supervisor
        self._transfers: dict[int, Transfer] = {}
        self._writes: set[int] = set()

    @property
    def writing(self) -> bool:
        return bool(self._writes)

    def submit(self, ticket: int, command: RelaySdo | RelayNmt) -> None:
        if not 1 <= command.node_id <= 127:
            raise Refused(f"a node id lies between 1 and 127, not {command.node_id}")
        if isinstance(command, RelayNmt):
            if command.command not in list(Nmt):
                raise Refused(f"{command.command} is no NMT command")
            self._before_write(command.node_id, voids_setup=True)
            if not self._network.send_nmt(command.node_id, Nmt(command.command)):
                raise Refused("too soon after the last NMT command; send it again")
            self._supervisor.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            return
        request = command.request
        if len(request) != 8 or len(self._transfers) >= MAX_PENDING:
            raise Refused("an SDO request is eight bytes, and only a few may wait at a time")
        reads = request[0] >> 5 in _READS
        if not reads:
            initiates = request[0] >> 5 == _INITIATE_DOWNLOAD
            address = int.from_bytes(request[1:3], "little") if initiates else 0xFFFF
            if address == objects.CONTROLWORD.address:
                raise Refused("the running driver owns the controlword")
            self._before_write(command.node_id, _voids_setup(address))
            self._writes.add(ticket)
        self._transfers[ticket] = Transfer(request, READ_TIMEOUT if reads else WRITE_TIMEOUT)
        self._network.channels[command.node_id].queue.append(self._transfers[ticket])

    def step(self) -> None:
        for ticket in [ticket for ticket, transfer in self._transfers.items() if transfer.done]:
            response = self._transfers.pop(ticket).response or b""
            self._writes.discard(ticket)
            self._supervisor.outcomes.append(Outcome(ticket, Ending.SUCCEEDED, data=response))

    def _before_write(self, node_id: int, voids_setup: bool) -> None:
        power = self._supervisor.power
        busy = any(drive.feedback.busy for drive in self._network.drives)
        if power.state not in (State.DISABLED, State.FAULT) or busy or not power.all_off:
            raise Refused(
                "drives can be changed only while the motors are off; run `festo disable`"
            )
        for drive in self._network.drives:
            if drive.port.node_id == node_id:
                drive.port.touched = True
                if voids_setup:
                    drive.forget_setup()
