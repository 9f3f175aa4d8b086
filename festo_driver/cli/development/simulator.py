"""`festo sim`: the truth about a running simulator, its faults, loads and sensors."""

import json
import math
import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.listing import Listing
from festo_driver.errors import GantryError
from festo_driver.formats import quantities
from festo_driver.virtual.remote import remote, settings_in

app = typer.Typer(
    cls=Listing, help="Look into the running simulator, and make it fail.", no_args_is_help=True
)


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
def replay(bundle: Path, namespace: options.Namespace = "") -> None:
    """Run the stack on the configuration and drive settings from `festo doctor --bundle`.

    The simulator gets the drives' settings and the adapter's delay. The mechanics are those of
    robot.yaml, and what no object shows is the simulator's default.
    """
    from festo_driver.cell.stack import Stack
    from festo_driver.commissioning.bundle import unpack
    from festo_driver.launching.launcher import run_until_stopped

    with tempfile.TemporaryDirectory() as folder:
        run_until_stopped(Stack(unpack(bundle, Path(folder)), True, namespace, sim_config=bundle))


@app.command()
def camera(namespace: options.Namespace = "", sim_config: options.SimConfig = None) -> None:
    """Publish images of a marker, as seen from the simulated flange, until Ctrl-C.

    Give it the stack's --sim-config. It also publishes camera/image_raw/compressed and
    camera/depth/image_raw, and a PoseStamped in base_link on camera/marker_pose moves the marker.
    It has no motion blur, rolling shutter, uneven light or clutter, and its camera_info is exact.
    """
    import festo_driver.vision  # noqa: F401 (says how to get OpenCV)
    from festo_driver.cell.process import StopRequest
    from festo_driver.cell.stack import local_discovery
    from festo_driver.cycle.running_config import config_in_use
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


@app.command()
def load(
    payload: Annotated[float, options.quantity(quantities.MASS, help="As in 2 or 2kg.")] = 0.0,
    force: Annotated[
        tuple[float, float, float],
        options.quantity(quantities.FORCE, metavar="X Y Z", help="Newtons, in base_link."),
    ] = (0.0, 0.0, 0.0),
    at: Annotated[
        options.Point, typer.Option(metavar="X Y Z", help="Where both act, in flange.")
    ] = None,
    namespace: options.Namespace = "",
) -> None:
    """Replace the load on the flange. Only a gantry with imperfections yields to it."""
    if not (0 <= payload <= 100 and math.hypot(*force) <= 2000):
        raise GantryError("the payload must be 0 to 100 kg, and the force at most 2000 N")
    point = options.point_of(at or ("0", "0", "0"), most=1).tolist()
    with remote(namespace) as simulator:
        simulator.set_load(payload=payload, centre=point, force=force, point=point)


@app.command()
def sensor(namespace: options.Namespace = "") -> None:
    """Publish the simulated force sensor on the topic `wrench`, until Ctrl-C."""
    from festo_driver.demos.force_sensor import publish_until_stopped

    publish_until_stopped(namespace)
