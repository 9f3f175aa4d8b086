"""`festo run` and `festo plan`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.options import Six, ToolSpeed, joints_of
from festo_driver.cli.terminal import connect, warn_if_paused, watch
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from festo_driver.client import ProgramRun

app = typer.Typer()
File = Annotated[Path, typer.Argument(help="A YAML program, or a CSV path.")]
Tool = Annotated[str | None, typer.Option(help="For a CSV path: what follows it.")]
Frame = Annotated[str | None, typer.Option(help="For a CSV path: the work frame that it is in.")]
Units = Annotated[
    list[str] | None,
    typer.Option("--unit", help="For a CSV path whose header states none: mm, deg, ..."),
]
Straight = Annotated[
    bool, typer.Option("--straight", help="For a CSV path: lines between the rows, not a spline.")
]


@app.command()
def run(
    file: File,
    check: Annotated[bool, typer.Option("--check", help="Only check it, from here.")] = False,
    step: Annotated[bool, typer.Option("--step", help="Ask before each step.")] = False,
    tool: Tool = None,
    frame: Frame = None,
    tool_speed: ToolSpeed = None,
    units: Units = None,
    straight: Straight = False,
    namespace: options.Namespace = "",
) -> None:
    """Check all of a program or a path, then run it. Ctrl-C stops."""
    from festo_driver.programs.source import source_of

    source = source_of(
        file, tool=tool, frame=frame, tool_speed=tool_speed, units=units, straight=straight
    )
    with connect(namespace) as robot:
        if check:
            print(f"it can run, in {robot.check_program(source).duration:.2f} s")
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
    as_json: options.Json = False,
    sim: Annotated[bool, typer.Option("--sim", help="Use what the simulator was taught.")] = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Print a program's cycle time, and draw its path and velocities. It needs no robot."""
    from festo_driver.programs import report
    from festo_driver.programs.cell import Cell
    from festo_driver.programs.schedule import schedule_of
    from festo_driver.programs.source import source_of

    source = source_of(
        file, tool=tool, frame=frame, tool_speed=tool_speed, units=units, straight=straight
    )
    cell = Cell(Stack(config, sim, namespace).load_config())
    schedule = schedule_of(source, cell, joints_of(start) if start else cell.park)
    if not no_plot:
        from festo_driver.programs.plot import draw

        plot = plot or Path(f"{file.stem}-plan.png")
        draw(schedule, cell, file.name, plot)
    if as_json:
        print(json.dumps(report.as_data(schedule), indent=2))
        return
    print(report.as_text(schedule, cell.config.speed_cap))
    if not no_plot:
        print(f"drawn in {plot}")
