"""The cycle process, which also writes the CPU time of each moving cycle to a file at its end."""

import json
import sys
import time
from array import array
from collections.abc import Callable
from pathlib import Path

from festo_driver import process
from festo_driver.cycle.engine import Engine
from festo_driver.cycle.server import LinkServer


def main() -> None:
    result = Path(sys.argv.pop(1))
    tick, publish = Engine.tick, LinkServer.publish
    work, began, moving = array("d"), 0.0, False

    def timed_tick(engine: Engine, meanwhile: Callable[[], None]) -> None:
        nonlocal began, moving
        moving = engine.supervisor.source is not None
        began = time.thread_time()
        tick(engine, meanwhile)

    def timed_publish(server: LinkServer, statistics_due: bool, real_time: bool) -> None:
        publish(server, statistics_due, real_time)
        if moving:
            work.append(time.thread_time() - began)

    Engine.tick, LinkServer.publish = timed_tick, timed_publish  # type: ignore[method-assign, assignment]
    process.main()
    result.write_text(json.dumps(work.tolist()))


if __name__ == "__main__":
    main()
