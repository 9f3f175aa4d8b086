"""`festo ready`, `status` and `stop`."""

import typer

from festo_driver.cli import options
from festo_driver.cli.terminal import connect

app = typer.Typer()


@app.command()
def ready(namespace: options.Namespace = "") -> None:
    """From any state: reset, enable, and home where needed. This moves the robot."""
    with connect(namespace) as robot:
        robot.ready()
    print("ready")


@app.command()
def status(as_json: options.Json = False, namespace: options.Namespace = "") -> None:
    """Show the state of the robot and of each axis."""
    from festo_driver.cli import status_and_stop

    status_and_stop.show_status(namespace, as_json)


@app.command()
def stop(namespace: options.Namespace = "") -> None:
    """Brake whatever moves. The motors stay on."""
    from festo_driver.cli import status_and_stop

    status_and_stop.stop(namespace)
