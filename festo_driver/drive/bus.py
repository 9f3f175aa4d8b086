"""Opening the CAN interface, with the remedy when that fails."""

import fcntl
import logging
import socket
import struct
import time
from collections.abc import Callable
from typing import Any

import can

from festo_driver.config import SIMULATOR_INTERFACE, Bus
from festo_driver.drive.vendor_adapter import VendorAdapter
from festo_driver.errors import GantryError

QUEUE_LENGTH = 64
SIMULATOR_START_TIME = 30.0
# SocketCAN never hands back our frames, but marks those of another program on this PC as sent.
_AS_THEY_ARE = ("socketcan", "slcan", SIMULATOR_INTERFACE)
_IFF_UP = 0x1
_SIOCGIFFLAGS = 0x8913
_IFREQ = struct.Struct("16sH22x")


def bring_up_command(settings: Bus) -> str:
    """Without `restart-ms`, for which Linux refuses the whole command on some adapters."""
    return (
        f"sudo ip link set {settings.channel} up txqueuelen {QUEUE_LENGTH} "
        f"type can bitrate {settings.bitrate}"
    )


def open_bus(settings: Bus) -> can.BusABC:
    logging.getLogger("can").setLevel(logging.CRITICAL)  # it logs the errors that it also raises
    if settings.interface not in can.VALID_INTERFACES:
        known = ", ".join(sorted(can.VALID_INTERFACES))
        raise GantryError(f"bus.interface {settings.interface!r} is unknown; use one of {known}")
    if settings.interface == "ixxat":
        raise GantryError(
            "python-can's ixxat works only on Windows; install IXXAT's SocketCAN driver, "
            "and set bus.interface to socketcan"
        )
    if settings.options.get("receive_own_messages") and settings.interface == "socketcan":
        raise GantryError("remove receive_own_messages from bus.options; they look like a master's")
    if settings.interface == "socketcan":
        _require_network_device(settings)
    try:
        return _open(settings)
    except Exception as error:  # vendors' back ends raise whatever their libraries do
        problem = f"cannot open {settings.interface} channel {settings.channel}: {error}"
        if settings.interface != SIMULATOR_INTERFACE:  # which gives its own remedy
            problem += "; check the adapter, and the `bus` section of the configuration"
        raise GantryError(problem) from None


def wait_for_simulator(settings: Bus, give_up: Callable[[], bool] = lambda: False) -> can.BusABC:
    deadline = time.monotonic() + SIMULATOR_START_TIME
    while True:
        try:
            return open_bus(settings)
        except GantryError:
            if give_up():
                raise SystemExit(0) from None
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _open(settings: Bus) -> can.BusABC:
    arguments: dict[str, Any] = dict(bitrate=settings.bitrate, **settings.options)
    if settings.interface == "slcan" and "://" not in str(settings.channel):  # not pyserial's URLs
        from festo_driver.drive.serial_adapter import SerialAdapter

        return SerialAdapter(str(settings.channel), **arguments)
    bus = can.Bus(settings.channel, settings.interface, ignore_config=True, **arguments)
    return bus if settings.interface in _AS_THEY_ARE else VendorAdapter(bus, settings.interface)


def _require_network_device(settings: Bus) -> None:
    # Not from /sys, which may show another network namespace than ours.
    request = _IFREQ.pack(str(settings.channel).encode(), 0)
    try:
        with socket.socket(socket.AF_UNIX) as probe:
            flags = _IFREQ.unpack(fcntl.ioctl(probe, _SIOCGIFFLAGS, request))[1]
    except OSError:
        raise GantryError(
            f"there is no CAN interface {settings.channel}; plug in the adapter and run "
            f"`{bring_up_command(settings)}`, or try the simulator with `festo up --sim`"
        ) from None
    if not flags & _IFF_UP:
        raise GantryError(
            f"the CAN interface {settings.channel} is down; run `{bring_up_command(settings)}`"
        )
