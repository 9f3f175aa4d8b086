"""`festo record` and `festo report`."""

import contextlib
import math
import time
from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.errors import GantryError
from festo_driver.formats.quantities import TIME

app = typer.Typer()


@app.command()
def record(
    file: Annotated[
        Path | None, typer.Argument(help="A new file; by default one named after the time.")
    ] = None,
    seconds: Annotated[float | None, options.quantity(TIME, help="Stop after this long.")] = None,
    wrench: Annotated[
        str, typer.Option(metavar="TOPIC", help="Also record this geometry_msgs/WrenchStamped.")
    ] = "",
    namespace: options.Namespace = "",
) -> None:
    """Record every cycle and CAN frame until Ctrl-C.

    It runs on the robot's PC, through faults and restarts, and writes once a second. A full disk
    ends it; a slow one leaves gaps, and never delays the cycle. Wrench samples are placed by their
    stamps, or with a zero stamp by their arrival.
    """
    from festo_driver.cell.process import StopRequest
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


@app.command()
def report(
    file: Annotated[Path, typer.Argument(help="From the flight recorder or `festo record`.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The page; by default beside FILE.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Also write each cycle's numbers here.")] = None,
    wrench_csv: Annotated[Path | None, typer.Option(help="Also write the wrench here.")] = None,
    candump: Annotated[Path | None, typer.Option(help="Also write the CAN frames here.")] = None,
    start: Annotated[float, options.quantity(TIME, "--from", help="Plot from this time on.")] = 0.0,
    end: Annotated[
        float, options.quantity(TIME, "--to", help="Plot up to this time.", show_default=False)
    ] = math.inf,
) -> None:
    """Explain a recording in one self-contained web page.

    The first sign of trouble is the earliest abnormal event in the 2 s before the fault, and need
    not be its cause. A frame's time is when the cycle sent or read it, up to a period late.
    """
    from festo_driver.formats import userfiles
    from festo_driver.recording import export
    from festo_driver.recording.reader import read_recording
    from festo_driver.recording.report import page
    from festo_driver.recording.story import Story

    recording = read_recording(file)
    output = output or file.with_suffix(".html")
    exports = ((csv, export.cycles_csv), (wrench_csv, export.wrench_csv), (candump, export.candump))
    wanted = [(path, lines(recording)) for path, lines in exports if path]
    export.require_replaceable(file, [output, *(path for path, _ in wanted)])
    story = Story(recording)
    text = page(story, typer.format_filename(file.name), start, end)
    for line in (*story.notices, *story.verdict):
        print("".join(each if each.isprintable() else " " for each in line))
    for path, lines in ((output, iter([text])), *wanted):
        userfiles.write_atomically(path, lines)
        print(f"Wrote {typer.format_filename(path)}")
