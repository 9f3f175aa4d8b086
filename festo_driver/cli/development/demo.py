"""`festo demo`: self-contained runs on the simulator."""

from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.listing import Listing

app = typer.Typer(cls=Listing)


@app.callback(invoke_without_command=True)
def demo(context: typer.Context, config: options.Config = None) -> None:
    """Run a trajectory on simulated drives, and measure how well they followed it."""
    if context.invoked_subcommand is None:
        from festo_driver.demos.stack import private_stack

        print("Starting the stack on simulated drives", flush=True)
        with private_stack(config) as stack:
            from festo_driver.demos.trajectory import run

            run(stack)


@app.command()
def vision(
    plot: Annotated[
        Path, typer.Option(help="Where the plot goes.", callback=options.drawable)
    ] = Path("vision-demo.png"),
    config: Annotated[Path | None, typer.Option(help="A robot.yaml to run it with.")] = None,
) -> None:
    """Servo to a marker with the simulated camera, and plot the convergence."""
    from festo_driver.demos.vision import run_alone

    print("Starting the stack, a simulated camera and the vision node", flush=True)
    run_alone(config, plot)


@app.command()
def scan(
    out: Annotated[Path, typer.Option(help="A new folder for the data set.")] = Path("scan-demo"),
    views: Annotated[int, typer.Option(help="How many pictures.")] = 30,
    on_the_fly: Annotated[bool, typer.Option("--on-the-fly", help="Do not stop.")] = False,
    config: Annotated[Path | None, typer.Option(help="A robot.yaml to run it with.")] = None,
) -> None:
    """Calibrate the simulated camera, scan a block with it, and judge the poses."""
    from festo_driver.demos.scan import run_alone

    run_alone(config, out, views, on_the_fly)


@app.command()
def calibration(
    seed: Annotated[int, typer.Option(min=0, help="Which imperfect gantry to build.")] = 0,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Calibrate a simulated gantry with a simulated tracker, and judge it on held-out poses."""
    from festo_driver.demos.calibration import run

    run(seed, as_json, plot)
