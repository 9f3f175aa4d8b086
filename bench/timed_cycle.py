"""The cycle process, which also writes the CPU time of each moving cycle to a file at its end."""

import json
import sys
import time
from array import array
from pathlib import Path

from festo_driver import process
from festo_driver.cycle.engine import Engine
from festo_driver.cycle.server import LinkServer


def main() -> None:
    result = Path(sys.argv.pop(1))
    tick, publish = Engine.tick, LinkServer.publish
    work, began, moving = array("d"), 0.0, False

    def timed_tick(engine: Engine, *arguments, **options) -> None:  # type: ignore[no-untyped-def]
        nonlocal began, moving
        moving = engine.supervisor.source is not None
        began = time.thread_time()
        tick(engine, *arguments, **options)

    def timed_publish(*arguments, **options) -> None:  # type: ignore[no-untyped-def]
        publish(*arguments, **options)
        if moving:
            work.append(time.thread_time() - began)

    Engine.tick, LinkServer.publish = timed_tick, timed_publish  # type: ignore[method-assign]
    process.main()
    result.write_text(json.dumps(work.tolist()))


if __name__ == "__main__":
    main()
