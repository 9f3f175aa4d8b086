"""Conversions between ROS messages and our own values. Importing it makes the types usable.

ROS tier: it may import ROS, and all of the driver but the faces.
"""

from festo_driver import rostypes

rostypes.activate()
