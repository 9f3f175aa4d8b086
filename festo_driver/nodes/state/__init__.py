"""robot_description and TF.

Begin with node.py. It imports `nodes.shared`, and no other node.
"""
