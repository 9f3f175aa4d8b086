# With the tool straight down, joint_rotz and joint_rotx turn about one line, and KDL drops the lost
# direction. OMPL tilts a pose goal at random within its tolerance, so there KDL succeeds only when
# a retry from random joint values happens to miss by less than epsilon. Hence an epsilon of half
# of tolerance.goal, and attempts that give up early.
manipulator:
  kinematics_solver: kdl_kinematics_plugin/KDLKinematicsPlugin
  kinematics_solver_timeout: 0.05
  epsilon: 5.0e-5
  max_solver_iterations: 30
