"""The simulator's force sensor, as a ROS topic."""

import time

from geometry_msgs.msg import WrenchStamped

from festo_driver.cell.process import StopRequest
from festo_driver.client.connection import Connection
from festo_driver.cycle.running_config import running_config
from festo_driver.nodes.shared.runtime import stamp_of
from festo_driver.virtual.remote import remote

_SENSOR_PERIOD = 0.005


def publish_until_stopped(namespace: str) -> None:
    message, frame_prefix = WrenchStamped(), running_config(namespace).frame_prefix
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
