"""Puts the workspace into MoveIt's planning scene.

Begin with node.py. It imports `nodes.shared`, and no other node.
"""
