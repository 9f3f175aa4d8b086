"""`festo exec`."""

import os

import typer

from festo_driver.errors import GantryError

app = typer.Typer()


@app.command(
    "exec", context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False}
)
def execute(command: list[str]) -> None:
    """Run a command with the generated ROS types importable."""
    from festo_driver import rostypes

    try:
        os.execvpe(command[0], command, rostypes.environment())
    except OSError as error:
        raise GantryError(f"cannot run {command[0]}: {error.strerror}") from None
