"""Input shaping for the moves that the motion node has planned."""

from typing import TYPE_CHECKING

from festo_driver.cell.calibration_file import load_calibration
from festo_driver.cell.model import gantry_of
from festo_driver.config import JOINT_NAMES, RobotConfig
from festo_driver.control.paths.spline import Spline
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.errors import Refused

if TYPE_CHECKING:
    from festo_kinematics.planning import Trajectory


def spline_of(plan: "Trajectory", config: RobotConfig) -> Spline:
    """Shaped if the calibration asks for that now. Raises Refused."""
    vibration = load_calibration(config).vibration
    if not (vibration and vibration.shaping):
        return _through(plan)
    from festo_kinematics.calibration.shaping import Mode, shaped  # loads SciPy

    modes = [Mode(JOINT_NAMES.index(m.joint), m.z, m.frequency, m.damping) for m in vibration.modes]
    spline = _through(shaped(plan, modes))
    try:
        Obstacles(config, gantry_of(config)).check_spline(spline, (), plan.positions[0].tolist())
    except Refused as hit:
        raise Refused(f"input shaping cuts a curve, and {hit}; leave more room there") from None
    return spline


def _through(plan: "Trajectory") -> Spline:
    return Spline.through(plan.times, plan.positions, plan.velocities, plan.accelerations)
