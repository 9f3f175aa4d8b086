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
from festo_driver.drive.as_found import HOME_AGAIN
from festo_driver.drive.bus import open_bus, wait_for_simulator
from festo_driver.drive.network import DriveNetwork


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
            _close_the_notes(engine.network)


def _close_the_notes(network: DriveNetwork) -> None:
    ports = [drive.port for drive in network.drives]
    if moved := ", ".join(port.joint.name for port in ports if port.zero_was_moved):
        print(f"note: {moved}: {HOME_AGAIN}", file=sys.stderr)
    network.notes.save()
    if left := ", ".join(port.joint.name for port in ports if port.found):
        restore = f"`festo drive restore {network.notes.path}`"
        remedy = f"the next clean exit, a restart of the drive or {restore} undoes that"
        print(f"note: our settings are still in {left}; {remedy}", file=sys.stderr)


def _run(engine: Engine, server: LinkServer, real_time: bool, stop: process.StopRequest) -> None:
    cycles_per_second = math.ceil(1 / engine.period)
    linger = server.linger if real_time else None  # any other process may wake up too late
    while not engine.finished:
        if stop.requested:
            engine.shut_down()
        if stop.take_ctrl_z():
            engine.submit(0, Stop(process.CTRL_Z))
        realtime.sleep_until(engine.pacer.due, on_waking=engine.network.drain)
        engine.tick(server.receive, linger)
        server.publish(engine.pacer.cycles % cycles_per_second == 0, real_time)
