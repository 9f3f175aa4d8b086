"""`festo demo`: self-contained runs on the simulator."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cell.stack import DISCOVERY_RANGE, Stack
from festo_driver.cli import options
from festo_driver.cli.daily.up import launched

app = typer.Typer()


@contextlib.contextmanager
def private_stack(config: Path | None = None, sim_config: Path | None = None) -> Iterator[Stack]:
    """A namespace of its own keeps a demo away from any robot that runs on this machine."""
    os.environ[DISCOVERY_RANGE] = "LOCALHOST"
    name = f"demo_{os.getpid()}"
    stack = Stack(config, True, name, f"{name}_", sim_config)
    with launched(stack) as launcher:
        launcher.wait_until_up()
        yield stack


@app.callback(invoke_without_command=True)
def demo(context: typer.Context, config: options.Config = None) -> None:
    """Run a trajectory on simulated drives, and measure how well they followed it."""
    if context.invoked_subcommand is None:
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
    from festo_driver.demos import vision as vision_demo

    print("Starting the stack, a simulated camera and the vision node", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_DATA_HOME"] = folder  # so that the taught view leaves with the demo
        os.environ.pop("FESTO_CONFIG", None)
        settings = vision_demo.write_simulator_settings(Path(folder, "sim.yaml"))
        with private_stack(config, settings) as stack:
            vision_demo.run(stack, plot)
