"""The controller manager and its controllers, as ros2_control has them.

Begin with node.py. It imports `nodes.shared`, and no other node.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
