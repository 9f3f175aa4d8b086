"""Real axes with no drives behind them, for testing one rule of the safety layer at a time."""

from festo_driver.cell.model import gantry_of
from festo_driver.control.axis import Axis
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.signals import AxisFeedback
from support.rig import MIDDLE, make_config, merged

PERIOD = 0.008
# The column meets it at joint_x = 0.74.
WALL = {"workspace": {"keep_out": {"wall": {"lower": (0.2, -0.6, 0.0), "upper": (0.5, 0.6, 1.5)}}}}


def standing(changes=None, at=MIDDLE):
    """The configuration, six axes that are homed, on and at rest, and the obstacles."""
    config = make_config(merged({"commissioned": True}, changes or {}))
    axes = [Axis(joint, config, 3 * PERIOD) for joint in config.axes]
    for axis, position in zip(axes, at, strict=True):
        feedback = AxisFeedback(position, fresh=True, online=True, powered=True, referenced=True)
        for cycle in range(-10, 0):
            axis.observe(cycle * PERIOD, feedback)
        feedback.following = True
    return config, axes, Obstacles(config, gantry_of(config))


def measure(axis, position=None, velocity=0.0, error=0.0):
    observer = axis.observer
    observer.position = observer.position if position is None else position
    observer.velocity, observer.still = velocity, not velocity
    axis.reference.due, axis.error = observer.position + error, error
