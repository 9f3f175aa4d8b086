"""The cycle process, which also writes the CPU time of each moving cycle to a file at its end."""

import json
import sys
import time
from array import array
from pathlib import Path
from typing import Any

from festo_driver.cell import process
from festo_driver.cycle.engine import Engine
from festo_driver.cycle.server import LinkServer
from festo_driver.drive.network import DriveNetwork


def main() -> None:
    result = Path(sys.argv.pop(1))
    drain, tick, publish = DriveNetwork.drain, Engine.tick, LinkServer.publish
    work, began, moving, draining = array("d"), 0.0, False, 0.0

    def timed_drain(network: DriveNetwork) -> None:
        nonlocal draining
        before = time.thread_time()
        drain(network)
        draining = time.thread_time() - before

    def timed_tick(engine: Engine, *hooks: Any) -> None:
        nonlocal began, moving
        moving = engine.supervisor.source is not None
        began = time.thread_time() - draining  # which comes before the final spin
        tick(engine, *hooks)

    def timed_publish(server: LinkServer, statistics_due: bool, real_time: bool) -> None:
        publish(server, statistics_due, real_time)
        if moving:
            work.append(time.thread_time() - began)

    DriveNetwork.drain = timed_drain  # type: ignore[method-assign, assignment]
    Engine.tick, LinkServer.publish = timed_tick, timed_publish  # type: ignore[method-assign, assignment]
    process.main()
    result.write_text(json.dumps(work.tolist()))


if __name__ == "__main__":
    main()
