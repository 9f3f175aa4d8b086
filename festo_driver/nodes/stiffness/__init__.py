"""Applies the sag compensation of festo_driver.calibration.

Begin with node.py. It imports `nodes.shared`, and no other node.

It runs if the calibration has a stiffness, and its offsets are corrections. The parameters
`payload`, `payload_centre` and `listen_only` can be set while it runs.

The WrenchStamped is the load on the tool, smoothed over 0.3 s. Its frame is flange, tool0, camera,
or base_link for those axes at tool0. For any other, add the sensor's pose in flange to
calibration.yaml, as `sensor: {xyz: ..., rpy: ...}` under `stiffness`.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
