"""Six simulated Festo CMMP drives on a CAN bus, and the gantry that they move."""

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
