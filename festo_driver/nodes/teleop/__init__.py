"""Inputs for steering by hand. Each is a sender of its own to the cycle.

Begin with node.py. It imports `nodes.shared`, and no other node.
"""
