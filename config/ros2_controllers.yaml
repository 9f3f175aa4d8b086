# For `robot.launch.py ros2_control:=true`. Each controller named here is loaded, inactive.
# There is no joint_state_broadcaster: the driver publishes joint_states, which ros2_control reads.
/**/controller_manager:
  ros__parameters:
    update_rate: 125
    joint_trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController

/**/joint_trajectory_controller:
  ros__parameters:
    joints: [joint_x, joint_y, joint_z, joint_rotz, joint_roty, joint_rotx]
    # With velocities the driver follows the target; without, it brakes for every point.
    command_interfaces: [position, velocity]
    state_interfaces: [position, velocity]
    # After a jog, a stop or homing, the last command is not where the robot is.
    interpolate_from_desired_state: false
    set_last_command_interface_value_as_state_on_activation: false
    # The stock controller never hears of a stop; without these it would report success.
    constraints:
      goal_time: 1.0
      joint_x: {trajectory: 0.05, goal: 0.0001}
      joint_y: {trajectory: 0.05, goal: 0.0001}
      joint_z: {trajectory: 0.05, goal: 0.0001}
      joint_rotz: {trajectory: 0.15, goal: 0.00087}
      joint_roty: {trajectory: 0.15, goal: 0.00087}
      joint_rotx: {trajectory: 0.15, goal: 0.00087}
