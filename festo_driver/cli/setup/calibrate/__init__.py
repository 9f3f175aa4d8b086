"""`festo calibrate`. The work is done in festo_driver.calibration.

It may import all of the driver but the other groups of commands, and does so late.
"""

import typer

from festo_driver.cli.listing import Listing
from festo_driver.cli.setup.calibrate import fitting, measuring

app = typer.Typer(
    cls=Listing, help="Measure and correct geometry, sag and vibration.", no_args_is_help=True
)
app.add_typer(fitting.app)
app.add_typer(measuring.app)
