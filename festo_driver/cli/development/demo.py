"""`festo demo`: self-contained runs on the simulator."""

from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.listing import Listing
from festo_driver.errors import GantryError

app = typer.Typer(cls=Listing)
Config = Annotated[Path | None, typer.Option(help="A robot.yaml to run it with.")]


def _config_of(context: typer.Context, own: Path | None = None) -> Path | None:
    """`--config` may stand before the demo's name too. FESTO_CONFIG is for the plain demo only."""
    group = context.parent
    source = group and group.get_parameter_source("config")
    if not (group and source and source.name == "COMMANDLINE"):
        return own
    if own:
        raise GantryError("--config is given twice")
    return Path(group.params["config"])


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
    context: typer.Context,
    plot: Annotated[
        Path, typer.Option(help="Where the plot goes.", callback=options.drawable)
    ] = Path("vision-demo.png"),
    config: Config = None,
) -> None:
    """Servo to a marker with the simulated camera, and plot the convergence."""
    from festo_driver.demos.vision import run_alone

    config = _config_of(context, config)
    print("Starting the stack, a simulated camera and the vision node", flush=True)
    run_alone(config, plot)


@app.command()
def scan(
    context: typer.Context,
    out: Annotated[Path, typer.Option(help="A new folder for the data set.")] = Path("scan-demo"),
    views: Annotated[int, typer.Option(help="How many pictures.")] = 30,
    on_the_fly: Annotated[bool, typer.Option("--on-the-fly", help="Do not stop.")] = False,
    config: Config = None,
) -> None:
    """Calibrate the simulated camera, scan a block with it, and judge the poses."""
    from festo_driver.demos.scan import run_alone

    run_alone(_config_of(context, config), out, views, on_the_fly)


@app.command()
def calibration(
    context: typer.Context,
    seed: Annotated[int, typer.Option(min=0, help="Which imperfect gantry to build.")] = 0,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Calibrate a simulated gantry with a simulated tracker, and judge it on held-out poses."""
    if _config_of(context):
        raise GantryError("this demo builds its own gantry, so it takes no --config")
    from festo_driver.demos.calibration import run

    run(seed, as_json, plot)
