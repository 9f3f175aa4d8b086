"""`festo record` and `festo report`."""

import contextlib
import math
import time
from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.errors import GantryError

app = typer.Typer()


@app.command()
def record(
    file: Annotated[
        Path | None, typer.Argument(help="A new file; by default one named after the time.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    wrench: Annotated[
        str, typer.Option(metavar="TOPIC", help="Also record this geometry_msgs/WrenchStamped.")
    ] = "",
    namespace: options.Namespace = "",
) -> None:
    """Record every cycle and CAN frame until Ctrl-C."""
    from festo_driver.process import StopRequest
    from festo_driver.recording.session import Session, file_name

    if seconds is not None and not seconds > 0:
        raise GantryError(f"--seconds must be above 0, not {seconds:g}")
    path = file or Path(file_name("recording"))
    session = Session(path, namespace)
    with contextlib.ExitStack() as cleanup:
        if wrench:
            from festo_driver import rostypes

            rostypes.activate()
            from festo_driver.client.wrench_recording import wrench_entries

            cleanup.enter_context(wrench_entries(wrench, session.keep, namespace))
        stop = StopRequest()
        with session:
            print(f"Recording to {path}; Ctrl-C ends it.", flush=True)
            end = time.monotonic() + (seconds or math.inf)
            while not (stop.requested or session.failed) and time.monotonic() < end:
                time.sleep(0.05)
    print(f"Wrote {session.cycles} cycles to {path}.")
