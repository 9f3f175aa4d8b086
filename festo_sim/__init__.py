"""Six simulated Festo CMMP drives on a CAN bus, and the gantry that they move.

`python -m festo_sim --channel NAME` runs it in real time, for the same user's python-can interface
`festo_sim` on that channel, and `festo_sim.remote.Remote(NAME)` reads its truth. Its `--help` shows
how to reach it over SocketCAN or SLCAN, where `bus-off` and `tx-full` only lose frames. Never
bridge it to the robot's bus.

Where Festo's manuals were silent or not available, it assumes:

- Bus: worst-case bit stuffing, and each station sends in order.
- Start: pre-operational, with no boot-up. An unreferenced drive counts from 0.
- NMT: Reset Node loses the reference. Stopping a node does not stop its axis.
- SDO: a request before the last reply is lost. No segmented download. 0x100D takes 0 or 1.
- PDO: node 1's default identifiers. TPDOs are sampled before the RPDOs of the same SYNC act, and an
  inhibit time holds back synchronous ones too. A short RPDO raises 0x8181.
- Guarding: expiry is a fault in any state, and disarms it until the next request.
- Errors: undervoltage and following error cut the stage; the others first brake with 0x6085.
- Brake: it closes as the torque goes. The stage stays on for `brake_delay` more.
- Limits: a switch is an error a tenth of its hysteresis further in, and so is passing 0x607D once
  referenced. 0x6080 caps the speed in silence.
- Homing: methods 17, 18, 23, 27 and 35. Starting clears the reference. The axis stops just off the
  switch, where it reads minus 0x607C.
- Profile position: one move is buffered, and relative is from the running move's target.
- Interpolated position: the axis stands until it has locked, and bit 4 must rise after that.
  Without a set-point or a SYNC, the demand stops dead.

It has no torque mode, currents, index pulses, homing timeout or thermal drift. Loads and the
column's swing do not act back on the drives.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from festo_sim.faults import FAULTS
    from festo_sim.frames import Frame
    from festo_sim.settings import Settings
    from festo_sim.settings_file import SettingsError, load_settings
    from festo_sim.simulator import Simulator
    from festo_sim.virtual_bus import VirtualBus

__all__ = [
    "FAULTS",
    "Frame",
    "Settings",
    "SettingsError",
    "Simulator",
    "VirtualBus",
    "load_settings",
]

_MODULES = {
    "FAULTS": "faults",
    "Frame": "frames",
    "Settings": "settings",
    "SettingsError": "settings_file",
    "Simulator": "simulator",
    "VirtualBus": "virtual_bus",
    "load_settings": "settings_file",
}


def __getattr__(name: str) -> object:
    # Imported on demand, so that a program that only loads the plug-in does not pay for pydantic.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
