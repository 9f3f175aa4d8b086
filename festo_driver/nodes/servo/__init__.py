"""Live twists, poses and jogs, corrections, and the guarded move.

Begin with node.py. It imports `nodes.shared`, and no other node.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
