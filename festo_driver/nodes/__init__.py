"""Thin ROS adapters, one file a node."""

from festo_driver import rostypes

rostypes.activate()
