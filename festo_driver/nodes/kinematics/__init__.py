"""Forward and inverse kinematics and the Jacobian, with our service types and MoveIt's.

Begin with node.py. It imports `nodes.shared`, and no other node.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
