"""Our ROS interfaces, and stand-ins for upstream ones without a wheel, built on first use.

Call `activate()` before importing `festo_gantry`, `control_msgs`, `controller_manager_msgs` or
`tf2_msgs`. In a sourced colcon workspace those are installed already, and nothing is built.

ROS tier: it imports only the ground.
"""

from festo_driver.rostypes.activation import activate, environment
from festo_driver.rostypes.cache import ensure_built
from festo_driver.rostypes.errors import TypesError

__all__ = ["TypesError", "activate", "ensure_built", "environment"]
