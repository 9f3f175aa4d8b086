"""`festo drive`. The work is done in festo_driver.commissioning.

It may import all of the driver but the other groups of commands, and does so late.
"""

import typer

from festo_driver.cli.listing import Listing
from festo_driver.cli.setup.drive import backup, objects

app = typer.Typer(cls=Listing, help="Read and set up the drives themselves.", no_args_is_help=True)
app.add_typer(objects.app)
app.add_typer(backup.app)
