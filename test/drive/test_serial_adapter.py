import contextlib
import os
import termios
import time

import can
import pytest

from festo_driver.config import Bus
from festo_driver.drive.bus import open_bus
from festo_driver.drive.network import DriveNetwork
from festo_driver.errors import GantryError
from support.live import wait_for
from support.rig import SHIPPED


def test_a_line_that_lost_bytes_is_counted_and_does_not_end_the_cycle():
    adapter, port = os.openpty()
    bus = can.Bus(os.ttyname(port), "slcan", sleep_after_open=0)
    network = DriveNetwork(SHIPPED, lambda: bus, time.monotonic)
    try:
        os.write(adapter, b"t18\r")
        wait_for(lambda: network.sync() and network.counters["bus_errors"])
    finally:
        network.close()
        os.close(adapter)
        os.close(port)


@pytest.fixture
def pty():
    adapter, port = os.openpty()
    yield (
        adapter,
        port,
        Bus(interface="slcan", channel=os.ttyname(port), options={"sleep_after_open": 0}),
    )
    os.close(adapter)
    os.close(port)


def test_an_adapter_that_takes_no_data_is_refused_at_the_start(pty):
    _, port, settings = pty
    termios.tcflow(port, termios.TCOOFF)
    with pytest.raises(GantryError, match="takes no more data"):
        open_bus(settings)


def test_a_full_adapter_refuses_frames_at_once_and_later_gets_only_whole_lines(pty):
    adapter, _, settings = pty
    frame, heard = can.Message(arbitration_id=0x201, is_extended_id=False, data=b"abcdef"), b""
    os.set_blocking(adapter, False)

    def hears_a_new_frame():
        nonlocal heard
        with contextlib.suppress(BlockingIOError):
            heard += os.read(adapter, 2**20)
        with contextlib.suppress(can.CanOperationError):
            bus.send(can.Message(arbitration_id=0x080, is_extended_id=False))
        return b"t0800\r" in heard

    with open_bus(settings) as bus:
        with pytest.raises(can.CanOperationError, match="takes no more data"):
            while True:
                bus.send(frame, timeout=None)
        wait_for(hears_a_new_frame)
    lines = heard.partition(b"t0800")[0].split(b"\r")
    assert set(lines) <= {b"", b"C", b"S6", b"O", b"t2016616263646566"}
