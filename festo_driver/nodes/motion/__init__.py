"""Planned moves, paths and programs, teaching, and the speed override.

Begin with node.py. It imports `nodes.shared`, and no other node.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
