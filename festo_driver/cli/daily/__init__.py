"""The commands of every day: starting, stopping and moving.

It may import all of the driver but the other groups of commands, and does so late.
"""

import typer

from festo_driver.cli.daily import moving, state, teleop, up

app = typer.Typer(help="Every day")
app.add_typer(up.app)
app.add_typer(state.app)
app.add_typer(moving.app)
app.add_typer(teleop.app)
