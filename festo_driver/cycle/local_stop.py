"""A stop over the link, which on the robot PC skips the second that ROS takes to start."""

from festo_driver.cell.stack import Stack
from festo_driver.control.commands import Stop
from festo_driver.cycle.link import Link, is_claimed
from festo_driver.cycle.messages import Hello

_CONNECT_TIME = 0.5


def stop_locally(namespace: str) -> str | None:
    """The cycle's answer; None if it does not run on this PC."""
    if is_claimed(name := Stack(namespace=namespace).link_name):
        with Link(name, Hello("festo stop")) as link:
            if link.wait_for(lambda: link.status, _CONNECT_TIME):
                return link.call(Stop()).message
    return None
