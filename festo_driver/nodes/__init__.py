"""Thin ROS adapters. Each process has a folder, whose node.py has its `main`.

ROS tier: a node imports `shared` and all below, but neither another node nor the client.
"""

from festo_driver import rostypes

rostypes.activate()
