"""The cycle process."""

import math
import sys
import time
from functools import partial

from festo_driver.cell import process
from festo_driver.cell.stack import ALREADY_RUNS, Stack, bus_claim
from festo_driver.control.commands import Stop
from festo_driver.cycle import realtime
from festo_driver.cycle.engine import Engine
from festo_driver.cycle.server import LinkServer, claim
from festo_driver.drive.bus import open_bus, wait_for_simulator


def main(stack: Stack, stop: process.StopRequest) -> None:
    config = stack.load_config()
    bus = config.bus
    in_use = f"another driver already uses {bus.channel}; stop it first"
    with (
        claim(stack.link_name, ALREADY_RUNS) as listener,
        claim(bus_claim(bus.interface, bus.channel), in_use),
    ):
        if stack.sim:
            wait_for_simulator(bus, lambda: stop.requested).shutdown()
        locked = realtime.lock_memory()
        engine = Engine(config, partial(open_bus, bus), time.monotonic)
        try:
            priority = config.cycle.priority
            real_time = priority > 0 and realtime.ask_priority(priority)
            if priority and not (real_time and locked):
                what = "locked memory" if real_time else "real-time priority"
                print(f"note: the cycle runs without {what}; {realtime.REMEDY}", file=sys.stderr)
            _run(engine, LinkServer(listener, engine), real_time, stop)
        finally:
            engine.network.stop_all()
            engine.network.close()


def _run(engine: Engine, server: LinkServer, real_time: bool, stop: process.StopRequest) -> None:
    cycles_per_second = math.ceil(1 / engine.period)
    while not engine.finished:
        if stop.requested:
            engine.shut_down()
        if stop.take_ctrl_z():
            engine.submit(0, Stop(process.CTRL_Z))
        realtime.sleep_until(engine.pacer.due, on_waking=engine.network.drain)
        engine.tick(meanwhile=server.receive)
        server.publish(engine.pacer.cycles % cycles_per_second == 0, real_time)
