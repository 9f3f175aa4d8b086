move_group_name: manipulator

# On joint_states, Servo would not start until the robot has moved.
joint_topic: moveit_servo/joint_states
# Servo's default names are absolute, and would miss a robot in a namespace.
monitored_planning_scene_topic: monitored_planning_scene
is_primary_planning_scene_monitor: false  # move_group is
command_out_topic: joint_trajectory_controller/joint_trajectory
command_out_type: trajectory_msgs/JointTrajectory
publish_period: 0.02

# Commands run from -1 to 1. `joint` is in m/s for the linear axes too. Until the robot is
# commissioned, festo_driver/launching/moveit.py takes a tenth of these.
command_in_type: unitless
scale:
  linear: 0.1
  rotational: 0.5
  joint: 0.1

# The default filter knows no acceleration limit, and the controller refuses what passes one.
smoothing_filter_plugin_name: online_signal_smoothing::AccelerationLimitedPlugin

# Room to brake from the speeds above. The default, 0.1, takes 100 mm off each end of an axis.
joint_limit_margins: [0.01, 0.01, 0.01, 0.05, 0.05, 0.05]

pose_tracking:
  linear_tolerance: 0.0002
  angular_tolerance: 0.002

# The usual pose, tool straight down, is singular, and the defaults halt even a pure translation
# within about 4 degrees of it. These turn the check off; the joint speed limits still hold.
lower_singularity_threshold: 1.0e+30
hard_stop_singularity_threshold: 2.0e+30
