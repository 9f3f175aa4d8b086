"""All commands, as one typer application. Each imports what it needs late."""

from typing import Annotated

import typer

from festo_driver.cli import axes, daily, development, setup, shortcuts, tasks
from festo_driver.cli.listing import under_headings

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
        shortcuts.show_version()
        raise typer.Exit


if __name__ == "__main__":
    app(prog_name="festo")
