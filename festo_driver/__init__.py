"""The ROS 2 driver of the Festo gantry. Scripts use `festo_driver.client`.

docs/architecture.md has the map. Imports run down five tiers: faces, ROS, features, core, ground.
"""

import sys

from festo_driver.support.moved import Finder

sys.meta_path.insert(0, Finder())
