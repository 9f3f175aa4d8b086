"""The driver on python-can's real back ends, with the simulator where the vendor's library is."""

import ctypes
import importlib
import sys
from types import SimpleNamespace

import can
import pytest
from can.interfaces.kvaser import canlib, constants

from festo_driver.config import Bus
from festo_driver.control import commands as cmd
from festo_driver.cycle.engine import Engine
from festo_driver.drive.bus import open_bus
from festo_driver.drive.vendor_adapter import VendorAdapter
from festo_driver.errors import GantryError
from festo_sim import VirtualBus
from support.rig import MIDDLE, Rig, already_homed, per_axis

REMOTE, NO_ECHO = 0x40000000, 0xFFFFFFFF


class OnSimulatedTime:
    """python-can times a wait on the wall clock, which would let virtual time run away."""

    def __init__(self, adapter, sim):
        self._adapter, self._sim = adapter, sim
        self.send, self.shutdown = adapter.send, adapter.shutdown

    def recv(self, timeout):
        end = self._sim.time + timeout
        while not (frame := self._adapter.recv(0.0)) and self._sim.time < end - 1e-9:
            self._sim.advance_to(min(self._sim.time + 1e-4, end))
        return frame


def message(can_id, data, remote):
    return can.Message(
        arbitration_id=can_id, is_extended_id=False, is_remote_frame=remote, data=data
    )


def gs_usb(wire, monkeypatch):
    """It hands back each frame that it has sent, and a wait of 0 ms has no end."""
    echoes = []

    def send(frame):
        remote = bool(frame.can_id & REMOTE)
        wire.send(sent := message(frame.can_id & 0x7FF, bytes(frame.data[: frame.can_dlc]), remote))
        echoes.append(sent)

    def read(frame, timeout_ms):
        assert timeout_ms > 0
        echo_id = 0 if echoes else NO_ECHO
        if heard := echoes.pop(0) if echoes else wire.recv(timeout_ms / 1e3):
            vars(frame).update(echo_id=echo_id, timestamp=0.0, can_dlc=heard.dlc, data=heard.data)
            for key in ("arbitration_id", "is_extended_id", "is_remote_frame", "is_error_frame"):
                setattr(frame, key, getattr(heard, key))
        return bool(heard)

    device = SimpleNamespace(send=send, read=read, device_capability=SimpleNamespace(fclk_can=48e6))
    device.start = device.stop = device.set_timing = device.set_bitrate = lambda *_, **__: None
    flags = {"CAN_EFF_FLAG": 1 << 31, "CAN_ERR_FLAG": 1 << 29, "CAN_RTR_FLAG": REMOTE}
    for name, content in {
        "usb": {},
        "gs_usb": {},
        "gs_usb.constants": {**flags, "CAN_MAX_DLC": 8},
        "gs_usb.gs_usb": {"GsUsb": SimpleNamespace(scan=lambda: [device])},
        "gs_usb.gs_usb_frame": {"GS_USB_NONE_ECHO_ID": NO_ECHO, "GsUsbFrame": SimpleNamespace},
    }.items():
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(**content))
    importlib.import_module("can.interfaces.gs_usb")
    return open_bus(Bus(interface="gs_usb", channel=0))


def kvaser(wire, monkeypatch):
    """Told to wait less than a millisecond for a frame to leave, it reports a timeout."""

    def write(_, can_id, buffer, length, flags):
        wire.send(message(can_id, ctypes.string_at(buffer, length), flags & constants.canMSG_RTR))

    def wait_until_sent(_, milliseconds):
        if milliseconds < 1:
            raise can.CanOperationError("timeout")

    def read(_, can_id, data, length, *__):
        if (heard := wire.recv(0.0)) is None:
            return constants.canERR_NOMSG
        can_id._obj.value, length._obj.value = heard.arbitration_id, heard.dlc
        data._obj.raw = bytes(heard.data)
        return constants.canOK

    for name, function in (
        ("canWrite", write),
        ("canWriteSync", wait_until_sent),
        ("canReadWait", read),
    ):
        monkeypatch.setattr(canlib, name, function, raising=False)
    bus = canlib.KvaserBus.__new__(canlib.KvaserBus)  # opening it takes a dozen more functions
    vars(bus).update(_read_handle=0, _write_handle=0, channel=0, _timestamp_offset=0.0)
    vars(bus).update(_is_filtered=True, _is_shutdown=True, shutdown=lambda: None)
    return VendorAdapter(bus, "kvaser")


@pytest.mark.parametrize("opened", [gs_usb, kvaser])
def test_the_robot_moves_through_a_vendors_library(opened, monkeypatch):
    rig = Rig(sim=already_homed())
    with opened(VirtualBus(rig.sim), monkeypatch) as adapter:
        rig.link.engine = Engine(
            rig.config, lambda: OnSimulatedTime(adapter, rig.sim), lambda: rig.sim.time
        )
        rig.run(2.0)
        rig.succeed(cmd.Enable())
        target = (0.6, *MIDDLE[1:])
        rig.succeed(rig.move_to(target, 1.0))
    assert (abs(rig.position - target) < per_axis(0.1, 0.05)).all()
    assert rig.engine.network.counters["bus_errors"] == 0


def test_our_own_frames_are_hidden_and_those_of_others_are_not():
    settings = Bus(interface="virtual", channel="echo", options={"receive_own_messages": True})
    with open_bus(settings) as ours, can.Bus("echo", "virtual") as other:
        ours.send(message(0x80, b"", False))
        other.send(message(0x201, b"", False))
        assert ours.recv(0.0).arbitration_id == 0x201


def test_a_back_end_that_cannot_work_on_linux_names_the_way():
    with pytest.raises(GantryError, match="SocketCAN driver"):
        open_bus(Bus(interface="ixxat", channel=0))
