"""`festo run` and `festo plan`."""

import contextlib
import json
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.options import Six, ToolSpeed, joints_of
from festo_driver.cli.terminal import connect, settings_as_options, warn_if_paused, watch
from festo_driver.errors import GantryError
from festo_driver.formats.quantities import SHARE, TOLERANCE

if TYPE_CHECKING:
    from festo_driver.client import ProgramRun
    from festo_driver.programs.source import Source

app = typer.Typer()
File = Annotated[Path, typer.Argument(help="A YAML program, or a path in a CSV or .xlsx table.")]
Tool = Annotated[str | None, typer.Option(help="For a table: what follows it.")]
Frame = Annotated[
    str | None, typer.Option(help="For a table: the work frame or TF frame that it is in.")
]
Units = Annotated[
    list[str] | None,
    typer.Option("--unit", help="For a table whose header states none: mm, deg, ..."),
]
Straight = Annotated[
    bool, typer.Option("--straight", help="For a table: lines between the rows, not a spline.")
]
Speed = Annotated[
    float | None,
    options.quantity(SHARE, least=0.001, help="For a table: of all its speeds, as in 25%."),
]
Tolerance = Annotated[
    float | None,
    options.quantity(
        TOLERANCE,
        least=0,
        help="For a table: how far to smooth its points; else by their rounding.",
    ),
]
Orientation = Annotated[
    str | None,
    typer.Option(metavar="CONVENTION", help="For a table: what rx, ry, rz or A, B, C mean."),
]
Ignore = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN", help="For a table: a column to leave out.")
]
Sheet = Annotated[str | None, typer.Option(help="For a workbook: the sheet with the path.")]
Route = Annotated[bool, typer.Option("--route", help="For a table: go round boxes to its start.")]


@contextlib.contextmanager
def _reading(file: Path, context: typer.Context) -> Iterator["Source"]:
    """Each option with the name of a `path` step's setting becomes that setting."""
    from festo_driver.programs.source import TABLE_SUFFIXES, source_of
    from festo_driver.programs.syntax import KINDS

    settings = {k: v for k, v in context.params.items() if k in KINDS["path"] and v not in ((), [])}
    is_table = file.suffix.lower() in TABLE_SUFFIXES
    with settings_as_options() if is_table else contextlib.nullcontext():
        yield source_of(file, **settings)


@app.command()
def run(
    context: typer.Context,
    file: File,
    check: Annotated[bool, typer.Option("--check", help="Only check it, from here.")] = False,
    step: Annotated[bool, typer.Option("--step", help="Ask before each step.")] = False,
    tool: Tool = None,
    frame: Frame = None,
    tool_speed: ToolSpeed = None,
    units: Units = None,
    straight: Straight = False,
    speed: Speed = None,
    may_slow: options.MaySlow = False,
    tolerance: Tolerance = None,
    orientation: Orientation = None,
    ignore: Ignore = None,
    sheet: Sheet = None,
    route: Route = False,
    clearance: options.Clearance = None,
    namespace: options.Namespace = "",
) -> None:
    """Check all of a program or a path, then run it. Ctrl-C stops.

    It also checks that the outputs are offered, and says on standard error what it understood. A
    table may have 100,000 rows (10,000 with --straight), 1,000 columns and 16 MiB; a workbook also
    64 MiB unpacked, 100 sheets and four million cells.

    --tolerance is up to 5 mm, and allows orientations 0.57 degrees for each millimetre; with 0 the
    path passes through its points. Without it, a dozen or more close points are smoothed within
    their rounding. Whole millimetres or tenths of a degree may be exact, and are smoothed only if
    the tool speed would otherwise be refused.

    --orientation is rotvec, fixed-xyz, moving-xyz, moving-zyx or moving-zyz for the columns rx, ry,
    rz or A, B, C or W, P, R. For q0 to q3 or q1 to q4 it is wxyz or xyzw.
    """

    logging.getLogger("festo_driver.client").setLevel(logging.ERROR)  # the summary says it all
    with _reading(file, context) as source, connect(namespace) as robot:
        checked = robot.check_program(source)
        print(checked.summary, file=sys.stderr)
        if check:
            print(f"it can run, in {checked.duration:.2f} s")
            return
        warn_if_paused(robot)
        running = robot.run_program(source, paused=step, wait=False)
        if step:
            _step_through(running)
        watch(running, lambda: f"line {running.line}: {running.description}")
    print("done")


def _step_through(running: "ProgramRun") -> None:
    while not running.wait(0.02):
        if not running.paused:
            continue
        print(f"line {running.line}: {running.description}  [Enter steps, c continues]", flush=True)
        if not (answer := sys.stdin.readline()):
            raise GantryError("the input ended, so the program was stopped")
        if running.done:
            return
        if answer.strip().lower() == "c":
            running.resume()
            return
        running.step()


@app.command()
def plan(
    context: typer.Context,
    file: File,
    plot: Annotated[
        Path | None,
        typer.Option(
            help="A .png, .svg or .pdf; by default FILE-plan.png, here.", callback=options.drawable
        ),
    ] = None,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Draw nothing.")] = False,
    start: Annotated[
        Six | None, typer.Option(metavar="Q1 … Q6", help="By default where homing parks.")
    ] = None,
    tool: Tool = None,
    frame: Frame = None,
    tool_speed: ToolSpeed = None,
    units: Units = None,
    straight: Straight = False,
    speed: Speed = None,
    may_slow: options.MaySlow = False,
    tolerance: Tolerance = None,
    orientation: Orientation = None,
    ignore: Ignore = None,
    sheet: Sheet = None,
    route: Route = False,
    clearance: options.Clearance = None,
    as_json: options.Json = False,
    sim: Annotated[bool, typer.Option("--sim", help="Use what the simulator was taught.")] = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Print a program's cycle time, and draw its path and velocities. It needs no robot."""
    from festo_driver.programs import report
    from festo_driver.programs.cell import Cell
    from festo_driver.programs.schedule import schedule_of

    with _reading(file, context) as source:
        cell = Cell(Stack(config, sim, namespace).load_config())
        schedule = schedule_of(source, cell, joints_of(start) if start else cell.park)
    summary = report.summary(schedule, source.name)
    if not no_plot:
        from festo_driver.programs.plot import draw

        plot = plot or Path(f"{file.stem}-plan.png")
        draw(schedule, cell, file.name, plot)
    if as_json:
        print(json.dumps({**report.as_data(schedule), "summary": summary}, indent=2))
        return
    print(summary)
    print(report.as_text(schedule, cell.config.speed_cap))
    if not no_plot:
        print(f"drawn in {plot}")
