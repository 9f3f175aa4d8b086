"""The commands that set the robot up, and find out what went wrong.

It may import all of the driver but the other groups of commands, and does so late.
"""

import typer

from festo_driver.cli.setup import calibrate, commission, doctor, drive, recordings

app = typer.Typer(help="Set-up and diagnosis")
app.add_typer(doctor.app)
app.add_typer(commission.app)
app.add_typer(calibrate.app, name="calibrate")
app.add_typer(drive.app, name="drive")
app.add_typer(recordings.app)
