"""Opening the CAN interface, with the remedy when that fails."""

import logging
from pathlib import Path

import can

from festo_driver.config import SIMULATOR_INTERFACE, Bus
from festo_driver.errors import GantryError

_IFF_UP = 0x1


def bring_up_command(settings: Bus) -> str:
    return (
        f"sudo ip link set {settings.channel} up txqueuelen 64 "
        f"type can bitrate {settings.bitrate} restart-ms 100"
    )


def open_bus(settings: Bus) -> can.BusABC:
    logging.getLogger("can").setLevel(logging.CRITICAL)  # it logs the errors that it also raises
    if settings.interface not in can.VALID_INTERFACES:
        known = ", ".join(sorted(can.VALID_INTERFACES))
        raise GantryError(f"bus.interface {settings.interface!r} is unknown; use one of {known}")
    if settings.interface == "socketcan":
        _require_network_device(settings)
    try:
        return can.Bus(
            channel=settings.channel,
            interface=settings.interface,
            bitrate=settings.bitrate,
            ignore_config=True,
            **settings.options,  # type: ignore[arg-type]
        )
    except Exception as error:  # vendors' back ends raise whatever their libraries do
        remedy = (
            "start it with `festo up --sim`"
            if settings.interface == SIMULATOR_INTERFACE
            else "check the adapter, and the `bus` section of the configuration"
        )
        raise GantryError(
            f"cannot open {settings.interface} channel {settings.channel}: {error}; {remedy}"
        ) from None


def network_device(settings: Bus) -> Path:
    return Path("/sys/class/net", str(settings.channel))


def _require_network_device(settings: Bus) -> None:
    flags = network_device(settings) / "flags"
    if not flags.exists():
        raise GantryError(
            f"there is no CAN interface {settings.channel}; plug in the adapter and run "
            f"`{bring_up_command(settings)}`, or try the simulator with `festo up --sim`"
        )
    if not int(flags.read_text(), 16) & _IFF_UP:
        raise GantryError(
            f"the CAN interface {settings.channel} is down; run `{bring_up_command(settings)}`"
        )
