"""The `festo` command. Its commands import what they need late, so that `festo stop` is quick."""

import os
import signal
import sys

import typer

from festo_driver.cli.daily import moving, teleop
from festo_driver.cli.daily import state as operate
from festo_driver.cli.daily import up as running
from festo_driver.cli.development import demo, simulator
from festo_driver.cli.setup import commission, doctor, recordings
from festo_driver.cli.setup.calibrate import fitting as calibrate
from festo_driver.cli.setup.drive import backup as drive_backup
from festo_driver.cli.setup.drive import objects as drive
from festo_driver.cli.tasks import programs, teach, vision
from festo_driver.demos import calibration as calibration_demo
from festo_driver.demos import force_sensor as sim_loads
from festo_driver.errors import GantryError

app = typer.Typer(
    help="Driver and tools for the Festo six-axis gantry.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (running, operate, commission):
    app.add_typer(commands.app)
app.add_typer(moving.app)
app.add_typer(programs.app)
app.add_typer(teleop.app)
app.add_typer(teach.app, name="teach")
app.add_typer(doctor.app)
app.add_typer(recordings.app)
drive.app.add_typer(drive_backup.app)
app.add_typer(drive.app, name="drive")
app.add_typer(calibrate.app, name="calibrate")
demo.app.add_typer(calibration_demo.app)
simulator.app.add_typer(sim_loads.app)
app.add_typer(demo.app, name="demo")
app.add_typer(simulator.app, name="sim")
app.add_typer(vision.app, name="vision")


def main() -> None:
    # Each of these must brake a running move. A shell's background jobs start with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="festo")
    except GantryError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
    except BrokenPipeError:
        os._exit(1)
