"""The commands for the motors and for single axes.

It may import all of the driver but the other groups of commands, and does so late.
"""

import typer

from festo_driver.cli.axes import motion, power

app = typer.Typer(help="Motors and single axes")
app.add_typer(power.app)
app.add_typer(motion.app)
