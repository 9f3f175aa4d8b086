"""The `festo` command. Its commands import what they need late, so that `festo stop` is quick."""

import os
import signal
import sys
from typing import Annotated

import typer

from festo_driver.cli import axes, daily, development, setup, tasks
from festo_driver.cli.listing import under_headings
from festo_driver.errors import GantryError, StackEnded
from festo_driver.support import resources

GROUPS = daily.app, tasks.app, axes.app, setup.app, development.app
app = typer.Typer(
    cls=under_headings(GROUPS),
    help="Driver and tools for the Festo six-axis gantry.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in GROUPS:
    app.add_typer(group)


@app.callback(invoke_without_command=True)
def _common_options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        print("festo_gantry", resources.version())
        raise typer.Exit


def main() -> None:
    # Each of these must brake a running move. A shell's background jobs start with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="festo")
    except GantryError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
    except StackEnded as ended:
        sys.exit(ended.exit_code)
    except BrokenPipeError:
        os._exit(1)
