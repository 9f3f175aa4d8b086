"""`festo sim load` and `festo sim sensor`: weights and forces on the simulated tool."""

import math
import time
from typing import Annotated

import typer

from festo_driver.cli import options
from festo_driver.cli.development.simulator import remote
from festo_driver.cli.setup.calibrate import shared as access
from festo_driver.errors import GantryError

app = typer.Typer()
_SENSOR_PERIOD = 0.005


@app.command()
def load(
    payload: Annotated[float, typer.Option(help="In kilograms.")] = 0.0,
    force: Annotated[
        tuple[float, float, float], typer.Option(metavar="X Y Z", help="Newtons, in base_link.")
    ] = (0.0, 0.0, 0.0),
    at: Annotated[
        access.Point, typer.Option(metavar="X Y Z", help="Where both act, in flange.")
    ] = None,
    namespace: options.Namespace = "",
) -> None:
    """Replace the load on the flange. Only a gantry with imperfections yields to it."""
    if not (0 <= payload <= 100 and math.hypot(*force) <= 2000):
        raise GantryError("the payload must be 0 to 100 kg, and the force at most 2000 N")
    point = access.point_of(at or ("0", "0", "0"), most=1).tolist()
    with remote(namespace) as simulator:
        simulator.set_load(payload=payload, centre=point, force=force, point=point)


@app.command()
def sensor(namespace: options.Namespace = "") -> None:
    """Publish the simulated force sensor on the topic `wrench`, until Ctrl-C."""
    from festo_driver.cell.process import StopRequest
    from festo_driver.client.connection import Connection
    from festo_driver.nodes.shared.runtime import stamp_of

    # isort: split
    from geometry_msgs.msg import WrenchStamped

    message, frame_prefix = WrenchStamped(), access.running_config(namespace).frame_prefix
    message.header.frame_id = f"{frame_prefix}flange"
    force, torque = message.wrench.force, message.wrench.torque
    connection, stop = Connection(namespace, 10.0), StopRequest()
    try:
        with remote(namespace) as simulator:
            publisher = connection.node.create_publisher(WrenchStamped, "wrench", 100)
            while not stop.requested:
                read_at, values = simulator.timed_wrench()
                message.header.stamp = stamp_of(read_at)
                force.x, force.y, force.z, torque.x, torque.y, torque.z = values
                publisher.publish(message)
                time.sleep(_SENSOR_PERIOD)
    finally:
        connection.close()
