"""Thin ROS adapters. Each node has a folder, and `processes` says which run together.

ROS tier: a node imports `shared` and all below, but neither another node nor the client.
The `main` in a node.py runs that node alone.
"""

from festo_driver import rostypes

rostypes.activate()
