"""All commands, as one typer application. Each imports what it needs late."""

from typing import Annotated

import typer

from festo_driver.cli import axes, daily, development, setup, shortcuts, tasks
from festo_driver.cli.listing import application_of

app = application_of(daily.app, tasks.app, axes.app, setup.app, development.app)


@app.callback(invoke_without_command=True)
def _common_options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        shortcuts.show_version()
        raise typer.Exit


if __name__ == "__main__":
    app(prog_name="festo")
