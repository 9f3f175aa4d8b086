"""The robot's state and diagnostics, and switching it on, off and home.

Begin with node.py. It imports `nodes.shared`, and no other node.

- `joint_states` (`sensor_msgs/JointState`): Each cycle in which all drives are heard, stamped with
  the time of measurement.
- `hardware/status` (`festo_gantry/HardwareStatus`): Transient local.
- `hardware/enable`, `hardware/disable`, `hardware/stop`, `hardware/reset` (`std_srvs/Trigger`):
  Each answers when it is done, or with the reason why not.
- `hardware/home` (`festo_gantry/Home`): Z must be homed first.
- `hardware/profile_move` (`festo_gantry/ProfileMove`): The drives' profile position mode.
- `moveit_servo/joint_states` (`sensor_msgs/JointState`): A copy, adapted to MoveIt Servo.
- `/diagnostics` (`diagnostic_msgs/DiagnosticArray`): Once a second: the robot, each axis, and the
  cycle's counters.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
