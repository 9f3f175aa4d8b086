import os
import time

import can

from festo_driver.drive.network import DriveNetwork
from live import wait_for
from rig import SHIPPED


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
