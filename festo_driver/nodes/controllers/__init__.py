"""The controller manager and its controllers, as ros2_control has them.

Begin with node.py. It imports `nodes.shared`, and no other node.

- `joint_trajectory_controller/follow_joint_trajectory` (`control_msgs/FollowJointTrajectory`):
  Feedback at 20 Hz. The reason for a rejection is in `hardware/status`.
- `joint_trajectory_controller/joint_trajectory` (`trajectory_msgs/JointTrajectory`): The same
  without a result, for streams.
- `joint_trajectory_controller/controller_state` (`control_msgs/JointTrajectoryControllerState`):
  Positions and velocities.
- `joint_trajectory_controller/speed_scaling_input` (`control_msgs/SpeedScalingFactor`): 0 to 1,
  ramped in 0.5 s or more; 0 pauses on the path.
- `joint_trajectory_controller/query_state` (`control_msgs/QueryTrajectoryState`): At the present
  speed factor.
- `forward_position_controller/commands`, `forward_velocity_controller/commands`
  (`std_msgs/Float64MultiArray`): Six values, followed within the planning limits and ranges.
  Silence brakes, so repeat a position until the robot is there.

`controller_manager` has Jazzy's services over these controllers and a nominal
`joint_state_broadcaster`. One has the joints at a time, at first the trajectory controller, and is
active only while the robot is ready. A switch brakes, answers at standstill and ignores its
`timeout`. The hardware component `festo_gantry` is the motors: `active` is on without homing,
`inactive` off with faults reset. `reload_controller_libraries` always fails.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
