"""`festo demo`: self-contained runs on the simulator."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import typer

from festo_driver.cli.running import launched
from festo_driver.stack import DISCOVERY_RANGE, Stack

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
def demo(context: typer.Context) -> None:
    """Run a trajectory on simulated drives, and measure how well they followed it."""
    if context.invoked_subcommand is None:
        print("Starting the stack on simulated drives", flush=True)
        with private_stack() as stack:
            from festo_driver.cli.trajectory_demo import run

            run(stack)
