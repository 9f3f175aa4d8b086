"""The commands for taught poses, programs and the camera.

It may import all of the driver but the other groups of commands, and does so late.
"""

import typer

from festo_driver.cli.tasks import override, programs, scan, teach, vision

app = typer.Typer(help="Programs and the camera")
app.add_typer(teach.app, name="teach")
app.add_typer(programs.app)
app.add_typer(override.app)
app.add_typer(vision.app, name="vision")
app.add_typer(scan.app, name="scan")
