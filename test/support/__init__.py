"""What the tests share. The folders beside this one mirror the packages.

`rig` is the driver on the simulator in virtual time, `live` a whole stack over real DDS, and `real`
that stack beside outside programs.
"""

from pathlib import Path

ROOT = Path(__file__).parents[2]
