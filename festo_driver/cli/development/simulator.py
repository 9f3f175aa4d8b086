"""`festo sim`: the truth about a running simulator, and its faults."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.setup.calibrate.shared import config_in_use
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from festo_sim import Settings
    from festo_sim.remote import Remote

app = typer.Typer(help="Look into the running simulator, and make it fail.", no_args_is_help=True)


@contextlib.contextmanager
def remote(namespace: str) -> Iterator["Remote"]:
    from festo_sim.remote import Remote, RemoteError

    try:
        yield Remote(Stack(namespace=namespace).name)
    except RemoteError as error:
        raise GantryError(str(error)) from None


def settings_in(file: Path | None) -> "Settings":
    from festo_sim import SettingsError, load_settings

    try:
        return load_settings(file)
    except SettingsError as error:
        raise GantryError(str(error)) from None


@app.command()
def state(namespace: options.Namespace = "") -> None:
    """Print each joint's true state as JSON."""
    with remote(namespace) as simulator:
        print(json.dumps(simulator.state(), indent=2))


@app.command()
def fault(
    name: Annotated[str | None, typer.Argument(help="Leave it out for a list.")] = None,
    joint: Annotated[str | None, typer.Option(help="Where a fault has one; joint_x.")] = None,
    namespace: options.Namespace = "",
) -> None:
    """Inject a fault."""
    if name is None:
        from festo_sim import FAULTS

        print("\n".join(f"{each:<16}{text}" for each, text in FAULTS.items()))
        return
    with remote(namespace) as simulator:
        simulator.inject(name, joint and options.joint_named(joint))


@app.command()
def clear(namespace: options.Namespace = "") -> None:
    """Remove the cause of every fault. `festo ready` then recovers."""
    with remote(namespace) as simulator:
        simulator.clear()


@app.command()
def camera(namespace: options.Namespace = "", sim_config: options.SimConfig = None) -> None:
    """Publish images of a marker, as seen from the simulated flange, until Ctrl-C."""
    import festo_driver.vision  # noqa: F401 (says how to get OpenCV)
    from festo_driver.cell.process import StopRequest
    from festo_driver.cell.stack import local_discovery
    from festo_sim.camera import Camera
    from festo_sim.camera_node import CameraNode

    settings = settings_in(sim_config).camera
    stop = StopRequest()
    os.environ.update(local_discovery())
    with remote(namespace) as simulator:
        simulator.state()
        frame = config_in_use(None, True, namespace).frame_prefix + "camera"
        node = CameraNode(Camera(settings), simulator, namespace.strip("/"), frame)
        print("Publishing camera/image_raw and camera/camera_info", flush=True)
        node.run(until=lambda: stop.requested)
