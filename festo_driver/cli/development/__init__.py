"""The commands for the simulator, the demos and programs of your own.

It may import all of the driver but the other groups of commands, and does so late.
"""

import typer

from festo_driver.cli.development import demo, environment, simulator

app = typer.Typer(help="Simulation and development")
app.add_typer(demo.app, name="demo")
app.add_typer(simulator.app, name="sim")
app.add_typer(environment.app)
